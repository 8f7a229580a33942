"""The sections of the Worst case page."""

import pandas as pd
import streamlit as st

from otcore import MeanVariance
from otcore.evaluation import adversary
from otcore.evaluation.adversary import Attack
from otcore.plots import worst_case as plots
from pages.common import ui
from pages.common.view import View

_COLUMNS = {
    "role": "Role",
    "probability": "Probability",
    "before": "Return as it happened (%)",
    "after": "Return after the move (%)",
    "distance": "Length of the move (points)",
}


def show(view: View, attack: Attack) -> None:
    with st.container(border=True):
        st.markdown(_summary(view, attack))
    left, right = st.columns(2, gap="large")
    with left:
        risk = "variance" if isinstance(view.loss, MeanVariance) else "CVaR"
        mean = f" − {eta:g} × mean" if (eta := attack.solution.loss.eta) else " alone"
        _heading("How the loss builds up", f"The loss is {risk}{mean}, with returns in percent a {view.period}.")
        ui.chart(plots.stages_figure(attack, view.period), "worst_case_stages")
    with right:
        _heading(
            "Where the budget goes", f"The adversary spends {attack.budget.sum():.3g} of ρ = {view.model.rho:.3g}."
        )
        ui.chart(plots.budget_figure(attack, view.period), "worst_case_budget")
    _heading(
        f"Which {view.period}s it picks",
        f"Above: the probability of each {view.period}, given the fiber. Below: what your portfolio returned after it."
        + " A larger dot counts more." * bool(attack.days["prior"].nunique() > 1),
    )
    ui.chart(plots.picks_figure(attack, view.period), "worst_case_picks")
    left, right = st.columns(2, gap="large")
    with left:
        _heading("Returns before and after", f"Before: the fiber, filled up to ε with the nearest {view.period}s.")
        ui.chart(plots.distribution_figure(attack, view.period), "worst_case_distribution")
    with right:
        _moves(view, attack)
    tables = {f"The {view.period}s it picks": _picked, "Moves by asset": _by_asset, "The moved returns": _returns}
    ui.tabs(tables, "worst_case_tab", view, attack)


def _summary(view: View, attack: Attack) -> str:
    counts, losses = attack.days["role"].value_counts(), attack.stages["loss"]
    kept, pulled, pushed = (counts.get(role, "none") for role in (adversary.KEPT, adversary.PULLED, adversary.PUSHED))
    text = (
        f"Of {len(attack.days)} {view.period}s, the adversary **keeps {kept}** in the fiber, **pulls in {pulled}** and "
        f"**pushes out {pushed}**, wholly or in part. "
    )
    if attack.typical_move:
        text += f"It moves your portfolio's return on them by typically **{attack.typical_move:.2g} points**. "
    yearly = attack.volatility(view.market.periods_per_year)
    text += (
        f"Volatility goes from {yearly['nearest days']:.1f} % a year on the similar {view.period}s to "
        f"**{yearly['moved returns']:.1f} %**. The loss goes from {losses['nearest days']:.3g} to "
        f"**{losses.iloc[-1]:.3g}**. It is a score, not a return, and lower is better."
    )
    if view.settings.outliers == "discount":
        text += " Outliers are given less weight, so these figures understate the risk."
    if view.constraints is not None and view.constraints.trading_cost:
        text += f" Trading costs bring it to {attack.solution.value:.3g}."
    return text


def _heading(title: str, remark: str) -> None:
    with st.container(gap=None):
        st.subheader(title, anchor=False)
        st.caption(remark)


def _moves(view: View, attack: Attack) -> None:
    if not attack.typical_move:
        _heading("How far it moves returns", "The returns stay as they were.")
        st.info("No budget goes on moving returns at these parameters. Raise ρ to see them move.")
        return
    if isinstance(view.loss, MeanVariance):
        _heading("How far it moves returns", "It stretches them, so bad ones get worse.")
    else:
        _heading("How far it moves returns", "It lowers them, and those in the tail the most.")
    ui.chart(plots.moves_figure(attack), "worst_case_moves")


def _picked(view: View, attack: Attack) -> None:
    table = attack.atoms[list(_COLUMNS)].sort_values("after").rename(columns=_COLUMNS)
    formats = {name: st.column_config.NumberColumn(format="%.3f") for name in table.columns[2:]}
    formats["Probability"] = st.column_config.NumberColumn(format="percent")
    st.caption(f"The worst returns come first. A {view.period} that the adversary splits has a row for each part.")
    st.dataframe(_dated(table), column_config=formats)
    ui.download_result(view, _dated(table), "worst-case-days", view.label)


def _by_asset(view: View, attack: Attack) -> None:
    st.caption("The bars are root-mean-square moves. With unbounded returns, larger positions are moved further.")
    ui.chart(plots.asset_moves_figure(attack), "worst_case_assets")
    ui.download_result(view, attack.asset_moves.rename_axis("asset").to_frame(), "worst-case-moves", view.label)


def _returns(view: View, attack: Attack) -> None:
    worst = attack.solution.worst_case
    chances = pd.Index(worst.probability.round(8), name="Probability")
    table = _dated(worst.returns).set_index(chances, append=True)[chances > 0]
    st.caption(
        "This is the full worst-case distribution, in percent. You can use it to stress-test any other portfolio."
    )
    st.dataframe(table)
    ui.download_result(view, table, "worst-case-returns", view.label)


def _dated(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(pd.Index(table.index.strftime("%Y-%m-%d"), name="Date"))
