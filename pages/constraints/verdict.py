"""Whether the mandate can be met, what in it does nothing, and its effect."""

from collections.abc import Iterator

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from otcore import DataError, EqualWeight, SolverError
from otcore._by_name import parts, with_matches
from otcore._names import unknown_assets, unknown_members, unknown_sectors
from otcore._terms import mandate_terms, strategy_terms
from otcore.text import escape_markdown, listed
from pages.common import holdings, ui
from pages.common.mandate import drop_unknown
from pages.common.view import View
from pages.constraints import effects

_EMPTY = "The optimal portfolio is empty, because no estimated return outweighs its risk. Raise η or lower ρ."


def show(view: View, status: DeltaGenerator, summary: DeltaGenerator) -> None:
    """Write the verdict into `status`, and the mandate in words and the limits that bind into `summary`."""
    mandate, feasible = view.mandate, view.answer(EqualWeight(), quick=True)
    limits, method = summary.columns([2, 1], gap="medium")
    with limits:
        effects.in_words("Mandate", mandate_terms(mandate))
    with method:
        effects.in_words("Strategy", strategy_terms(view.settings.decider))
    if view.other_data:
        kept = any(asset in view.market.assets for asset in view.held)
        fate = "Those are kept as they are." if kept else "They are ignored, and so is any turnover limit."
        with status.container(horizontal=True, vertical_alignment="center", wrap=False):
            ui.caution(f"{view.other_data} {fate} Load their data on the Data page, or remove them.")
            st.button("Remove the holdings", on_click=holdings.replace_with, args=[{}])
    _unknown(view, status)
    if remarks := list(_remarks(view)):
        status.info("  \n".join(map(escape_markdown, remarks)), icon=":material/info:")
    if isinstance(feasible, DataError | SolverError):
        if not view.other_data:
            from_cash = mandate.turnover is not None and not view.held
            hint = " With no holdings, all that is bought counts as turnover: load yours first." * from_cash
            status.error(escape_markdown(f"{feasible}{hint}"), icon=":material/error:")
    elif view.constraints is None:
        status.info("No constraint is set: the weights are at least 0 and sum to 100 %.", icon=":material/info:")
    else:
        status.success("These constraints can be met.", icon=":material/check_circle:")
        with status:
            weights = ui.solution_or_stop(view, view.chosen.model).weights
        if weights.abs().max() < 1e-4:
            status.warning(_EMPTY, icon=":material/warning:")
        with limits:
            effects.show(view, view.chosen.label, weights)
            if mandate.turnover is not None or view.constraints.trading_cost:
                st.caption("The Study page holds nothing between blocks, so it ignores turnover limits and costs.")


def _remarks(view: View) -> Iterator[str]:
    limits, known = view.mandate, view.market.assets
    if not view.other_data and (kept := [asset for asset in view.held if asset not in known]):
        yield f"This data set has no prices for {listed(kept)}, so that position is kept as it is."
    if limits.sector_upper is not None and not view.sectors:
        yield "The sector cap does nothing until the assets have sectors. Load or type them below."
    common, own = parts(limits.lower)
    if min([common or 0, *own.values()]) >= 0 and (limits.gross or 0) > limits.total:
        yield "The gross exposure limit does nothing until a negative minimum weight allows short positions."
    if isinstance(members := limits.benchmark, dict) and abs((whole := sum(members.values())) - 1) > 0.005:
        yield f"The benchmark's weights add up to {100 * whole:.4g} %, and the rest of it counts as cash."


def _unknown(view: View, status: DeltaGenerator) -> None:
    known = [*view.market.assets, *view.held]
    if strays := unknown_assets(view.mandate, known):
        with status.container(horizontal=True, vertical_alignment="center", wrap=False):
            ui.caution(f"Your constraints name {with_matches(strays, known)}, which this data set does not have.")
            st.button("Remove those entries", "mandate_unknown", on_click=drop_unknown)
    for doubt in (*unknown_members(view.mandate, view.market.assets).values(), *unknown_sectors(view.mandate).values()):
        status.warning(escape_markdown(doubt), icon=":material/warning:")
