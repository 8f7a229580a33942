"""A Plotly chart that is updated in place.

`st.plotly_chart` discards its chart and builds a new one whenever the figure changes, which flashes and takes
several times as long. This one is for figures from `otcore.plots` that follow a slider or take clicks. Clicks on a
heatmap or a bare line reach Python too.

A chart's marker can travel apart from it. The browser then moves the marker while a slider is still being dragged,
and where nothing else has changed, the chart is neither sent nor drawn again. Where only some
lines have changed, the browser redraws those lines alone.
"""

import html
import json
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
import streamlit as st
from plotly.io.json import to_json_plotly

from pages.common.cache import recall, remember
from pages.common.widgets import slider_steps

Track = Callable[[Sequence[float]], Any]
_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")


def live_chart(
    figure: go.Figure | Callable[[], go.Figure | str],
    key: str,
    description: str,
    on_click: Callable[[dict[str, Any]], None] | None = None,
    tracks: Mapping[str, Track] | None = None,
    same: Hashable = None,
    place: Sequence[float] | None = None,
    lazy: bool = False,
) -> None:
    """Draw `figure`. `on_click` is called, before the next run, with the x, y and customdata of a clicked point.

    `tracks` is for a figure with a trace whose uid is "marker". For each setting whose slider moves that, it has a
    function from the slider's values to the marker's places, an array (n, 2).

    A `figure` that is a function is not called again while `same`, all that it depends on, is unchanged.
    A `place` for the marker keeps that out of `same`. The function may return HTML in place of a figure,
    in which the visitor's text must be escaped.

    A chart below the fold that takes no clicks can be `lazy`. It is drawn on arrival, and later runs skip it until it
    is scrolled to.
    """

    def clicked() -> None:
        if on_click is not None and (point := st.session_state[key].get("clicked")):
            on_click(point)

    def packed() -> tuple[dict[str, Any], list[float]]:
        return _packed(figure() if callable(figure) else figure, bool(tracks))

    def draw() -> None:
        cache, unseen = f"chart {key}", lazy and key in st.session_state and not st.session_state[key].get("seen")
        chart: dict[str, Any] = {"outdated": True}
        marker: list[float] = []
        if not unseen or recall(cache, same) is not None:
            chart, marker = packed() if same is None else remember(cache, same, packed, size=1)
        data = chart | {"description": description, "clickable": on_click is not None}
        # Registered at each use, since a registration lasts only as long as Streamlit's runtime, and tests have many.
        mount = st.components.v2.component("live_chart", js=_SCRIPT, isolate_styles=False)
        with st.container(gap=None) if tracks else nullcontext():
            height = chart.get("height", "content")
            mount(key=key, data=data, height=height, on_clicked_change=clicked, on_seen_change=lambda: None)
            if marker:
                stops = {f"w_{name}": _stops(name, track) for name, track in (tracks or {}).items()}
                where = json.dumps({"place": place or marker, "stops": stops}, ensure_ascii=False)
                st.html(f'<span hidden data-marker="{html.escape(where)}"></span>')

    # A chart catches up alone. A run of the whole page would break a download that was clicked just after scrolling.
    (st.fragment(draw) if lazy else draw)()


def _packed(figure: go.Figure | str, tracked: bool) -> tuple[dict[str, Any], list[float]]:
    """The chart, and apart from it the marker's place, if that is `tracked`."""
    if isinstance(figure, str):
        return {"html": figure}, []
    figure.layout.template = None  # the script takes one from the page's theme
    content, place = figure.to_dict(), []
    if tracked and (marker := next((trace for trace in content["data"] if trace.get("uid") == "marker"), None)):
        place = [marker["x"].pop(), marker["y"].pop()]
    return {"figure": to_json_plotly(content), "height": content["layout"]["height"]}, place


def _stops(name: str, track: Track) -> dict[str, list[float]]:
    steps = slider_steps(name)
    return dict(zip(steps, track(list(steps.values())).round(4).tolist(), strict=True))
