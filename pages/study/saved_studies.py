"""The studies in the visitor's workspace."""

import datetime
import shutil
from contextlib import suppress
from pathlib import Path

import streamlit as st

from otcore import DataError, OtcoreError
from otcore.desk.workspace import Folder, Shelf
from otcore.evaluation.study import Study, open_study
from otcore.text import escape_markdown
from pages.common import state, workspace
from pages.study.job import is_finished

_ROOM = 20_000_000  # bytes: more than a study from this page takes


def folder() -> Folder | None:
    """The workspace that keeps a new study, if there is one and it has room."""
    if (kept := workspace.current()) is None or kept.folder is None:
        return None
    try:
        if kept.key:
            Shelf().make_room(kept.folder.path, kept.folder.size() + _ROOM)
    except DataError as error:
        state.note(f"This study will not be kept. {escape_markdown(error)}")
        return None
    return kept.folder


def studies() -> list[Path]:
    return kept.folder.studies() if (kept := workspace.current()) and kept.folder else []


def latest() -> Study | None:
    """The study that was started last, if it is finished."""
    for path in studies()[:1]:
        with suppress(OtcoreError, OSError):
            return open_study(path) if is_finished(path) else None
    return None


def chooser(shown: str) -> None:
    """A list of the kept studies. The one that is opened goes into the session state, under `shown`."""
    if not (paths := studies()):
        return
    with st.popover(f"Saved studies ({len(paths)})", icon=":material/inventory_2:"), st.container(width=420):
        path = st.radio("Studies in this workspace", paths, format_func=_title, key="study_kept")
        with st.container(horizontal=True):
            opening = st.button("Open", "study_kept_open", type="primary", disabled=not is_finished(path))
            st.button("Delete", "study_kept_delete", on_click=shutil.rmtree, args=(path, True))
        if not is_finished(path):
            st.caption("This study is unfinished. Run it again with the same settings to continue it.")
        if opening:
            try:
                st.session_state[shown] = open_study(path)
            except (OtcoreError, OSError) as error:
                st.error(escape_markdown(error), icon=":material/error:")


def _title(path: Path) -> str:
    started = datetime.datetime.fromtimestamp((path / "study.json").stat().st_mtime)
    data = escape_markdown(path.name.rpartition("-")[0] or path.name)
    return f"Data to {data}, run {started:%Y-%m-%d %H:%M:%S}"
