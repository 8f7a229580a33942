"""A workspace as one file: its folder in a zip."""

import io
import zipfile
import zlib
from collections.abc import Mapping

from otcore._checks import listed
from otcore.desk.workspace import _format
from otcore.desk.workspace._folder import STUDY_FILE
from otcore.desk.workspace._workspace import Workspace
from otcore.errors import DataError

MAX_BYTES = 500_000_000
_MAX_FILES = 50_000
_LITTER = ("__MACOSX", ".DS_Store", ".lock", "Thumbs.db")  # what zipping the folder by hand adds
_UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, UnicodeError)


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
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in (_format.encode(workspace) | dict(studies or {})).items():
            if content is not None:
                archive.writestr(name, content)
    return packed.getvalue()


def unpack(content: bytes, name: str = "The file") -> tuple[Workspace, dict[str, bytes]]:
    """The workspace in a zip, and the files of its studies, for `Folder.write`. Nothing is written.

    Raises
    ------
    DataError
        If it unpacks to more than 500 MB, has an entry that no workspace has, or is damaged.

    Examples
    --------
    >>> unpack(b"Date,KO", "prices.csv")
    Traceback (most recent call last):
    otcore.errors.DataError: prices.csv is not a workspace's zip file, or it is damaged. Download the workspace again.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            files = {}
            for path, entry in _entries(archive, name).items():
                with archive.open(entry) as file:
                    files[path] = file.read(entry.file_size)  # no more than it declares is ever inflated
    except _UNREADABLE as error:
        raise DataError(
            f"{name} is not a workspace's zip file, or it is damaged. Download the workspace again."
        ) from error
    return _format.decode(files.get, name)[0], {path: x for path, x in files.items() if path not in _format.FILES}


def _entries(archive: zipfile.ZipFile, name: str) -> dict[str, zipfile.ZipInfo]:
    entries = [x for x in archive.infolist() if not (x.is_dir() or set(x.filename.split("/")) & set(_LITTER))]
    if len(entries) > _MAX_FILES or sum(entry.file_size for entry in entries) > MAX_BYTES:
        raise DataError(
            f"{name} unpacks to more than {MAX_BYTES // 10**6} MB or {_MAX_FILES:,} files. Unzip it, and open the "
            "folder with --workspace."
        )
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise DataError(f"{name} is compressed in an unusual way. Zip its folder again, with the usual method.")
    paths = [entry.filename for entry in entries]
    tops = [x.removesuffix(_format.HEADER) for x in paths if x.split("/")[-1] == _format.HEADER and x.count("/") < 2]
    if not tops:
        raise DataError(f"{name} holds no workspace: it has no {_format.HEADER}.")
    top = "" if tops[0] in ("/", "../") else tops[0]
    found = {entry.filename.removeprefix(top): entry for entry in entries if entry.filename.startswith(top)}
    ours = {entry.filename for path, entry in found.items() if path in _format.FILES or STUDY_FILE.fullmatch(path)}
    if strays := [path for path in paths if path not in ours]:
        if (header := found.get(_format.HEADER)) is not None:  # a newer format may have more files, and says so
            with archive.open(header) as file:
                _format.header_of(lambda _: file.read(header.file_size), name)
        raise DataError(f"{name} has {listed(strays, 3)}, which is no part of a workspace. Nothing was opened.")
    return found
