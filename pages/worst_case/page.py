import streamlit as st

from otcore.evaluation.adversary import attack
from pages.common import ui
from pages.common.view import current
from pages.worst_case import sections

ui.header(
    "Worst case",
    f"The history that your portfolio is built to withstand: the similar past (the {ui.term('fiber', 'fiber')}) as an "
    f"imagined {ui.term('adversary', 'adversary')} would rewrite it.",
)
view = current()
ui.context(view)
solution = ui.solution_or_stop(view)
if solution.ignores_data:
    st.markdown(
        f"The adversary picks no {view.period}s here. It empties the fiber and places a sliver of probability at the "
        f"worst returns that the support allows, for a loss of **{solution.value:.3g}**."
    )
    ui.verdict(view)
else:
    sections.show(view, attack(view.sample, solution))
