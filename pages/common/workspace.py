"""The visitor's workspace: found by the key in their link, and kept up to date with what they do."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from otcore import DataError, Strategy
from otcore.cli import launch
from otcore.desk.workspace import DataSet, Folder, Shelf, Workspace
from otcore.market import Holdings
from otcore.text import escape_markdown
from pages.common import holdings, link, state, stated
from pages.common.settings import LATEST, Settings

PARAMETER = "workspace"
LOST = "lost_workspace"  # in the session state: the key of one that is no longer there
_KEPT, _WRITTEN = "workspace", "written_workspace"
_GONE = "It was deleted, it had no name and was not opened for {days} days, or it is kept on another computer."


@dataclass
class Kept:
    """A workspace as one tab has it. With no `folder` it lasts as long as the session."""

    content: Workspace
    folder: Folder | None = None
    key: str = ""
    stamp: object = None
    follows: bool = True  # whether its strategy follows the pages. One that they cannot state is left as it is.
    # What this tab had at its last run. It stores only what it changes, so that two tabs do not undo each other.
    settings: Settings | None = None
    strategy: Strategy | None = None
    holdings: Holdings | None = None


def current() -> Kept | None:
    return st.session_state.get(_KEPT)


def data() -> DataSet | None:
    return kept.content.data if (kept := current()) else None


def arrive() -> None:
    """Before the link is read: open the workspace that it names, and take up what others have changed."""
    key, first = st.query_params.get(PARAMETER, ""), _WRITTEN not in st.session_state
    try:
        if key and key != st.session_state.get(_WRITTEN):
            if (folder := None if launch.keep_nothing else Shelf().find(key)) is None:
                st.session_state[LOST] = key
                raise DataError(f"The workspace in this link is not here. {_GONE.format(days=Shelf().days)}")
            _open(Kept(folder.read(), folder, key), linked=True)
        elif first and launch.workspace is not None:
            _open(Kept((folder := Folder(launch.workspace)).read(), folder), linked=True)
        elif kept := current():
            _refresh(kept)
    except DataError as error:
        state.note_after_link(escape_markdown(error))
    _write_key()


def keep() -> None:
    """Store what the visitor has changed since the last call. Holdings that no link carries start a workspace."""
    kept, held = current(), holdings.loaded()
    if kept is None:
        if held is None and not (state.settings().mandate.holdings and link.omissions(link.encode(state.settings()))):
            return
        kept = _start(Workspace())
        _write_key()
    settings, market, parts = state.settings(), state.market(), dict[str, Any]()
    if held is not kept.holdings:
        parts["holdings"] = held
    if kept.content.data is None or market is kept.content.data.market:  # a look at other data changes nothing
        strategy = kept.strategy if settings == kept.settings and not parts else stated.strategy_under(settings, market)
        strategy = strategy and (strategy if held is None else stated.without_holdings(strategy))
        if kept.settings is not None or not kept.content.settings:
            parts |= {"settings": link.encode(settings, whole=True)} if settings != kept.settings else {}
        if strategy and kept.follows and strategy != kept.strategy and (kept.settings or not kept.content.strategy):
            parts["strategy"] = strategy
        kept.settings, kept.strategy = settings, strategy
    kept.holdings = held
    if parts:
        change(lambda content: replace(content, **parts))


def change(changed: Callable[[Workspace], Workspace]) -> bool:
    """Change the workspace as it is stored now. If that fails, a note says why."""
    if (kept := current()) is None:
        return False
    try:
        _show(kept, changed(kept.content) if kept.folder is None else kept.folder.change(changed))
    except DataError as error:
        state.note(f"This change was not kept. {escape_markdown(error)}")
        return False
    return True


def use(new: DataSet, in_place_of: DataSet | None = None) -> None:
    """Put `new` to use: in the visitor's workspace if that has no data or has `in_place_of`, else in a new one."""
    kept = current()
    state.use_market(new.market)
    if kept is None or kept.content.data not in (None, in_place_of):
        _start(Workspace(new))
    elif not change(lambda content: replace(content, data=new, changes=None)):
        _attach(Kept(Workspace(new)))


