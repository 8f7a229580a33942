"""The dashboard's router. Start it with `streamlit run app.py` or `otcore dashboard`."""

import streamlit as st

from pages.common import frame
from pages.common.ui import PAGES

MENU = {
    "Explore one date": [
        ("regimes", "Regimes", "explore"),
        ("compare", "Compare", "bar_chart"),
        ("sensitivity", "Sensitivity", "grid_on"),
        ("worst_case", "Worst case", "thunderstorm"),
    ],
    "Test over time": [("study", "Study", "science"), ("backtest", "Backtest", "history")],
    "Make it yours": [("data", "Data", "upload_file"), ("mandate", "Constraints", "rule")],
    "Learn the method": [
        ("roadmap", "Roadmap", "account_tree"),
        ("lesson", "Lesson", "school"),
        ("simulation", "Simulation", "casino"),
    ],
}

st.set_page_config(page_icon=":material/explore:", layout="wide")
menu = {
    group: [
        st.Page(
            PAGES[name],
            title=title,
            icon=f":material/{icon}:",
            url_path=title.lower().replace(" ", "_"),
            default=name == "regimes",
        )
        for name, title, icon in entries
        if name in PAGES
    ]
    for group, entries in MENU.items()
}
frame.run(st.navigation({group: pages for group, pages in menu.items() if pages}, position="top"))
