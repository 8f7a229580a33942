"""The visitor's settings and data set: where they are kept, and how a page changes them."""

from functools import cache
from typing import Any

import streamlit as st

from otcore import Model
from otcore._periods import PERIODS
from otcore.cli import launch
from otcore.market import BUNDLED, Market, bundled_market
from otcore.text import escape_markdown
from pages.common import link, presets
from pages.common.fields import LATEST, stating
from pages.common.settings import ABOUT_THE_DATA, Settings

# The keys of the session state. Besides these, each sidebar widget has "w_" and the name of its setting.
SETTINGS = "settings"
_OWN = "own_market"
_AWAITED = "awaited_link"  # a link whose data this visitor lacks
_WRITTEN = "written_link"
_NOTES = "notes"
_LATER = "later_notes"
_TITLE = "own_title"  # the name of the workspace that has the visitor's own data
_SAVED = "saved_settings"


def settings() -> Settings:
    return st.session_state.setdefault(SETTINGS, Settings())


def adopt(**changes: Any) -> None:
    """Change some settings. The sidebar and the URL follow at the next run."""
    st.session_state[SETTINGS] = settings().changed(**changes)


def adopt_page_setting(name: str, text: str | None) -> None:
    st.session_state[SETTINGS] = settings().with_page_setting(name, text)


def adopt_model(model: Model) -> None:
    adopt(**stating(model))


def adopt_preset(name: str | None) -> None:
    if name is not None:
        start_from(presets.applied(settings(), name))


def use_market(market: Market) -> None:
    """Make `market` this visitor's data set, and finish opening a link that was waiting for it."""
    st.session_state[_OWN] = market
    awaited = st.session_state.pop(_AWAITED, None)
    if awaited is not None and awaited["data"] == name_of(market):
        st.session_state[SETTINGS] = link.decode(awaited, market_of)[0]
    else:
        choose_data(name_of(market))
    dismiss_notes()


def keep_in(market: Market, title: str) -> None:
    """Follow a workspace's data. If it has moved on, the view goes to the new latest date and is otherwise the same."""
    before, st.session_state[_OWN], st.session_state[_TITLE] = own_market(), market, title
    if before is not None and settings().data == name_of(before) != name_of(market):
        adopt(data=name_of(market), date=LATEST, x0=())


def saved() -> Settings | None:
    """The settings that the visitor's workspace has, if there is a workspace."""
    return st.session_state.get(_SAVED)


def compare_with(stored: Settings | None) -> None:
    st.session_state[_SAVED] = stored


def forget_data() -> None:
    """Drop the visitor's own data, with the results and the settings that tell of it."""
    for key in (_OWN, _TITLE, _SAVED, "caches"):
        st.session_state.pop(key, None)
    start_from(Settings().changed(**{name: settings().values[name] for name in ("eta", "loss")}))


def start_from(opened: Settings) -> None:
    st.session_state[SETTINGS] = opened


def choose_data(name: str) -> None:
    """Look at another data set. A return to the workspace's own brings back the choices that name its columns."""
    if name != (before := settings().data):
        st.session_state[SETTINGS] = settings().on_data(name)
        if (stored := saved()) is not None and stored.data == name:
            adopt(**{field: getattr(stored.strategy, field) for field in (*ABOUT_THE_DATA, "min_history")})
            adopt(expected_returns=settings().strategy.expected_returns or stored.strategy.expected_returns)
            if stored.weights and not settings().weights:
                adopt(weights=stored.weights, model=stored.model)
        else:
            _admit_listings(name, before)
            _recommend(name, before)


def _admit_listings(name: str, before: str) -> None:
    """The visitor's own data starts with the minimum history of its period, unless they have chosen another or none."""
    now = settings().min_history
    unchosen = before in ("", *BUNDLED) if now is None else any(now == x.min_history for x in PERIODS.values())
    if name in _loaded() and unchosen:
        adopt(min_history=PERIODS[market_of(name).period].min_history)