def open_copy(content: Workspace, studies: Mapping[str, bytes]) -> None:
    """Work on in a workspace that came as a file."""
    _open(_start(content, studies), linked=False)


def follow_pages() -> None:
    """Let the pages' settings replace a strategy that they could not state."""
    if (kept := current()) and (strategy := kept.strategy):
        kept.follows = change(lambda content: replace(content, strategy=strategy))
        state.dismiss_notes()


def delete() -> None:
    if (kept := current()) is not None:
        try:
            if kept.folder is not None and kept.folder.exists():
                kept.folder.delete()
        except DataError as error:
            state.note(escape_markdown(error))
            return
        _leave(kept)


def _start(content: Workspace, studies: Mapping[str, bytes] | None = None) -> Kept:
    kept = Kept(content)
    if not launch.keep_nothing:
        try:
            kept.key, kept.folder = Shelf().add(content, studies)
        except DataError as error:
            state.note(f"Your work is not kept, so a reload would lose it. {escape_markdown(error)}")
    return _attach(kept)


def _attach(kept: Kept) -> Kept:
    st.session_state[_KEPT] = kept
    _show(kept, kept.content)
    return kept


def _open(kept: Kept, linked: bool) -> None:
    """Take up the workspace's data and holdings, and its settings unless the link has its own."""
    content = kept.content
    if content.data is not None:
        state.use_market(content.data.market)
    market, settings = state.market(), state.settings()
    if content.settings:
        settings = link.decode(content.settings)[0]
    if content.data is not None:
        settings = settings.changed(data=state.settings().data, date=LATEST, x0=())
    if content.strategy is not None:
        settings = stated.nearest(content.strategy, settings, market)
        kept.follows = stated.states(settings, content.strategy, market)
    state.start_from(settings)
    holdings.use(content.holdings)
    kept.holdings = content.holdings
    _attach(kept)
    if not kept.follows:
        state.note_after_link(
            "The workspace's strategy has parts that the pages cannot set, so they show the nearest one. The commands "
            "go on using it as it is, unless you replace it on the Data page."
        )
    elif content.strategy and (given := linked and state.linked()):
        same_weights = content.holdings is not None or given.mandate.holdings == settings.mandate.holdings
        if same_weights and stated.states(given, content.strategy, market):
            return
        state.note_after_link(
            "This link has other settings than the workspace last had, and replaces those when you change one. "
            f"[Open the workspace as it was left](?{PARAMETER}={kept.key})."
        )


def _refresh(kept: Kept) -> None:
    if kept.folder is None:
        return
    if not (Shelf().find(kept.key) if kept.key else kept.folder.exists()):
        _leave(kept)
        raise DataError("The workspace was deleted elsewhere, so its data is no longer shown.")
    if (stamp := kept.folder.stamp()) != kept.stamp:
        kept.stamp = stamp
        _show(kept, kept.folder.read())


def _show(kept: Kept, content: Workspace) -> None:
    """Make `content` what this tab has, and what its pages use."""
    before, kept.content = kept.content, content
    state.keep_in(content.data.market if content.data else None, content.name, content.settings)
    if content.holdings is not before.holdings and content.holdings is not holdings.loaded():
        if content.holdings is None:
            holdings.replace_with(link.decode(content.settings)[0].mandate.holdings)
        holdings.use(content.holdings)
        kept.holdings = content.holdings


def _leave(kept: Kept) -> None:
    st.session_state[LOST] = kept.key
    del st.session_state[_KEPT]
    holdings.use(None)
    state.forget_data()


def _write_key() -> None:
    key = st.session_state[_WRITTEN] = kept.key if (kept := current()) else ""
    if not key:
        st.query_params.pop(PARAMETER, None)
    elif st.query_params.get(PARAMETER) != key:
        st.query_params[PARAMETER] = key
