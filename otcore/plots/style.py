"""One colour for each model and regime, and the layout that all figures share.

The colours follow Okabe and Ito's palette for colour-blind eyes, and read on a light and on a dark page.
"""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np
import plotly.graph_objects as go

from otcore.losses import LOSSES
from otcore.models import ALL_MODELS, Model, OptimalTransport
from otcore.regimes import RegimeKind

__all__ = ["ACCENT", "INSIDE", "NEUTRAL", "PULLED", "PUSHED", "REGIME_COLORS", "model_color", "translucent"]

ACCENT = "#1580C4"
"""Optimal transport, and the user's own point."""
NEUTRAL = "#8C929B"
"""Whatever is only background."""
INSIDE = "#009E73"
"""Days in the fiber."""
PULLED = "#E69F00"
"""Days that are pulled into it."""
PUSHED = "#D55E00"
"""Days that are pushed out of it."""
SEQUENTIAL = "Viridis"
MARGIN = {"l": 62, "r": 14, "t": 32, "b": 46}  # room for two titled axes and a legend, so Plotly needs no second pass
_LEGEND = {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom"}
SIZED_LEGEND = _LEGEND | {"itemsizing": "constant"}  # for markers from `marker_sizes`

REGIME_COLORS = {
    RegimeKind.INFEASIBLE: "#D55E00",
    RegimeKind.UNINFORMATIVE: "#9467BD",
    RegimeKind.INFORMATIVE: "#009E73",
}
"""The colour of each regime."""
_BASELINE_COLORS = cycle(
    [NEUTRAL, "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#9467BD", "#A6761D", "#AA3377"]
)
_MODEL_COLORS = {kind: ACCENT if kind is OptimalTransport else next(_BASELINE_COLORS) for kind in ALL_MODELS.values()}
_LABEL_COLORS = {kind.label(loss(0)): color for kind, color in _MODEL_COLORS.items() for loss in LOSSES.values()}
_LABEL_COLORS["Recommended"] = "#6A5AE0"


def model_color(model: Model | type | str) -> str:
    """The colour of a model, of its class, or of its label such as "OTCMV".

    Examples
    --------
    >>> model_color("OTCMV"), model_color("OTCMC"), model_color("EW")
    ('#1580C4', '#1580C4', '#8C929B')
    """
    if isinstance(model, str):
        return _LABEL_COLORS.get(model, NEUTRAL)
    return _MODEL_COLORS[model if isinstance(model, type) else type(model)]


def translucent(color: str, alpha: float) -> str:
    """A "#rrggbb" colour with the opacity `alpha`.

    Examples
    --------
    >>> translucent("#ff0000", 0.5)
    'rgba(255,0,0,0.5)'
    """
    red, green, blue = bytes.fromhex(color[1:])
    return f"rgba({red},{green},{blue},{alpha:g})"


def figure(traces: Iterable[Any] = (), height: int = 340, **layout: Any) -> go.Figure:
    """A figure in the shared layout. Plain dicts skip Plotly's validation, which costs more than a solve."""
    result = go.Figure({"data": list(traces), "layout": _layout(height) | layout}, _validate=False)
    result._validate = result.layout._validate = True  # what the caller changes later is checked as usual
    return result


def curve(x: Any, y: Any, color: str, width: float, dash: str | None = None, **options: Any) -> dict[str, Any]:
    """A line, as a trace for `figure`."""
    line = {"color": color, "width": width, "dash": dash}
    return {"type": "scatter", "mode": "lines", "x": x, "y": y, "line": line} | options


def dots(x: Any, y: Any, marker: dict[str, Any], **options: Any) -> dict[str, Any]:
    """Markers, as a trace for `figure`."""
    return {"type": "scatter", "mode": "markers", "x": x, "y": y, "marker": marker} | options


def marker_sizes(probability: Any, usual: float) -> Any:
    """Diameters whose areas follow `probability`, within what can be seen. Equal ones all get `usual`."""
    return np.clip(usual * np.sqrt(probability * len(probability)), 2, 2.5 * usual).round(1)


def titled(title: str, **options: Any) -> dict[str, Any]:
    """An axis with a title, for `figure`."""
    return {"title": {"text": title}, "automargin": True} | options


def _layout(height: int) -> dict[str, Any]:
    return {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "legend": dict(_LEGEND),
        "hovermode": "closest",
    }
