"""A workspace on disk. A change takes effect whole or not at all, and one change at a time."""

import json
import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from otcore._checks import listed
from otcore.desk.workspace import _format, _journal_files
from otcore.desk.workspace._file_names import (
    ENTRY_FILE,
    FILES,
    HEADER,
    HOLDINGS,
    JOURNAL,
    STRATEGY,
    STUDIES,
    STUDY_FILE,
)
from otcore.desk.workspace._transactions import COMMIT, DRAFT, WAITING, Files
from otcore.desk.workspace._workspace import Workspace
from otcore.errors import DataError
from otcore.market import Holdings

_LOCK = ".lock"
_PATIENCE = 120  # seconds


class Folder:
    """The folder of a workspace. Any number of threads and processes may use it at once.

    Parameters
    ----------
    path : path
    room : callable, optional
        Called with the bytes that the folder is about to hold. It raises a DataError to refuse them.

    Examples
    --------
    >>> import tempfile
    >>> from dataclasses import replace
    >>> from otcore.desk.workspace import DataSet
    >>> from otcore.market import bundled_market
    >>> market = bundled_market("vix")
    >>> with tempfile.TemporaryDirectory() as path:
    ...     _ = Folder(path).write(Workspace(DataSet.of(market)))
    ...     _ = Folder(path).change(lambda kept: replace(kept, name="Income fund"))
    ...     kept = Folder(path).read()
    >>> kept.name, kept.data.market.fingerprint == market.fingerprint
    ('Income fund', True)
    """

    def __init__(self, path: str | os.PathLike[str], room: Callable[[int], None] | None = None) -> None:
        self.path = Path(path).expanduser()
        self._files, self._room = Files(self.path), room
        self._stored: _format.Stored | None = None
        self._held: tuple[bytes | None, Holdings | None] = None, None
        self._entries = _journal_files.Known()

    def __repr__(self) -> str:
        return f"Folder({str(self.path)!r})"

    def exists(self) -> bool:
        """Whether a workspace is there."""
        return (self.path / COMMIT / HEADER).is_file() or (self.path / HEADER).is_file()

    def read(self) -> Workspace:
        """The workspace as it is now. Data and holdings that have not changed are the objects that they were."""
        self._mark_used()  # before the wait for the lock, which a clean-up may hold
        with self._locked(writing=False):
            return self._read()

    def stamp(self) -> object:
        """Something cheap that differs after every change."""
        self._mark_used()
        found = []
        for file in (file for name in (HEADER, STRATEGY, HOLDINGS, JOURNAL) for file in self._files.places(name)):
            with suppress(OSError):
                status = file.stat()
                found.append((file, status.st_ino, status.st_mtime_ns, status.st_size))
        return found

    def warnings(self) -> list[str]:
        """What a user should know of the folder: which of its files another program keeps from being replaced."""
        if not (names := self._files.waiting()):
            return []
        return [
            f"Your changes are saved, but {listed(names)} in {self.path} could not be replaced and is out of date. "
            "Close it in any program that has it open, and otcore will replace it at the next change."
        ]

    def name(self) -> str:
        """The workspace's name, without reading the rest."""
        with self._locked(writing=False):
            return str(_format.header_of(self._files.read, self.path).get("name", ""))

    def write(self, workspace: Workspace, studies: Mapping[str, bytes] | None = None) -> Workspace:
        """Start a workspace here, with the files of `studies` if it comes from `unpack`. None may be there yet."""
        if strays := [name for name in studies or () if not STUDY_FILE.fullmatch(name)]:
            raise DataError(f"{listed(strays, 3)} is not a study's file.")
        self._stored = None
        files = _format.encode(workspace) | dict(studies or {})
        self.check_free()
        self.path.mkdir(parents=True, exist_ok=True)
        with self._locked(writing=True):
            self.check_free()
            self._commit(files, workspace)
        return workspace

    def change(self, changed: Callable[[Workspace], Workspace]) -> Workspace:
        """Replace the workspace by `changed` of it. Nobody else gets in between, so no other change is lost.

        If `changed` returns what it was given, nothing is written. New holdings always reach the journal, as with
        `Workspace.with_holdings`.
        """
        self._mark_used()
        with self._locked(writing=True):
            before = self._read()
            if (after := changed(before)) is before:
                return after
            if after.holdings is not before.holdings and after.journal is before.journal and before._counting():
                after = replace(after, holdings=before.holdings).with_holdings(after.holdings)
            files = _format.encode(after, self._stored, before.journal)
            if after.strategy == before.strategy:  # a person's comments in it stay
                del files[STRATEGY]
            self._commit({name: x for name, x in files.items() if x != self._files.read(name)}, after)
        return after

    def delete(self) -> None:
        """Remove the workspace, its journal and its studies. Other files stay, and the folder with them."""
        with self._locked(writing=True):
            for name in (*FILES, *self._entry_files()):
                (self.path / name).unlink(missing_ok=True)
            for folder in (self.path / DRAFT, self.path / WAITING, *self.studies()):
                shutil.rmtree(folder, ignore_errors=True)
        for remove in (
            (self.path / STUDIES).rmdir,
            (self.path / JOURNAL).rmdir,
            (self.path / _LOCK).unlink,
            self.path.rmdir,
        ):
            with suppress(OSError):
                remove()

    def study(self, name: str) -> Path:
        """The folder for the study `name`."""
        if not STUDY_FILE.fullmatch(f"{STUDIES}/{name}/study.json") or "/" in name:
            raise DataError(f"A study's name may have only letters, digits, dots and dashes. Rename {name!r}.")
        return self.path / STUDIES / name

    def studies(self) -> list[Path]:
        """The folders of the studies, the latest first."""
        headers = sorted(self.path.glob(f"{STUDIES}/*/study.json"), key=lambda file: -file.stat().st_mtime)
        return [header.parent for header in headers]

    def study_files(self) -> dict[str, bytes]:
        """The studies' files, by their names in the workspace."""
        files = {x.relative_to(self.path).as_posix(): x for study in self.studies() for x in sorted(study.rglob("*"))}
        return {name: file.read_bytes() for name, file in files.items() if STUDY_FILE.fullmatch(name)}

    def size(self) -> int:
        """In bytes."""
        total = 0
        for folder, _, names in os.walk(self.path):
            for name in names:
                with suppress(FileNotFoundError):
                    total += os.stat(os.path.join(folder, name)).st_size
        return total

    def check_free(self) -> None:
        """Raise a DataError unless a workspace can start here."""
        if self.path.is_file():
            raise DataError(f"{self.path} is a file. Give a folder; a downloaded workspace unzips into one.")
        if self.exists():
            raise DataError(f"{self.path} holds a workspace already. Choose another folder.")
        if taken := [name for name in (*FILES, *self._entry_files()) if (self.path / name).exists()]:
            raise DataError(
                f"{self.path} holds no workspace, but it has {listed(taken)}, which a new one would overwrite. Choose "
                f"another folder, or restore {HEADER} if this was a workspace."
            )

    def _entry_files(self) -> list[str]:
        return sorted(filter(ENTRY_FILE.fullmatch, (f"{JOURNAL}/{x.name}" for x in self.path.glob(f"{JOURNAL}/*"))))

    def _mark_used(self) -> None:
        """A `Shelf` deletes a workspace by the age of its folder."""
        with suppress(OSError):
            os.utime(self.path)

    def _delete_if_abandoned(self, idle: Callable[[], bool]) -> bool:
        """Delete the folder if it has no name and is `idle`. Whoever opens it meanwhile either stops that or waits."""
        if not idle():
            return False
        with self._locked(writing=False):
            if not idle() or (self.exists() and _format.header_of(self._files.read, self.path).get("name")):
                return False
            shutil.rmtree(self.path, ignore_errors=True)
        shutil.rmtree(self.path, ignore_errors=True)  # Windows cannot delete the lock while it is held
        return True

    def _read(self) -> Workspace:
        workspace, self._stored = _format.decode(self._files.read, self.path, self._stored, self._entries)
        if (content := self._files.read(HOLDINGS)) != self._held[0]:
            self._held = content, workspace.holdings
        return replace(workspace, holdings=self._held[1])

    def _commit(self, files: Mapping[str, bytes | None], workspace: Workspace) -> None:
        if not files:
            return
        if self._room is not None and files.keys() - {HEADER, STRATEGY}:
            replaced = sum((self.path / name).stat().st_size for name in files if (self.path / name).is_file())
            self._room(self.size() - replaced + sum(len(content or b"") for content in files.values()))
        self._files.commit(files)
        if HOLDINGS in files:
            self._held = files[HOLDINGS], workspace.holdings
        if workspace.data is not None and (header := files.get(HEADER)):
            self._stored = workspace.data, json.loads(header)["data"]

    @contextmanager
    def _locked(self, writing: bool) -> Iterator[None]:
        if not self.path.is_dir():
            advice = " A downloaded workspace unzips into one." * self.path.is_file()
            raise DataError(f"{self.path} holds no workspace: there is no such folder.{advice}")
        try:
            with ExitStack() as stack:
                if writing or (self.exists() and os.access(self.path, os.W_OK)):
                    stack.enter_context(FileLock(self.path / _LOCK, timeout=_PATIENCE))
                if writing:
                    self._files.finish()
                yield
        except Timeout as error:
            raise DataError(f"{self.path} is being changed by another program. Try again when it is done.") from error
        except OSError as error:
            file = error.filename2 or error.filename
            cause = f"{error.strerror or error}{f' ({file})' if file else ''}"
            raise DataError(f"The workspace {self.path} cannot be used: {cause}.") from error
