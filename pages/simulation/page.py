import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from otcore.plots.simulation import contest_figure, history_figure, regret_figure
from otcore.teaching import regrets, verdicts
from pages.common import projector, ui
from pages.common.cache import remember
from pages.common.live_chart import live_chart
from pages.common.work import Progress, refined
from pages.simulation import sections

projector.dress()
ui.header(
    "Simulation",
    (
        "In this simulated market the truth is known. Regret is how far a portfolio's true loss exceeds the "
        "best possible."
    ),
)
market, fear, seed, model, loss = sections.controls()


def one_history() -> tuple[go.Figure, go.Figure]:
    sample = market.draw(seed, fear)
    return history_figure(market, sample), contest_figure(market.contest(sample, model, loss))


def many_histories(progress: Progress) -> pd.DataFrame:
    return regrets(market, model, loss, sections.SIGNALS, sections.HISTORIES, progress, draft=progress.draft)


# Nothing here comes from a visitor's data, so a whole class shares it.
history, contest = remember("simulated_history", (market, fear, seed, model, loss), one_history, shared=True)
left, right = st.columns(2, gap="large")
with left:
    st.subheader("One history, and the true mean returns", anchor=False)
    live_chart(history, "simulation_history", "One simulated history, and the true mean returns")
with right:
    st.subheader("What each model chooses", anchor=False)
    live_chart(contest, "simulation_contest", "The weights and the regret of each model")
st.subheader("When does side information help?", anchor=False)
slot, key = st.empty(), (market.decoys, market.days, model, loss)
with refined(slot, "simulation", key, many_histories, "histories", shared=True) as (table, final):
    if table is not None:
        left, right = st.columns([3, 2], gap="large")
        with left:
            figure = remember("simulated_regrets", (key, final), lambda: regret_figure(table), shared=True)
            live_chart(figure, "simulation_regret", "The mean regret of each model against the signal")
        if final:
            slot.caption(
                f"One history can be lucky or unlucky, so these are averages over {sections.HISTORIES} histories."
            )
            with right:
                sections.findings(table, remember("simulated_verdicts", key, lambda: verdicts(table), shared=True))
