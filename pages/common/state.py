"""The visitor's settings and data set: where they are kept, and how a page changes them."""

from typing import Any

import streamlit as st

from otcore import Model
from otcore.cli import launch
from otcore.market import BUNDLED, Market, bundled_market
from otcore.text import escape_markdown
from pages.common import link
from pages.common.settings import Settings, stating

# The keys of the session state. Besides these, each sidebar widget has "w_" and the name of its setting.
SETTINGS = "settings"
_OWN = "own_market"
_AWAITED = "awaited_settings"  # those of a link whose data this visitor lacks
_WRITTEN = "written_link"
_NOTES = "notes"


def settings() -> Settings:
    return st.session_state.setdefault(SETTINGS, Settings())


def adopt(**changes: Any) -> None:
    """Change some settings. The sidebar and the URL follow at the next run."""
    st.session_state[SETTINGS] = settings().changed(**changes)


def adopt_own(name: str, text: str | None) -> None:
    st.session_state[SETTINGS] = settings().with_own(name, text)


def adopt_model(model: Model) -> None:
    adopt(**stating(model))


def use_market(market: Market) -> None:
    """Make `market` this visitor's data set, and finish opening a link that was waiting for it."""
    st.session_state[_OWN] = market
    awaited = st.session_state.pop(_AWAITED, None)
    if awaited is not None and awaited.data == _name(market):
        st.session_state[SETTINGS] = awaited
    else:
        choose_data(_name(market))
    dismiss_notes()


def choose_data(name: str) -> None:
    if name != settings().data:
        st.session_state[SETTINGS] = settings().on_data(name)


def own_market() -> Market | None:
    return st.session_state.get(_OWN)


def data_sets() -> dict[str, str]:
    """The title of each data set that this visitor can choose, the default first."""
    loaded = {name: market.name for name, market in _loaded().items()}
    return loaded | {launch.bundled: BUNDLED[launch.bundled]} | dict(BUNDLED)


def market() -> Market:
    """The visitor's current data set."""
    if settings().data not in data_sets():
        first = next(iter(data_sets()))
        adopt(data=first, date=settings().date or settings().on_data(first).date)
    name = settings().data
    return _bundled(name) if name in BUNDLED else _loaded()[name]


def note(text: str) -> None:
    """Tell the visitor something, in Markdown, at the top of every page until it is dismissed."""
    if text not in notes():
        notes().append(text)


def notes() -> list[str]:
    return st.session_state.setdefault(_NOTES, [])


def dismiss_notes() -> None:
    notes().clear()


def read_link() -> None:
    """Take the settings from the URL on arrival, and when the browser's Back button has changed it."""
    found = _link_in_url()
    written, as_of = st.session_state.get(_WRITTEN, (None, settings()))
    if not found or found == written or as_of != settings():
        return
    opened, remarks = link.decode(found)
    if opened.data and opened.data not in data_sets():
        st.session_state[_AWAITED] = opened
        opened = opened.on_data("")
        remarks.append(
            "This link was made on data that you have not loaded: a link carries settings, never data. "
            "Its parameters are shown on another data set. Load the same files on the Data page to see the view itself."
        )
    st.session_state[SETTINGS] = opened
    st.session_state[_NOTES] = [escape_markdown(remark) for remark in remarks]


def write_link() -> None:
    wanted, found = link.encode(settings()), _link_in_url()
    for name in found.keys() - wanted.keys():
        del st.query_params[name]
    if changes := {name: text for name, text in wanted.items() if found.get(name) != text}:
        st.query_params.update(changes)
    st.session_state[_WRITTEN] = wanted, settings()


def _link_in_url() -> dict[str, str]:
    return {name: text for name, text in st.query_params.to_dict().items() if link.is_ours(name)}


def _loaded() -> dict[str, Market]:
    return {_name(market): market for market in (launch.opened_on, own_market()) if market is not None}


def _name(market: Market) -> str:
    return f"own-{market.fingerprint[:12]}"


@st.cache_resource(max_entries=len(BUNDLED), show_spinner=False)
def _bundled(name: str) -> Market:
    return bundled_market(name)
