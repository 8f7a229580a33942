"""A Plotly chart that is updated in place.

`st.plotly_chart` discards its chart and builds a new one whenever the figure changes, which flashes and takes
several times as long. This one is for figures from `otcore.plots` that follow a slider. Clicks on a heatmap or a
bare line reach Python too.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st
from plotly.io.json import to_json_plotly

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


def live_chart(
    figure: go.Figure, key: str, description: str, on_click: Callable[[dict[str, Any]], None] | None = None
) -> None:
    """Draw `figure`. `on_click` is called, before the next run, with the x, y and customdata of a clicked point."""

    def clicked() -> None:
        if on_click is not None and (point := st.session_state[key].get("clicked")):
            on_click(point)

    content = figure.to_dict()
    content["layout"].pop("template", None)  # the script takes one from the page's theme
    data = {
        "figure": to_json_plotly(content),
        "height": content["layout"]["height"],
        "description": description,
        "clickable": on_click is not None,
    }
    # Registered at each use, since a registration lasts only as long as Streamlit's runtime, and tests have many.
    mount = st.components.v2.component("live_chart", js=_SCRIPT, isolate_styles=False)
    mount(key=key, data=data, height=data["height"], on_clicked_change=clicked)
