"""The days of the window and their place relative to the fiber."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from otcore import OptimalTransport, Sample, fiber_days
from otcore._checks import Floats
from otcore.plots.style import (
    ACCENT,
    INSIDE,
    MARGIN,
    NEUTRAL,
    PULLED,
    SIZED_LEGEND,
    dots,
    figure,
    marker_sizes,
    titled,
    translucent,
)
from otcore.text import escape_html

__all__ = ["distance_figure", "probability_figure", "space_figure"]

_FIBER = {"type": "scatter", "mode": "lines", "fill": "toself", "hoverinfo": "skip", "showlegend": False} | {
    "fillcolor": translucent(INSIDE, 0.12),
    "line": {"color": INSIDE, "width": 1.2},
}


def space_figure(
    sample: Sample, model: OptimalTransport, scales: pd.Series, shown: Sequence[Hashable], period: str = "day"
) -> go.Figure:
    """The days over the one or two covariates `shown`, with x0 and the outline of the fiber.

    `scales` are the divisors of the sample's covariates, which bring the axes back to their own units.
    A single covariate is drawn against the assets' mean return in the next period.
    """
    own, center, reach = sample.covariates * scales, sample.x0 * scales, _radius(sample, model) * scales
    first, last = shown[0], shown[-1]
    if len(shown) > 1:
        y, title, y0 = own[last].to_numpy(), escape_html(str(last)), center[last]
        angles = np.linspace(0, 2 * np.pi, 61)
        outline = {"x": center[first] + reach[first] * np.cos(angles), "y": y0 + reach[last] * np.sin(angles)}
    else:
        y, title, y0 = sample.returns.mean(axis=1).to_numpy(), f"Mean return of the next {period} (%)", 0.0
        corners = np.array([-1, 1, 1, -1, -1])
        outline = {
            "x": center[first] + reach[first] * corners,
            "y": np.where(np.roll(corners, 1) > 0, y.max(), y.min()),
        }
    state: dict[str, Any] = {"type": "scatter", "mode": "markers", "name": "x₀", "x": [center[first]], "y": [y0]}
    state["marker"] = {"symbol": "star", "size": 17, "color": ACCENT, "line": {"color": "white", "width": 1}}
    return figure(
        [_FIBER | outline, *_days(sample, model, own[first].to_numpy(), y), state],
        margin=MARGIN,
        legend=SIZED_LEGEND,
        xaxis={"title": {"text": escape_html(str(first))}, "zeroline": False, "automargin": True},
        yaxis={"title": {"text": title}, "zeroline": False, "automargin": True},
    )


def distance_figure(sample: Sample, model: OptimalTransport) -> go.Figure:
    """Each day's distance from x0 along time, with the fiber as a band."""
    when = _labels(sample)
    radius = _radius(sample, model)
    band = {"x": when[[0, -1, -1, 0, 0]].tolist(), "y": [0, 0, radius, radius, 0]}
    distances = np.sqrt(sample.costs) if sample.cost == "squared" else sample.costs
    return figure(
        [_FIBER | band, *_days(sample, model, when, distances)],
        margin=MARGIN,
        legend=SIZED_LEGEND,
        xaxis={"automargin": True},
        yaxis={"title": {"text": "Distance from x₀ (scaled)"}, "rangemode": "tozero", "automargin": True},
    )


def probability_figure(sample: Sample, model: OptimalTransport) -> go.Figure:
    """The probability of each day along time, coloured by its place relative to the fiber."""
    when, hover = _labels(sample), "%{x}: %{y:.3%}"
    bars = [
        {"type": "bar", "x": when[at], "y": sample.probability[at], "name": name, "hovertemplate": hover}
        | {"marker": {"color": marker["color"], "line": {"width": 0}}}
        for name, at, marker in _groups(sample, model)
    ]
    yaxis = titled(f"Weight of the {sample.period}", tickformat=".2~%")
    return figure(bars, 220, margin=MARGIN, barmode="overlay", bargap=0, yaxis=yaxis, showlegend=False)


def _radius(sample: Sample, model: OptimalTransport) -> float:
    return model.gamma**0.5 if sample.cost == "squared" else model.gamma


def _labels(sample: Sample) -> np.ndarray:
    index = sample.covariates.index
    if isinstance(index, pd.DatetimeIndex):
        return np.datetime_as_string(index.tz_localize(None).to_numpy(), "D")
    return np.arange(len(index))


def _groups(sample: Sample, model: OptimalTransport) -> list[tuple[str, np.ndarray, dict[str, Any]]]:
    days = fiber_days(sample, model.gamma, model.eps)
    inside, pulled = days["inside"].to_numpy(), days["pulled"].to_numpy() > 0
    groups = (
        ("Outside", ~inside & ~pulled, {"color": translucent(NEUTRAL, 0.55), "size": 4}),
        ("Pulled in", pulled, {"color": PULLED, "size": 6, "symbol": "diamond"}),
        ("In the fiber", inside, {"color": INSIDE, "size": 7}),
    )
    return [(f"{name} ({at.sum()})", at, marker) for name, at, marker in groups if at.any()]


def _days(sample: Sample, model: OptimalTransport, x: np.ndarray, y: Floats) -> list[dict[str, Any]]:
    labels, chances = _labels(sample), sample.probability
    hover = "%{text}, weight %{customdata:.3%}<extra>%{fullData.name}</extra>"
    return [
        dots(x[at], y[at], marker | {"size": marker_sizes(chances, marker["size"])[at], "line": {"width": 0}})
        | {"name": name, "text": labels[at], "customdata": chances[at], "hovertemplate": hover}
        for name, at, marker in _groups(sample, model)
    ]
