import streamlit as st

from otcore.plots.roadmap import roadmap_figure
from otcore.teaching import find_leaf
from pages.common import ui
from pages.common.live_chart import live_chart
from pages.common.view import current
from pages.roadmap import sections

ui.header(
    "Roadmap", "Three questions decide what the model can say. Your path is highlighted. Click any case to go there."
)
st.html(sections.STYLE)
view = current()
leaf = find_leaf(view.sample, view.model)
tree, text = st.columns([11, 9], gap="medium")
with tree:
    figure = roadmap_figure(view.sample, view.model, view.period)
    live_chart(figure, "roadmap_tree", "The tree of cases", lambda point: sections.go_to(view, point.get("customdata")))
with text:
    sections.chooser(view, leaf)
    sections.result(view, leaf)
sections.glossary(view)
