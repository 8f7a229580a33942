"""The editors of the numbers by asset that belong to the strategy: expected returns, and a fixed mix."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import streamlit as st

from otcore import DataError, FixedWeights
from otcore.market import read_expected_returns
from otcore.market._expected import doubt_about
from otcore.text import escape_markdown, listed
from pages.common import holdings, offers, state, ui
from pages.common.fields import FIELDS
from pages.common.mandate import as_share, in_percent
from pages.common.widgets import mirror

_Numbers = Mapping[Any, float]
_REFUSED = "assumptions_refused"  # in the session state: why the last edit of each table was not applied


def expected_returns() -> None:
    settings, assets = state.settings(), state.market().assets
    stated = dict(settings.strategy.expected_returns or {})

    def store(numbers: _Numbers) -> None:
        state.adopt(expected_returns=numbers)

    def uploaded() -> None:
        if (file := st.session_state["expected_file"]) is not None:
            _apply("expected", lambda: store(_matching(read_expected_returns(file.getvalue(), assets, name=file.name))))

    st.caption("They replace the historical means. An asset that you leave empty keeps its historical mean.")
    _table("expected", "Expected return (% a year)", stated, store)
    if doubt := doubt_about(stated):
        ui.caution(doubt)
    with st.container(horizontal=True, vertical_alignment="center"):
        if offers.means_are_idle():
            st.caption("They have no effect yet, because your strategy minimises variance alone.", width="stretch")
            offers.use_means()
        if stated:
            st.button("Remove them", "expected_remove", on_click=store, args=[{}], type="tertiary")
    help = "A column of tickers and a column of expected returns, such as 6, 6% or 0.06. They replace the table."
    looks: dict[str, Any] = {"on_change": uploaded, "max_upload_size": 5, "help": help}
    st.file_uploader("Or load them from a file", holdings.FILE_TYPES, key="expected_file", **looks)


def fixed_mix() -> None:
    settings = state.settings()
    mix = {asset: in_percent(weight) or 0.0 for asset, weight in settings.weights}

    def store(numbers: _Numbers) -> None:
        state.adopt(weights={asset: as_share(x) for asset, x in numbers.items() if x})

    def use(wanted: bool) -> None:
        state.adopt(model=FixedWeights.name if wanted else FIELDS["model"].usual)

    st.caption("This mix appears in Compare and Backtest. If it is empty, the benchmark's weights are used.")
    _table("mix", "Fixed weight (%)", mix, store)
    if mix:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"The weights add up to {sum(mix.values()):.4g} %.", width="stretch")
            help = "Your orders then lead to this mix, or to the nearest portfolio that the constraints allow."
            st.toggle("Make it my strategy", help=help, **mirror("mix_use", settings.model == FixedWeights.name, use))


def _matching(found: pd.Series) -> _Numbers:
    if not found.index.isin(state.market().assets).any():
        raise DataError(f"The file names {listed(found.index)}, and this data set has none of those.")
    return found.to_dict()


def _apply(key: str, edit: Callable[[], None]) -> None:
    try:
        edit()
    except DataError as error:
        st.session_state.setdefault(_REFUSED, {})[key] = f"{error} Nothing was changed."


def _table(key: str, heading: str, numbers: _Numbers, store: Callable[[_Numbers], None]) -> None:
    """A number for each asset. The table keeps its key while it is typed into, so that it keeps the focus."""
    assets = list(dict.fromkeys([*state.market().assets, *numbers]))
    refused = st.session_state.get(_REFUSED, {}).pop(key, None)
    revision, typed = st.session_state.get(f"{key}_shown", (0, None))
    if refused or typed != (assets, numbers):  # changed elsewhere, so the table must forget its edits
        st.session_state[f"{key}_shown"] = (revision := revision + 1), (assets, numbers)

    def edited() -> None:
        rows = st.session_state[f"{key}_table_{revision}"]["edited_rows"]
        merged = {**numbers, **{assets[int(row)]: cells["value"] for row, cells in rows.items()}}
        after = {asset: x for asset, x in merged.items() if x is not None}
        st.session_state[f"{key}_shown"] = revision, (assets, after)
        _apply(key, lambda: store(after))

    if refused:
        st.error(escape_markdown(refused), icon=":material/error:")
    st.data_editor(
        pd.DataFrame({"asset": assets, "value": pd.Series([numbers.get(x) for x in assets], dtype=float)}),
        key=f"{key}_table_{revision}",
        on_change=edited,
        column_config={
            "asset": st.column_config.TextColumn("Asset", disabled=True),
            "value": st.column_config.NumberColumn(heading, min_value=-100, max_value=1000, format="%.4g"),
        },
        hide_index=True,
        height=250 if len(assets) > 6 else "content",
        placeholder="",
    )
