"""Where a market has data, and where it has gaps."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from otcore._checks import Bools, listed
from otcore.market import Market
from otcore.plots.style import ACCENT, INSIDE, PUSHED, figure
from otcore.text import escape_html, shortened

__all__ = ["coverage"]

_MOST_ROWS, _MOST_MARKS = 70, 300


class _Row(NamedTuple):
    names: list[str]
    known: Bools
    kind: str


def coverage(market: Market) -> go.Figure:
    """A bar from the first to the last value of each series, with its gaps marked. Assets alike share a bar."""
    returns = market.returns.notna()
    returns.iloc[0] |= returns.iloc[min(1, len(returns) - 1)] & (
        not returns.iloc[0].any()
    )  # prices start with no return
    covariates = [
        _Row([str(name)], known.to_numpy(), "Covariates") for name, known in market.covariates.notna().items()
    ]
    assets = _grouped(returns)
    rows = covariates[: _MOST_ROWS // 3] + assets[:_MOST_ROWS]
    days = market.dates.strftime("%Y-%m-%d").to_numpy()
    traces = {
        kind: {"type": "scatter", "name": kind, "x": [], "y": [], "text": [], "hoverinfo": "text"} | style
        for kind, style in _styles(10 if len(rows) < 30 else 7).items()
    }
    for place, row in enumerate(rows):
        if not len(present := np.flatnonzero(row.known)):
            continue
        first, last, who = present[0], present[-1], escape_html(listed(row.names, 6))
        _add(traces[row.kind], [days[first], days[last], None], place, f"{who}<br>{days[first]} to {days[last]}")
        gaps = first + np.flatnonzero(~row.known[first:last])
        _add(traces["Gaps"], list(days[gaps[:: 1 + len(gaps) // _MOST_MARKS]]), place, f"{who}<br>{len(gaps)} missing")
    hidden = sum(len(row.names) for row in covariates + assets) - sum(len(row.names) for row in rows)
    return figure(
        [trace for trace in traces.values() if trace["x"]],
        height=100 + len(rows) * (24 if len(rows) < 30 else 15),
        xaxis={
            "type": "date",
            "showgrid": True,
            "title": {"text": f"{hidden} more series are not drawn" * bool(hidden)},
        },
        yaxis={
            "tickvals": list(range(len(rows))),
            "ticktext": [_label(row.names) for row in rows],
            "range": [len(rows) - 0.4, -0.6],
            "showgrid": False,
            "zeroline": False,
            "automargin": True,
        },
    )


def _styles(width: int) -> dict[str, dict[str, Any]]:
    mark = {"symbol": "line-ns", "size": width + 2, "line": {"color": PUSHED, "width": 2}}
    return {
        "Covariates": {"mode": "lines", "line": {"color": INSIDE, "width": width}},
        "Assets": {"mode": "lines", "line": {"color": ACCENT, "width": width}},
        "Gaps": {"mode": "markers", "marker": mark},
    }


def _grouped(known: pd.DataFrame) -> list[_Row]:
    groups: dict[bytes, _Row] = {}
    for name, column in known.items():
        flags = column.to_numpy()
        groups.setdefault(flags.tobytes(), _Row([], flags, "Assets")).names.append(str(name))
    return sorted(groups.values(), key=lambda row: (-row.known.sum(), -len(row.names)))


def _add(trace: dict[str, Any], days: list[Any], place: int, text: str) -> None:
    trace["x"] += days
    trace["y"] += [place] * len(days)
    trace["text"] += [text] * len(days)


def _label(names: list[str]) -> str:
    return escape_html(shortened(names[0], 25)) + f" and {len(names) - 1} more" * (len(names) > 1)
