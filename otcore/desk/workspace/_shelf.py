"""The workspaces that a dashboard keeps for its visitors, each under a key that only its link holds."""

import hashlib
import os
import re
import secrets
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import platformdirs

from otcore.desk.workspace._folder import Folder
from otcore.desk.workspace._workspace import Workspace
from otcore.desk.workspace._zip import MAX_BYTES
from otcore.errors import DataError

_NAME = re.compile("[0-9a-f]{32}")
_DAY = 86_400


def _usual_place() -> Path:
    return Path(os.environ.get("OTCORE_DATA") or platformdirs.user_data_dir("otcore", appauthor=False)) / "workspaces"


@dataclass(frozen=True)
class Shelf:
    """A bounded store of workspaces. It never lists them, and never drops one that has a name.

    Attributes
    ----------
    path : Path
        By default `workspaces` in $OTCORE_DATA, or else in the user's data folder.
    days : int
        A workspace with no name is deleted once it has not been used for so long, by a link, a command or a program.
        If room is needed, one day will do.
    most, most_bytes, most_bytes_each : int
        What would go beyond these is refused.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as path:
    ...     shelf = Shelf(Path(path))
    ...     key, _ = shelf.add(Workspace(name="Income fund"))
    ...     shelf.find(key).read().name, shelf.find("a guess")
    ('Income fund', None)
    """

    path: Path = field(default_factory=_usual_place)
    days: int = 30
    most: int = 200
    most_bytes: int = 5_000_000_000
    most_bytes_each: int = MAX_BYTES

    def add(self, workspace: Workspace, studies: Mapping[str, bytes] | None = None) -> tuple[str, Folder]:
        """Keep `workspace`. Returns the key that finds it again, and its folder."""
        key = secrets.token_hex(16)
        folder = self._folder(key)
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.write(workspace, studies)
        except OSError as error:
            raise DataError(f"Nothing can be saved in {self.path}: {error.strerror}. Set OTCORE_DATA.") from error
        finally:
            if not folder.exists():
                shutil.rmtree(folder.path, ignore_errors=True)
        return key, folder

    def find(self, key: str) -> Folder | None:
        """The folder of `key`, which counts as opened now. None if there is none."""
        if not _NAME.fullmatch(key) or not (folder := self._folder(key)).exists():
            return None
        folder._mark_used()
        return folder

    def sweep(self) -> None:
        """Delete the workspaces with no name that have not been opened for `days`."""
        for folder in self._folders():
            self._drop(folder, self.days)

    def make_room(self, path: Path, size: int) -> None:
        """Let the workspace at `path` grow to `size` bytes, or raise a DataError."""
        if size > self.most_bytes_each:
            raise DataError(
                f"The workspace needs {size / 1e6:,.0f} MB, but the limit is {self.most_bytes_each / 1e6:,.0f} MB. "
                "Delete a study, load less data, or use a folder of your own: otcore dashboard --workspace DIR."
            )
        others = [x for x in self._folders() if x.path != path and not self._drop(x, self.days)]
        sizes = {folder: folder.size() for folder in others}

        def full() -> bool:
            return len(sizes) >= self.most or sum(sizes.values()) + size > self.most_bytes

        for folder in others:
            if full() and self._drop(folder, 1):
                del sizes[folder]
        if full():
            raise DataError(
                f"The dashboard keeps at most {self.most} workspaces and {self.most_bytes / 1e9:g} GB, and has no room "
                "left. Delete a workspace that you no longer need."
            )

    def _folder(self, key: str) -> Folder:
        # Messages name the folder, so its name must not give the key away.
        path = self.path / hashlib.sha256(key.encode()).hexdigest()[:32]
        return Folder(path, partial(self.make_room, path))

    def _folders(self) -> list[Folder]:
        """The one that was opened longest ago comes first."""
        found = [Folder(path) for path in self.path.glob("*") if _NAME.fullmatch(path.name)]
        return sorted(found, key=_idle, reverse=True)

    def _drop(self, folder: Folder, days: float) -> bool:
        """Delete `folder` if it is idle and has no name. One that cannot be read may have a name, and stays."""
        with suppress(DataError):
            return folder._delete_if_abandoned(lambda: _idle(folder) > days * _DAY)
        return False


def _idle(folder: Folder) -> float:
    try:
        return time.time() - folder.path.stat().st_mtime
    except OSError:
        return 0.0
