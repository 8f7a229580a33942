import streamlit as st

from otcore.plots.lesson import lesson_figure
from otcore.teaching import LESSON
from pages.common import projector, ui
from pages.common.cache import remember

projector.dress()
numbers = range(1, len(LESSON) + 1)
heading, steps = st.columns([3, 2], vertical_alignment="center")
with (
    steps,
    st.container(horizontal=True, horizontal_alignment="right", vertical_alignment="center", key="lesson_steps"),
):
    number = st.segmented_control(
        "Step", numbers, default=1, required=True, key="step", bind="query-params", label_visibility="collapsed"
    )
    number = number or 1  # a link may end in "step="
    if number < len(LESSON):
        st.button(
            "Next", type="primary", key="lesson_next", on_click=st.session_state.update, args=[{"step": number + 1}]
        )
    else:
        st.page_link(ui.PAGES["simulation"], label="On to the simulation", icon=":material/casino:")
step = LESSON[number - 1]
heading.title(f"{number}. {step.title}", anchor=False)
text, picture = st.columns([1, 2], gap="medium")
with text, st.container(key="lesson_text"):
    projector.say(step.text)
    growing = "ρ grow from 0" if any(model.rho for model in step.models) else "the fiber narrow"
    projector.say(f":gray[Press **▶ Play** to watch {growing}.]")
    with st.container(border=True, gap="xsmall"):
        projector.say(f":blue[**{step.question}**]")
        with st.expander("Show the answer", key=f"lesson_answer_{number}"):
            projector.say(step.answer)
with picture:
    ui.chart(
        remember("lesson", number, lambda: lesson_figure(step.scenes(), step.opens_on), size=len(LESSON)),
        f"lesson_film_{number}",
    )
    projector.key(with_moves=any(model.rho for model in step.models))
st.caption(
    "A made-up market, solved by the same core as every other page, for the loss variance − 3 · mean. The adversary "
    "can split a day: a smaller dot is a part of one. The address of this page links to this step."
)
