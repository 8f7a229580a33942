import streamlit as st

from otcore.plots.lesson import lesson_figure
from otcore.plots.real_markets import findings_figure
from otcore.teaching import LAST_STEP, LESSON
from otcore.teaching._real_markets import findings
from pages.common import projector, ui
from pages.common.cache import remember

projector.dress()
course = (*LESSON, LAST_STEP)
numbers = range(1, len(course) + 1)
heading, steps = st.columns([3, 2], vertical_alignment="center")
with (
    steps,
    st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center", key="lesson_steps"),
):
    number = st.segmented_control(
        "Step", numbers, default=1, required=True, key="step", bind="query-params", label_visibility="collapsed"
    )
    number = number or 1  # a link may end in "step="
    if number < len(course):
        st.button(
            "Next", type="primary", key="lesson_next", on_click=st.session_state.update, args=[{"step": number + 1}]
        )
    else:
        st.page_link(ui.PAGES["simulation"], label="On to the simulation", icon=":material/casino:")
step = course[number - 1]
moving = any(model.rho for model in step.models)
heading.title(f"{number}. {step.title}", anchor=False)
text, picture = st.columns([1, 2], gap="medium")
with text, st.container(key="lesson_text"):
    projector.say(step.text)
    if step.models:
        projector.say(f":gray[Press **▶ Play** to watch {'ρ grow from 0' if moving else 'the fiber narrow'}.]")
    with st.container(border=True, gap="xsmall"):
        projector.say(f":blue[**{step.question}**]")
        with st.expander("Show the answer", key=f"lesson_answer_{number}"):
            projector.say(step.answer)
if step.models:
    with picture:
        film = remember("lesson", number, lambda: lesson_figure(step.scenes(), step.opens_on), len(LESSON), shared=True)
        ui.chart(film, f"lesson_film_{number}")
        projector.key(with_moves=moving)
    st.caption(
        "The market is invented, and the portfolios are computed. The loss is a score, variance − 3 · mean, and not "
        "a return. The adversary can split a day, so a smaller dot is part of a day. This page's address links to "
        "this step."
    )
else:
    with picture:
        ui.chart(findings_figure(findings()), "lesson_real_markets")
    st.caption(
        "Each portfolio follows the recommended strategy, uses only the past, and is judged on the next 21 days. The "
        "first two panels compare it with the same days without transport, and the third with historical volatility. "
        "Japan and Europe played no part in its development. The Study page tests your own data."
    )
