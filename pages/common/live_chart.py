"""A Plotly chart that is updated in place.

`st.plotly_chart` discards its chart and builds a new one whenever the figure changes, which flashes and takes
several times as long. This one is for figures from `otcore.plots` that follow a slider. Clicks on a heatmap or a
bare line reach Python too.

A chart's marker can travel apart from it. The browser then moves the marker while a slider is still being dragged,
and where nothing else has changed, the chart is neither sent nor drawn again.
"""

import html
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st
from plotly.io.json import to_json_plotly

from pages.common.widgets import slider_steps

Track = Callable[[Sequence[float]], Any]
_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


def live_chart(
    figure: go.Figure,
    key: str,
    description: str,
    on_click: Callable[[dict[str, Any]], None] | None = None,
    tracks: Mapping[str, Track] | None = None,
) -> None:
    """Draw `figure`. `on_click` is called, before the next run, with the x, y and customdata of a clicked point.

    `tracks` is for a figure with a trace whose uid is "marker". For each setting whose slider moves that, it has a
    function from the slider's values to the marker's places, an array (n, 2).
    """

    def clicked() -> None:
        if on_click is not None and (point := st.session_state[key].get("clicked")):
            on_click(point)

    content = figure.to_dict()
    content["layout"].pop("template", None)  # the script takes one from the page's theme
    marker = next((trace for trace in content["data"] if trace.get("uid") == "marker"), None) if tracks else None
    place = marker and [marker["x"].pop(), marker["y"].pop()]
    data = {
        "figure": to_json_plotly(content),
        "height": content["layout"]["height"],
        "description": description,
        "clickable": on_click is not None,
    }
    # Registered at each use, since a registration lasts only as long as Streamlit's runtime, and tests have many.
    mount = st.components.v2.component("live_chart", js=_SCRIPT, isolate_styles=False)
    if not tracks:
        mount(key=key, data=data, height=data["height"], on_clicked_change=clicked)
        return
    with st.container(gap=None):
        mount(key=key, data=data, height=data["height"], on_clicked_change=clicked)
        if place:
            where = {"place": place, "stops": {f"w_{name}": _stops(name, track) for name, track in tracks.items()}}
            st.html(f'<span hidden data-marker="{html.escape(json.dumps(where, ensure_ascii=False))}"></span>')


def _stops(name: str, track: Track) -> dict[str, list[float]]:
    steps = slider_steps(name)
    return dict(zip(steps, track(list(steps.values())).round(4).tolist(), strict=True))
