"""The visitor's workspace: found by the key in their link, and the actions that change it.

Looking changes nothing. Loading data or holdings stores them, and the strategy is stored only by `save`.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import streamlit as st

from otcore import Constraints, DataError, Strategy
from otcore._periods import PERIODS
from otcore.cli import launch
from otcore.desk.journal._wording import still_counted
from otcore.desk.workspace import DataSet, Folder, Shelf, Workspace
from otcore.market import Corrections, Holdings
from otcore.text import escape_markdown
from pages.common import holdings, link, link_v1, presets, state
from pages.common.fields import LATEST
from pages.common.settings import Settings

PARAMETER = "workspace"
_BASIS = "saved"  # in the address, beside unsaved changes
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
    basis: str = ""  # the digest of the saved strategy that this tab's changes started from
    # What this tab had at its last run. It stores only what it changes, so that two tabs do not undo each other.
    holdings: Holdings | None = None
    corrections: Corrections | None = None  # of the account that this tab removed, for the next file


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
            _open(Kept(folder.read(), folder, key))
        elif first and launch.workspace is not None:
            _open(Kept((folder := Folder(launch.workspace)).read(), folder))
        elif kept := current():
            _refresh(kept)
            _store_holdings(kept)  # so that this run already starts from the account with its recorded orders
    except DataError as error:
        state.note_after_link(escape_markdown(error))
    if (kept := current()) and (basis := st.query_params.get(_BASIS)) not in (None, st.session_state.get(_BASIS)):
        kept.basis = str(basis)  # after a reload, or the browser's Back button


def keep() -> None:
    """Store the holdings, if the visitor has changed them since the last call. They start a workspace if need be."""
    kept, held = current(), holdings.loaded()
    if kept is None and held is not None:
        kept = _start(_with_settings(Workspace()))
    if kept is not None:
        _store_holdings(kept)
    _write_key()


def start_if_needed() -> None:
    if current() is None:
        _start(_with_settings(Workspace()))


def set_cash(held: Holdings, cash: float) -> None:
    """Give the loaded account another amount of cash. That is no new export, so recorded orders still count."""
    changed = held.with_cash(cash)
    if (kept := current()) is None or held is not kept.holdings or not change(lambda content: content.with_cash(cash)):
        holdings.use(changed)
        if kept is not None and held is kept.holdings:
            kept.holdings = changed


def unsaved() -> bool:
    """Whether the pages show the workspace's data under another strategy than its own."""
    return in_view() and (stored := state.saved()) is not None and stored.decider != state.settings().decider


def in_view() -> bool:
    """Whether there is a workspace, and the visitor is not looking at other data than its own."""
    kept = current()
    return kept is not None and (kept.content.data is None or kept.content.data.market is state.market())


def saved_elsewhere() -> bool:
    """Whether the saved strategy is newer than the one that this tab's changes started from."""
    return (kept := current()) is not None and kept.basis != _digest(kept.content.strategy)


def save(over: str | None = None) -> None:
    """Make the pages' strategy the workspace's, unless another than the one with the digest `over` was saved meanwhile.

    By default that is the one which this tab's changes started from.
    """
    if (kept := current()) is None:
        start_if_needed()
        return
    expected = kept.basis if over is None else over
    change(lambda content: _with_settings(content) if _digest(content.strategy) == expected else content)


def latest_digest() -> str:
    return _digest(kept.content.strategy) if (kept := current()) else ""


def revert() -> None:
    if (stored := state.saved()) is not None:
        now = state.settings()
        state.start_from(replace(stored, **{x: getattr(now, x) for x in ("data", "date", "horizon", "x0", "of_pages")}))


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
        _start(_with_settings(Workspace(new)))
    elif not change(lambda content: _with_settings(replace(content, data=new, changes=None))):
        _attach(Kept(_with_settings(Workspace(new))))


def open_copy(content: Workspace, studies: Mapping[str, bytes]) -> None:
    """Work on in a workspace that came as a file."""
    _open(_start(content, studies))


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
    state.compare_with(None)
    _show(kept, kept.content)
    return kept


def _open(kept: Kept) -> None:
    """Take up the workspace's data, holdings and settings. The link is read after this."""
    if kept.content.data is not None:
        state.use_market(kept.content.data.market)
    _use_account(kept)
    _attach(kept)
    state.start_from(state.saved() or Settings())


def _with_settings(content: Workspace) -> Workspace:
    settings = state.settings()
    others = link.encode(settings.changed(constraints=None, x0=()), whole=True)  # the strategy's file has those
    return replace(content, strategy=settings.decider, settings=others)


def _settings_of(content: Workspace) -> Settings:
    market = content.data.market if content.data else state.market_of(content.settings.get("data", ""))
    settings = link.decode(content.settings, lambda _: market)[0]
    if (strategy := content.strategy) is not None:
        if "mandate" in content.settings:
            limits = link_v1.restored(strategy.constraints or Constraints(), settings.constraints, market)
            strategy = replace(strategy, constraints=limits)
        if settings.changed(constraints=strategy.constraints).decider == strategy:
            settings = settings.changed(constraints=strategy.constraints)
        else:
            settings = settings.with_strategy(strategy)
    elif content.data is not None:
        settings = settings.changed(min_history=PERIODS[market.period].min_history)
        settings = presets.applied(settings, "Recommended") if presets.untouched(settings) else settings
    return settings.changed(data=state.name_of(market), date=LATEST, x0=()) if content.data else settings


@lru_cache(maxsize=8)
def _digest(strategy: Strategy | None) -> str:
    return hashlib.sha256(strategy.to_toml().encode() if strategy else b"").hexdigest()[:8]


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
    if content.data is not None:
        state.keep_in(content.data.market, content.name)
    old, new = state.saved(), _settings_of(content)
    state.compare_with(new)
    if old is not None and old.decider == state.settings().decider != new.decider:
        revert()  # a tab with no changes of its own follows what was saved elsewhere
    if old is None or new.decider == state.settings().decider:
        kept.basis = _digest(content.strategy)
    same_account = (content.holdings, content.journal, content.data) == (before.holdings, before.journal, before.data)
    if not same_account and kept.holdings is holdings.loaded():  # holdings that were just loaded are stored next
        _use_account(kept)


def _store_holdings(kept: Kept) -> None:
    if (held := holdings.loaded()) is kept.holdings:
        return
    kept.holdings, kept.corrections = held, kept.content.corrections if held is None else None
    if change(lambda content: content.with_holdings(held)):
        _use_account(kept)
        if held is not None and (note := still_counted(kept.content.journal, held)):
            state.note(escape_markdown(note))


def _use_account(kept: Kept) -> None:
    kept.holdings = kept.content.account
    holdings.use(kept.holdings)


def _leave(kept: Kept) -> None:
    st.session_state[LOST] = kept.key
    del st.session_state[_KEPT]
    holdings.use(None)
    state.forget_data()


def _write_key() -> None:
    """Put the workspace's key into the address and, beside unsaved changes, the strategy that they started from."""
    kept = current()
    if kept is not None and in_view() and not unsaved():
        kept.basis = _digest(kept.content.strategy)
    key = st.session_state[_WRITTEN] = kept.key if kept else ""
    basis = st.session_state[_BASIS] = kept.basis if kept and unsaved() else ""
    for name, text in ((PARAMETER, key), (_BASIS, basis)):
        if not text:
            st.query_params.pop(name, None)
        elif st.query_params.get(name) != text:
            st.query_params[name] = text