def _recommend(name: str, before: str) -> None:
    """The visitor's own data starts on the recommended strategy, unless they have chosen or saved another."""
    examples = "", *BUNDLED
    from_example = before in examples and (saved() or Settings()).data in examples
    if name in _loaded() and from_example and presets.untouched(settings()):
        adopt_preset("Recommended")


def choose_own() -> None:
    choose_data(name_of(st.session_state[_OWN]))


def own_market() -> Market | None:
    return st.session_state.get(_OWN)


def data_sets() -> dict[str, str]:
    """The title of each data set that this visitor can choose, the default first."""
    title = st.session_state.get(_TITLE)
    loaded = {name: (market is own_market() and title) or market.name for name, market in _loaded().items()}
    return loaded | {launch.bundled: BUNDLED[launch.bundled]} | dict(BUNDLED)


def market() -> Market:
    """The visitor's current data set."""
    if (name := settings().data) not in BUNDLED and name not in _loaded():
        before, name = name, next(iter(data_sets()))
        adopt(data=name, date=settings().date or settings().on_data(name).date)
        _admit_listings(name, before)
        if "v" not in _link_in_url():  # a link keeps its own strategy
            _recommend(name, before)
    return market_of(name)


def market_of(name: str) -> Market:
    """The data set of this name, or else the default one."""
    name = name if name in data_sets() else next(iter(data_sets()))
    return _bundled(name) if name in BUNDLED else _loaded()[name]


def name_of(market: Market) -> str:
    return f"own-{market.fingerprint[:12]}"


def note(text: str) -> None:
    """Tell the visitor something, in Markdown, at the top of every page until it is dismissed."""
    if text not in notes():
        notes().append(text)


def note_after_link(text: str) -> None:
    """A `note` that outlasts the reading of the link, which clears the others."""
    st.session_state.setdefault(_LATER, []).append(text)


def notes() -> list[str]:
    return st.session_state.setdefault(_NOTES, [])


def dismiss_notes() -> None:
    notes().clear()


def read_link() -> None:
    """Take the settings from the URL on arrival, and when the browser's Back button has changed it."""
    found = _link_in_url()
    written, as_of = st.session_state.get(_WRITTEN, (None, settings()))
    if found and found != written and as_of == settings():
        _open_link()
    for text in st.session_state.pop(_LATER, ()):
        note(text)


def _open_link() -> None:
    found, stored = _link_in_url(), saved()
    if stored is not None and stored.data not in ("", *BUNDLED) and found.get("data") not in data_sets():
        # The link names no data, or is older than the workspace's last update.
        found = ({} if found.get("data") else {"date": "latest"}) | found | {"data": stored.data}
    opened, remarks = link.decode(found, market_of, stored)
    if opened.data and opened.data not in data_sets():
        st.session_state[_AWAITED] = found
        opened = opened.on_data("")
        remarks.append(
            "This link was made with data that you have not loaded, so its parameters are shown on another data set. "
            "Load the same files on the Data page to see the original view."
        )
    st.session_state[SETTINGS] = opened
    st.session_state[_NOTES] = [escape_markdown(remark) for remark in remarks]


def write_link() -> dict[str, str]:
    """Put the settings into the URL, and return its parameters."""
    wanted, found = link.encode(settings(), saved()), _link_in_url()
    for name in found.keys() - wanted.keys():
        del st.query_params[name]
    if changes := {name: text for name, text in wanted.items() if found.get(name) != text}:
        st.query_params.update(changes)
    st.session_state[_WRITTEN] = wanted, settings()
    return wanted


def _link_in_url() -> dict[str, str]:
    return {name: text for name, text in st.query_params.to_dict().items() if link.is_ours(name)}


def _loaded() -> dict[str, Market]:
    return {name_of(market): market for market in (launch.opened_on, own_market()) if market is not None}


_bundled = cache(bundled_market)
