"""A workspace as one file: its folder in a zip."""

import io
import json
import struct
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import PurePosixPath

from otcore._checks import listed
from otcore.desk.workspace import _format
from otcore.desk.workspace._file_names import ENTRY_FILE, HEADER, STUDY_FILE, is_own
from otcore.desk.workspace._json import damage, encoded
from otcore.desk.workspace._workspace import Workspace
from otcore.errors import DataError

MAX_BYTES = 500_000_000
_MAX_FILES = 50_000
_MAX_EACH = {".toml": 2_000_000, ".json": 8_000_000}  # parsing these takes many times their size in memory
_MAX_JOURNAL = 64_000_000
_LITTER = ("__MACOSX", ".DS_Store", ".lock", "Thumbs.db")  # what zipping the folder by hand adds
_UNREADABLE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError, OSError, ValueError, OverflowError)
_UNZIP = "Unzip it, and open the folder with --workspace."


def pack(workspace: Workspace, studies: Mapping[str, bytes] | None = None) -> bytes:
    """A zip that unzips into the workspace's folder.

    Parameters
    ----------
    workspace : Workspace
    studies : mapping, optional
        From `Folder.study_files`.

    Examples
    --------
    >>> unpack(pack(Workspace(name="Income fund")))[0].name
    'Income fund'
    """
    files = {name: x for name, x in (_format.encode(workspace) | dict(studies or {})).items() if x is not None}
    files[HEADER] = encoded(json.loads(files[HEADER]) | {"files": list(files)})
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def unpack(content: bytes, name: str = "The file") -> tuple[Workspace, dict[str, bytes]]:
    """The workspace in a zip, and the files of its studies, for `Folder.write`. Nothing is written.

    Raises
    ------
    DataError
        If it unpacks to more than 500 MB, has a JSON file of more than 8 MB or a TOML file of more than 2 MB, has an
        entry that no workspace has, lacks a file that was packed, or is damaged.

    Examples
    --------
    >>> unpack(b"Date,KO", "prices.csv")
    Traceback (most recent call last):
    otcore.errors.DataError: prices.csv is not a workspace's zip file, or it is damaged. Download the workspace again.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_directory(archive, content, name)
            files = {path: _inflated(archive, entry) for path, entry in _entries(archive, name).items()}
    except DataError:
        raise
    except _UNREADABLE as error:
        raise DataError(
            f"{name} is not a workspace's zip file, or it is damaged. Download the workspace again."
        ) from error
    header = _format.header_of(files.get, name)
    with damage(name, HEADER):
        missing = [path for path in header.get("files", ()) if path not in files]
    if missing:
        raise DataError(f"{name} lacks {listed(missing, 3)}. Download the workspace again.")
    return _format.decode(files.get, name)[0], {path: x for path, x in files.items() if STUDY_FILE.fullmatch(path)}


def _check_directory(archive: zipfile.ZipFile, content: bytes, name: str) -> None:
    """No checksum covers a zip's directory, in which one wrong bit can hide an entry or rename it."""
    entries = archive.infolist()
    if len(entries) > _MAX_FILES or sum(entry.file_size for entry in entries) > MAX_BYTES:
        raise DataError(f"{name} unpacks to more than {MAX_BYTES // 10**6} MB or {_MAX_FILES:,} files. {_UNZIP}")
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise DataError(f"{name} is compressed in an unusual way. Zip its folder again, with the usual method.")
    [stated] = struct.unpack_from("<H", content, content.rindex(b"PK\x05\x06") + 10)  # the count in the end record
    if stated not in (len(entries), 0xFFFF):
        raise zipfile.BadZipFile("an entry is missing")
    for entry in entries:
        archive.open(entry).close()  # compares the name in the directory with the one beside the data


def _inflated(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    with archive.open(entry) as file:
        return file.read(entry.file_size + 1)  # stops at the declared size, and checks the CRC even if that is 0


def _entries(archive: zipfile.ZipFile, name: str) -> dict[str, zipfile.ZipInfo]:
    entries = [x for x in archive.infolist() if not (x.is_dir() or set(x.filename.split("/")) & set(_LITTER))]
    for entry in entries:
        if entry.file_size > (most := _MAX_EACH.get(PurePosixPath(entry.filename).suffix, MAX_BYTES)):
            raise DataError(f"{entry.filename} in {name} unpacks to more than {most // 10**6} MB. {_UNZIP}")
    paths = [entry.filename for entry in entries]
    tops = [x.removesuffix(HEADER) for x in paths if x.split("/")[-1] == HEADER and x.count("/") < 2]
    if not tops:
        raise DataError(f"{name} holds no workspace: it has no {HEADER}.")
    top = "" if tops[0] in ("/", "../") else tops[0]
    found = {entry.filename.removeprefix(top): entry for entry in entries if entry.filename.startswith(top)}
    ours = {entry.filename for path, entry in found.items() if is_own(path)}
    if strays := [path for path in paths if path not in ours]:
        if (header := found.get(HEADER)) is not None:  # a newer format may have more files, and says so
            _format.header_of(lambda _: _inflated(archive, header), name)
        raise DataError(f"{name} has {listed(strays, 3)}, which is not part of a workspace. Nothing was opened.")
    if sum(entry.file_size for path, entry in found.items() if ENTRY_FILE.fullmatch(path)) > _MAX_JOURNAL:
        raise DataError(f"The journal in {name} unpacks to more than {_MAX_JOURNAL // 10**6} MB. {_UNZIP}")
    return found
