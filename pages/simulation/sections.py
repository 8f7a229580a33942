"""The controls and the findings of the Simulation page."""

from typing import Any

import pandas as pd
import streamlit as st

from otcore import Loss, MeanCVaR, MeanVariance, Multiple, OptimalTransport
from otcore.teaching import SimulatedMarket
from pages.common import ui

SIGNALS = (0.0, 0.25, 0.5, 1.0, 1.5)
HISTORIES = 30
_ETA = 3.0
_MEANINGS = {
    "better": ":green[**helps**]",
    "worse": ":orange[**does harm**]",
    "unclear": "**makes no clear difference**",
}


def controls() -> tuple[SimulatedMarket, float, int, OptimalTransport, Loss]:
    """The market, today's fear, the seed, and the model's parameters. All of them live in the page's address."""
    columns = st.columns([3, 3, 3, 3, 2], gap="medium", vertical_alignment="center")
    with columns[0]:
        signal = _slider("Signal", "signal", SIGNALS, 1.0, "How strongly returns follow fear. At 0 it is only noise.")
    with columns[1]:
        decoys = _slider(
            "Decoy covariates", "decoys", (0, 1, 2, 5, 10), 0, "Extra covariates that carry no information."
        )
    with columns[2]:
        days = _slider("Days of history", "days", (30, 60, 125, 250, 500, 1000), 250, "What the models learn from.")
    with columns[3]:
        fears = [step / 2 for step in range(-5, 6)]
        fear = _slider("Fear today", "fear", fears, 1.5, "In standard deviations from its mean.")
    with columns[4], st.popover("More", icon=":material/tune:", width="stretch"):
        seed = _slider("History number", "seed", range(1, 31), 1, "Each number draws a different random history.")
        eps = _slider(
            "Fiber mass ε", "mass", (0.05, 0.1, 0.2, 0.3, 0.5, 1.0), 0.2, "The share of days that count as near."
        )
        rho = _slider(
            "Radius ρ, × ρₘᵢₙ", "radius", (1.0, 1.05, 1.1, 1.25, 1.5, 2.0, 5.0), 1.1, "The adversary's budget."
        )
        cvar = st.toggle(
            "Mean-CVaR loss",
            help=f"When this is off, the loss is mean-variance. Both have η = {_ETA:g}.",
            **_linked("cvar"),
        )
    loss = MeanCVaR(_ETA) if cvar else MeanVariance(_ETA)
    return SimulatedMarket(signal, decoys, days), fear, seed, OptimalTransport(Multiple(rho), 0.0, eps), loss


def findings(table: pd.DataFrame, found: pd.DataFrame) -> None:
    """`found` is the `verdicts` of `table`."""
    _, plain, conditional, robust = table.columns
    for signal, case in ((SIGNALS[0], "When fear is only noise"), (SIGNALS[-1], "When the signal is strong")):
        conditioning, _, robustness = (_MEANINGS[verdict] for verdict in found.loc[signal])
        st.markdown(
            f"**{case}**, conditioning on it {conditioning} ({conditional} against {plain}), "
            f"and adding robustness {robustness} ({robust} against {conditional})."
        )
    st.dataframe(
        found.rename(index="{:g}".format, columns=lambda name: name.replace("against", "vs")).rename_axis("Signal")
    )
    st.caption("A difference counts if it exceeds two standard errors of the paired differences.")
    ui.download_csv(table, "simulation-regrets")


def _slider(label: str, name: str, options: Any, default: float, advice: str) -> Any:
    chosen = st.select_slider(label, options, default, format_func="{:g}".format, help=advice, **_linked(name))
    return chosen if chosen in options else default  # a link can give none, or two


def _linked(name: str) -> dict[str, Any]:
    return {"key": f"sim_{name}", "bind": "query-params"}
