import streamlit as st

from otcore.plots.roadmap import roadmap_figure
from otcore.teaching import find_leaf
from pages.common import ui
from pages.common.view import current
from pages.teach_page import roadmap

ui.header("Roadmap", "Three questions decide what the model can say. Your path is lit; click any case to go there.")
st.html(roadmap.STYLE)
view = current()
leaf = find_leaf(view.sample, view.model)
tree, text = st.columns([11, 9], gap="medium")
with tree:
    figure = roadmap_figure(view.sample, view.model, view.period)
    ui.chart(figure, "roadmap_tree", lambda point: roadmap.go_to(view, point.get("customdata")))
with text:
    roadmap.chooser(view, leaf)
    roadmap.result(view, leaf)
roadmap.glossary(view)
