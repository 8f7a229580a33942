"""Several files of one folder, changed together or not at all.

A change is written into `.draft`, and renaming that to `.commit` is the moment at which it takes effect. Its files then
move to their places. Whoever finds a `.commit` reads through it, and the next writer finishes the move.

A file that cannot be replaced or removed, as on Windows while Excel has it open, does not hold up the others. Its new
content waits in `.waiting`, where readers also look, and every later writer tries the move again.

The caller holds the folder's lock.
"""

import json
import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from otcore._atomic import write_atomically
from otcore.desk.workspace._file_names import is_own
from otcore.desk.workspace._json import damage

DRAFT, COMMIT, WAITING = ".draft", ".commit", ".waiting"
_GONE = "removed.json"
_NEW, _REMOVED = ".new", ".removed"  # the endings of the files that wait


@dataclass(frozen=True)
class Files:
    path: Path

    def read(self, name: str) -> bytes | None:
        """The file's content after the latest change, or None if there is no such file."""
        for file in self.places(name):
            with suppress(FileNotFoundError, NotADirectoryError):
                return file.read_bytes()
        return None

    def places(self, name: str) -> list[Path]:
        """Where the file may be, the latest version first."""
        committed = self.path / COMMIT / name
        if name in self._gone() or self._waits(name, _REMOVED).is_file():
            return [committed]
        return [committed, self._waits(name, _NEW), self.path / name]

    def waiting(self) -> list[str]:
        """The files that are out of date in the folder itself."""
        return [name for name, _ in self._waiting()]

    def commit(self, files: Mapping[str, bytes | None]) -> None:
        """Write the files, and remove those whose content is None. If this raises an error, nothing has changed."""
        draft = self.path / DRAFT
        shutil.rmtree(draft, ignore_errors=True)
        try:
            write_atomically(draft / _GONE, json.dumps([name for name, content in files.items() if content is None]))
            for name, content in files.items():
                if content is not None:
                    write_atomically(draft / name, content)
            os.replace(draft, self.path / COMMIT)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            self.finish()

    def finish(self) -> None:
        """Move what earlier changes have left to its place."""
        if (commit := self.path / COMMIT).is_dir():
            for name in self._gone():
                self._settle(name, None)
            for file in [file for file in commit.rglob("*") if file.is_file() and file != commit / _GONE]:
                self._settle(file.relative_to(commit).as_posix(), file)
            shutil.rmtree(commit)
        for name, file in self._waiting():
            with suppress(OSError):
                self._place(name, file if file.suffix == _NEW else None)
                file.unlink(missing_ok=True)
        if not self._waiting():
            shutil.rmtree(self.path / WAITING, ignore_errors=True)

    def _settle(self, name: str, source: Path | None) -> None:
        for ending in (_NEW, _REMOVED):
            self._waits(name, ending).unlink(missing_ok=True)
        try:
            self._place(name, source)
        except OSError:
            if source is None:
                write_atomically(self._waits(name, _REMOVED), b"")
            else:
                _move(source, self._waits(name, _NEW))

    def _place(self, name: str, source: Path | None) -> None:
        if source is None:
            (self.path / name).unlink(missing_ok=True)
        else:
            _move(source, self.path / name)

    def _waits(self, name: str, ending: str) -> Path:
        return self.path / WAITING / f"{name}{ending}"

    def _waiting(self) -> list[tuple[str, Path]]:
        top = self.path / WAITING
        files = sorted(file for file in top.rglob("*") if file.suffix in (_NEW, _REMOVED))
        return [(name, file) for file in files if is_own(name := file.relative_to(top).with_suffix("").as_posix())]

    def _gone(self) -> list[str]:
        """The files that an unfinished change removes."""
        file = self.path / COMMIT / _GONE
        with damage(self.path, f"{COMMIT}/{_GONE}"), suppress(FileNotFoundError, NotADirectoryError):
            return [name for name in json.loads(file.read_bytes()) if is_own(name)]
        return []


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    os.replace(source, target)
