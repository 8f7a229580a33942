from functools import partial

import streamlit as st

from otcore.plots.simulation import contest_figure, history_figure, regret_figure
from otcore.teaching import regrets
from pages.common import projector, ui
from pages.common.work import stoppable
from pages.simulation import sections

projector.dress()
ui.header(
    "Simulation",
    "A made-up market whose truth is known. Regret is how much a portfolio's true loss exceeds the best possible.",
)
market, fear, seed, model, loss = sections.controls()
sample = market.draw(seed, fear)
contest = market.contest(sample, model, loss)
left, right = st.columns(2, gap="large")
with left:
    st.subheader("One history, and the true mean returns", anchor=False)
    ui.chart(history_figure(market, sample), "simulation_history")
with right:
    st.subheader("What each model makes of it", anchor=False)
    ui.chart(contest_figure(contest), "simulation_contest")
st.subheader("When does side information help?", anchor=False)
slot = st.empty()
work = partial(regrets, market, model, loss, sections.SIGNALS, sections.HISTORIES)
table = stoppable(slot, "simulation", (market.decoys, market.days, model, loss), work, "histories")
if table is not None:
    slot.caption(f"One history can be luck. These are means over {sections.HISTORIES}, each with its own today.")
    left, right = st.columns([3, 2], gap="large")
    with left:
        ui.chart(regret_figure(table), "simulation_regret")
    with right:
        sections.findings(table)
