"""The figures of a `Comparison`."""

import pandas as pd
import plotly.graph_objects as go

from otcore.evaluation.compare import Comparison
from otcore.models import EqualWeight, OptimalTransport, Robust, RobustConditional
from otcore.plots._largest_weights import largest_weights
from otcore.plots.style import MARGIN, NEUTRAL, curve, figure, model_color
from otcore.text import escape_html, shortened

__all__ = ["cumulative_figure", "weights_figure"]

_DASHES: dict[type, str] = {EqualWeight: "dot", Robust: "dash", RobustConditional: "dashdot"}


def weights_figure(comparison: Comparison, most: int = 20) -> go.Figure:
    """A panel of bars for each model, over the `most` assets with the largest weight in any of them.

    No panel shows a smaller weight than one that it leaves out: such a weight is a dot, and counts with the rest.
    """
    weights = 100 * comparison.weights
    listed, folded = largest_weights(weights, most)
    shown = listed.mask(folded, 0.0)
    names = [escape_html(str(asset)) for asset in shown.index]
    ticks = [escape_html(shortened(asset, 18)) for asset in shown.index]
    low, high = min(shown.min(axis=None), 0.0), max(shown.max(axis=None), 0.0)
    room = max(0.65, 0.11 * shown.shape[1]) * (high - low) or 1.0  # for the numbers at the bars' ends
    step = room * 1.25 + high - low + room * (low < -0.05)
    rows = list(range(len(shown)))
    others = len(weights) - len(shown)
    # The panels share one pair of axes, each shifted by `step`: a subplot apiece takes several times as long to draw.
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": escape_html(label),
            "base": place * step,
            "x": values.tolist(),
            "y": rows,
            "text": [
                "" if abs(x) < 0.05 else "·" if dot else f"{x:.1f}"
                for x, dot in zip(listed[label], folded[label], strict=True)
            ],
            "customdata": [f"{name}: {x:.2f} %" for name, x in zip(names, listed[label], strict=True)],
            "textposition": "outside",
            "constraintext": "none",
            "cliponaxis": False,
            "marker": {"color": model_color(str(label))},
            "hovertemplate": "%{customdata}",
        }
        for place, (label, values) in enumerate(shown.items())
    ]
    starts = [place * step for place in range(len(traces))]
    if others:  # as numbers, since their bars would dwarf the rest
        rest = [f"<i>{x:z.1f}</i>" for x in weights.sum() - shown.sum()]
        traces.append(
            {"type": "scatter", "mode": "text", "x": starts, "y": [len(rows)] * len(starts), "text": rest}
            | {"textposition": "middle right", "hoverinfo": "skip"}
        )
        rows, ticks = (
            [*rows, len(rows)],
            [*ticks, f"{others} more" + ", and ·" * bool((folded & (listed.abs() >= 0.05)).any(axis=None))],
        )
    return figure(
        traces,
        height=50 + 20 * max(len(rows), 3),
        margin={"l": 20 + 8 * max(map(len, ticks)), "r": 10, "t": 30, "b": 10},
        barmode="overlay",
        showlegend=False,
        xaxis={
            "side": "top",
            "tickvals": starts,
            "ticktext": [f"<b>{escape_html(label)}</b>" for label in shown.columns],
            "ticklabelposition": "outside right",
            "tickangle": 0,
            "range": [low - room * (low < -0.05) - 0.02 * step, starts[-1] + high + room],
            "showgrid": True,
            "zeroline": False,
            "fixedrange": True,
        },
        yaxis={"tickvals": rows, "ticktext": ticks, "range": [len(rows) - 0.4, -0.6], "fixedrange": True}
        | {"showgrid": False, "zeroline": False, "automargin": True},
    )


def cumulative_figure(comparison: Comparison, start: pd.Timestamp) -> go.Figure:
    """The compounded return of each portfolio from the close of `start`."""
    cumulative = comparison.cumulative
    dates = [f"{date:%Y-%m-%d}" for date in (start, *cumulative.index)]
    traces = []
    for label, solution in comparison.solutions.items():
        width = 3.5 if isinstance(solution.model, OptimalTransport) else 1.6
        y, color, dash = [0.0, *cumulative[label].round(4)], model_color(label), _DASHES.get(type(solution.model))
        traces.append(curve(dates, y, color, width, dash, name=escape_html(label), hovertemplate="%{y:.2f} %"))
    return figure(
        traces,
        margin=MARGIN,
        hovermode="x unified",
        showlegend=True,
        yaxis={"title": {"text": "Cumulative return (%)"}, "zerolinecolor": NEUTRAL, "automargin": True},
        xaxis={"type": "date", "automargin": True},
    )
