"""The dashboard's router. Start it with `streamlit run app.py` or `otcore dashboard`."""

import streamlit as st

from pages.common.server import middleware, routes, start_up

# Each page is (address, title, icon). The address names its folder under pages/, and never changes.
MENU = {
    "Explore one date": [
        ("regimes", "Regimes", "explore"),
        ("compare", "Compare", "bar_chart"),
        ("sensitivity", "Sensitivity", "grid_on"),
        ("worst_case", "Worst case", "thunderstorm"),
    ],
    "Test over time": [("study", "Study", "science"), ("backtest", "Backtest", "history")],
    "Your portfolio": [
        ("data", "Data", "upload_file"),
        ("constraints", "Constraints", "rule"),
        ("portfolio", "Portfolio", "account_balance_wallet"),
    ],
    "Learn the method": [
        ("roadmap", "Roadmap", "account_tree"),
        ("lesson", "Lesson", "school"),
        ("simulation", "Simulation", "casino"),
    ],
}


def route() -> None:
    from pages.common import shell, ui
    from pages.study import job

    st.set_page_config(page_icon="🧭", layout="wide")  # a Material icon here would be fetched from Google
    menu = {
        group: [
            st.Page(
                ui.PAGES[address],
                title=title,
                icon=f":material/{icon}:",
                url_path=address,
                default=address == shell.HOME,
            )
            for address, title, icon in entries
        ]
        for group, entries in MENU.items()
    }
    job.follow()
    shell.run(st.navigation(menu, position="top"))


if __name__ == "__main__":  # each run for a visitor
    route()
else:  # imported once, by the server
    app = st.App(__file__, lifespan=start_up, routes=routes(), middleware=middleware())
