"""What a newcomer sees first: the name, the ways in, and the portfolio."""

import pandas as pd
import streamlit as st

from otcore import OtcoreError, RegimeKind, Solution, glossary
from otcore.evaluation.adversary import attack
from otcore.plots.style import ACCENT
from otcore.text import counted, escape_html, escape_markdown, listed
from pages.common import recent_workspaces, state, ui, workspace
from pages.common.view import View
from pages.export.panel import take_away
from pages.regimes import tiles

_WAYS = {
    "compare": ("bar_chart", "**Explore** the example"),
    "data": ("upload_file", "**Use my data**"),
    "lesson": ("school", "**Learn** how it works"),
}
_RETURN = {"portfolio": ("account_balance_wallet", "**Open my portfolio**")}
_MOST_BARS = 10
_LEAST_WEIGHT = 0.0005
_STYLE = """
.st-key-ways a { border: 1px solid #1580C466; background: #1580C414; justify-content: center; margin: 0; }
.st-key-portfolio { min-height: 9.3rem; padding-block: 0.7rem; }
.portfolio { display: flex; flex-wrap: wrap; gap: 0.5rem 2rem; align-items: center; }
.portfolio > div { flex: 2 1 16rem; min-width: 0; }
.portfolio > div:first-child { flex: 3 1 24rem; }
.portfolio > div > p { margin: 0 0 0.1rem; }
.holdings { display: flex; gap: 0.35rem; align-items: end; font-size: 0.8rem; text-align: center; line-height: 1.3; }
.holdings > div { flex: 1 1 0; min-width: 0; max-width: 5rem; white-space: nowrap; }
.holdings i { display: block; border-radius: 0.15rem 0.15rem 0 0; }
.holdings b { display: block; overflow: hidden; text-overflow: ellipsis; font-weight: 600; }
.holdings > .rest { flex: none; opacity: 0.7; }
"""


def introduce() -> None:
    st.html(f"<style>{_STYLE}{tiles.STYLE}</style>")
    promise = (
        f"This app builds a portfolio from the past {state.market().period}s that resemble today's market, "
        "and guards it against that history being wrong."
    )
    ui.header("otcore", promise, take_away)
    with st.container(horizontal=True, key="ways"):
        for address, (icon, label) in (_WAYS | (_RETURN if workspace.current() else {})).items():
            st.page_link(ui.PAGES[address], label=label, icon=f":material/{icon}:", width="stretch")
    recent_workspaces.offer("portfolio")


def portfolio(view: View) -> None:
    """The weights and their risk, in a box that keeps its height when there are none."""
    with st.container(border=True, key="portfolio", gap="xsmall"):
        answer = view.answer(quick=True)
        if isinstance(answer, Solution):
            title = f"<p><strong>The portfolio on {view.date:%Y-%m-%d}</strong>, weights in %</p>"
            weights = title + _bars(100 * answer.weights[answer.weights.abs() >= _LEAST_WEIGHT])
            risk = "" if answer.ignores_data else _risk(view, answer)
            st.html(f'<div class="portfolio"><div>{weights}</div><div>{risk}</div></div>')
            if answer.ignores_data:
                st.markdown(ui.IGNORES_DATA)
        else:
            _none(view, answer)
        lines = f"{ui.data_line(view)} · {_state(view)} {ui.badges(view)}", ui.means_aside(view)
        st.caption("  \n".join([*filter(None, lines), *map(ui.said, getattr(answer, "notes", ()))]))


def _state(view: View) -> str:
    """The values of x₀, so that they are seen while the sidebar's panel is closed."""
    values = view.market.covariates.loc[view.date].to_dict() | view.x0
    return escape_markdown(f"x₀: {listed([f'{name} = {x:.4g}' for name, x in values.items()], 4)}")


def _none(view: View, error: OtcoreError) -> None:
    if view.regime.kind is RegimeKind.INFORMATIVE or (view.settings.bounded and not view.model.eps and view.model.rho):
        ui.no_answer(view, error)
    else:
        st.markdown("**There is no portfolio at these settings.** The box below explains why, and what to change.")


def _bars(weights: pd.Series) -> str:
    ranked = weights.iloc[(-weights.abs()).argsort(kind="stable")]
    shown, rest = ranked.iloc[:_MOST_BARS], ranked.iloc[_MOST_BARS:]
    bars = [
        f'<div title="{escape_html(asset)}">{x:.1f}<i style="height:{max(2.9 * abs(x / shown.iloc[0]), 0.1):.2f}rem;'
        f'background:{ACCENT};opacity:{1 if x > 0 else 0.4}"></i><b>{escape_html(asset)}</b></div>'
        for asset, x in shown.items()
    ]
    more = f'<div class="rest">{rest.sum():.1f}<br>{counted(len(rest), "other")}</div>' * bool(len(rest))
    return f'<div class="holdings">{"".join(bars)}{more}</div>'


def _risk(view: View, solution: Solution) -> str:
    yearly = attack(view.sample, solution).volatility(view.market.periods_per_year)
    understated = " Outliers are given less weight, so it is understated." * (view.settings.outliers == "discount")
    title = "<strong>Its volatility</strong>, in % a year" + ", with outliers discounted" * bool(understated)
    fitted = f"The portfolio was fitted to these {view.period}s, so the future tends to be worse.{understated}"
    worst = (
        f"{glossary.meaning('worst_case')} Its loss there is {solution.value:.3g}. {glossary.meaning('loss')} "
        "The Portfolio page shows the highest volatility within the budget, which can be a little higher."
    )
    return f"<p>{title}</p>" + tiles.row(
        tiles.Tile(f"On similar {view.period}s", f"{yearly['nearest days']:.1f} %", fitted),
        tiles.Tile("Model’s worst case", f"{yearly['moved returns']:.1f} %", worst),
    )
