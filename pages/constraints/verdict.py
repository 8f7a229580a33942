"""Whether the mandate can be met, what in it does nothing, and its effect."""

from collections.abc import Iterator

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from otcore import DataError, EqualWeight
from otcore.text import escape_markdown, listed
from pages.common import holdings, ui
from pages.common.view import View
from pages.constraints import effects

_EMPTY = "The best book is empty: no estimated mean outweighs its risk and the doubt about it. Raise η, or lower ρ."


def show(view: View, status: DeltaGenerator) -> None:
    """Write the verdict into `status`, and the effect here."""
    mandate, feasible = view.settings.mandate, view.answer(EqualWeight())
    if view.other_data:
        kept = any(asset in view.market.assets for asset in mandate.holdings)
        fate = "Those are kept as they are." if kept else "They are set aside, and so is any turnover limit."
        with status.container(horizontal=True, vertical_alignment="center", wrap=False):
            ui.caution(f"{view.other_data} {fate} Load their data on the Data page, or remove them.")
            st.button("Remove the holdings", on_click=holdings.replace_with, args=[{}])
    if remarks := list(_remarks(view)):
        status.info("  \n".join(map(escape_markdown, remarks)), icon=":material/info:")
    if isinstance(feasible, DataError):
        if not view.other_data:
            from_cash = mandate.turnover is not None and not mandate.holdings
            hint = " With no holdings, all that is bought counts as turnover: load yours first." * from_cash
            status.error(escape_markdown(f"{feasible}{hint}"), icon=":material/error:")
    elif view.constraints is None:
        status.info("No constraint is set: the weights are at least 0 and sum to 100 %.", icon=":material/info:")
    else:
        trading = mandate.turnover is not None or bool(view.constraints.trading_cost)
        but = " The Study page holds nothing between blocks, so it ignores turnover and costs." * trading
        status.success(f"These constraints can be met.{but}", icon=":material/check_circle:")
        st.subheader(f"Their effect on {view.date:%Y-%m-%d}", anchor=False)
        weights = ui.solution_or_stop(view).weights
        if weights.abs().max() < 1e-4:
            status.warning(_EMPTY, icon=":material/warning:")
        effects.show(view, view.label, weights)


def _remarks(view: View) -> Iterator[str]:
    mandate, known = view.settings.mandate, view.market.assets
    held, strays = mandate.holdings, [row.asset for row in mandate.assets if row.asset not in known]
    if ignored := [name for name in (*strays, mandate.index) if name and name not in held and name not in known]:
        yield f"Not in this data set, and so ignored: {listed(ignored)}."
    if not view.other_data and (kept := [asset for asset in strays if asset in held]):
        yield f"Held, but not in this data set, and so kept as it is: {listed(kept)}."
    if mandate.sector_upper is not None and not mandate.sector_of:
        yield "The sector cap does nothing until the assets have sectors. Load or type them below."
    shorts = mandate.lower < 0 or any((row.lower or 0) < 0 for row in mandate.assets)
    if not shorts and (mandate.gross or 0) > mandate.total:
        yield "The gross limit does nothing until a negative least weight allows short positions."
    whole = sum(row.benchmark or 0 for row in mandate.assets)
    if whole and mandate.index not in known and abs(whole - 100) > 0.5:
        yield f"The benchmark's weights add up to {whole:.4g} %, and the rest of it counts as cash."
