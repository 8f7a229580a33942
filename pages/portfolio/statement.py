"""The file that the visitor's account came from, and the account under other corrections."""

from dataclasses import replace
from typing import NamedTuple

import streamlit as st

from otcore import OtcoreError
from otcore.desk._reconcile.reading import read_account
from otcore.market import Corrections, Holdings
from otcore.market._read_holdings import cells_of, digest, names_of
from otcore.market._reader.context import Context
from otcore.market._restate import restated
from otcore.market._statement.layout import Layout, layout_of
from pages.common import holdings, state, workspace
from pages.portfolio.proposal import WITHOUT_FILE

_SOURCE, _FAILURE = "portfolio_source", "portfolio_failure"  # in the session state


class Source(NamedTuple):
    """An uploaded file, which lasts as long as the session, and the corrections that it was last read with."""

    name: str
    content: bytes
    corrections: Corrections


def export() -> Holdings | None:
    """The account as it was exported, without the orders that were recorded since."""
    kept, held = workspace.current(), holdings.loaded()
    return kept.content.holdings if held and kept and any(entry.counts for entry in kept.content.journal) else held


def source() -> Source | None:
    """The file that could not be used, or else that of the loaded account, if this session still has it."""
    if failed := st.session_state.get(_FAILURE):
        return Source(*failed[0])
    file, held = st.session_state.get(_SOURCE), export()
    return file if file and held and file.corrections.file == held.corrections.file else None


def failure() -> OtcoreError | None:
    """Why the last file could not be used."""
    return failed[1] if (failed := st.session_state.get(_FAILURE)) else None


def corrections() -> Corrections:
    """Those in force: of the file that failed, of the account, or of a sum of cash or typed weights."""
    if failure() and (file := source()):
        return file.corrections
    return held.corrections if (held := export()) else st.session_state.get(WITHOUT_FILE) or Corrections()


def for_next_file() -> Corrections:
    """Those of the account, even one that was removed, or else those of a sum of cash or typed weights."""
    if held := export():
        return held.corrections
    stated, kept = st.session_state.get(WITHOUT_FILE) or Corrections(), workspace.current()
    return replace(stated | kept.corrections, file=kept.corrections.file) if kept and kept.corrections else stated


def corrected(stated: Corrections) -> Holdings | None:
    """The export under the `stated` corrections, with the cash that the visitor may have typed."""
    market, held, file = state.market(), export(), source()
    if file is None:
        return held and restated(held, stated, market.assets)

    def read(given: Corrections) -> Holdings:
        return read_account(file.content, file.name, market, Corrections(file=file.corrections.file), given)

    new = read(stated)
    if failure() is None and held and held.cash is not None and held.cash != read(held.corrections).cash:
        return new.with_cash(held.cash)
    return new


def layout(stated: Corrections) -> Layout | None:
    if (file := source()) is None:
        return None
    names = names_of(list(state.market().assets), stated)
    return layout_of(cells_of(file.content, file.name, Context()), names, stated)


def currencies(stated: Corrections) -> list[str]:
    """Those that a file names which cannot be used yet, since each may need a rate."""
    found = layout(stated) if failure() else None
    return [] if found is None else found.currencies


def load(name: str, content: bytes) -> Holdings | None:
    """Read an upload with the last file's corrections. One that cannot be used is kept, so that it can be corrected."""
    dismiss()
    stated = for_next_file().for_file(digest(cells_of(content, name, Context())))
    return _use(Source(name, content, stated))


def apply(stated: Corrections) -> None:
    """Make `stated` the corrections in force."""
    if (file := source()) is not None and failure() is not None:
        _use(file._replace(corrections=Corrections(file=file.corrections.file) | stated))
    elif (held := corrected(stated)) is not None:
        _take(held)
    else:
        st.session_state[WITHOUT_FILE] = stated


def dismiss() -> None:
    st.session_state.pop(_FAILURE, None)


def _use(file: Source) -> Holdings | None:
    try:
        held = read_account(file.content, file.name, state.market(), file.corrections, Corrections())
        _take(held)
    except OtcoreError as error:
        st.session_state[_FAILURE] = file, error.with_traceback(None)
        return None
    dismiss()
    st.session_state[_SOURCE] = file
    if kept := workspace.current():
        kept.corrections = None
    return held


def _take(held: Holdings) -> None:
    state.adopt(constraints=holdings.take(held, state.settings().constraints, state.market()))
