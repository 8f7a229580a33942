"""Figures of what the adversary does."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from otcore.evaluation import adversary
from otcore.evaluation.adversary import Attack
from otcore.plots.style import (
    ACCENT,
    INSIDE,
    NEUTRAL,
    PULLED,
    PUSHED,
    SIZED_LEGEND,
    curve,
    dots,
    figure,
    marker_sizes,
    titled,
    translucent,
)
from otcore.text import escape_html

__all__ = [
    "asset_moves_figure",
    "budget_figure",
    "distribution_figure",
    "moves_figure",
    "picks_figure",
    "stages_figure",
]

ROLE_STYLES = {
    adversary.KEPT: (INSIDE, "circle"),
    adversary.PULLED: (PULLED, "diamond"),
    adversary.PUSHED: (PUSHED, "x"),
}
BUDGET_PARTS = {
    "pulling": ("Pull", PULLED),
    "pushing": ("Push", PUSHED),
    "moving": ("Move returns", ACCENT),
}
_MOST_ASSETS = 15
_LABELLED: dict[str, Any] = {"type": "bar", "textposition": "outside", "cliponaxis": False}


def budget_figure(attack: Attack, period: str = "day") -> go.Figure:
    """The split of ρ between pulling days in, pushing days out and moving returns."""
    spent = float(attack.budget.sum())
    shares = attack.budget / spent if spent > 0 else attack.budget * 0
    names = [f"Pulling {period}s in", f"Pushing {period}s out", "Moving returns"]
    texts = [f"{100 * shares[part]:.0f} % ({round(attack.budget[part], 7):.2g})" for part in BUDGET_PARTS]
    colors = [color for _, color in BUDGET_PARTS.values()]
    return _bars(names, shares, texts, colors, "Share of the budget spent (cost, in units of ρ)")


def stages_figure(attack: Attack, period: str = "day") -> go.Figure:
    """The portfolio's loss on all days, and after each thing that the adversary does."""
    names = [f"All {period}s", f"The nearest {period}s", f"The {period}s it picks", "… with moved returns"]
    losses, colors = attack.stages["loss"], [NEUTRAL, INSIDE, PULLED, ACCENT]
    return _bars(names, losses, [f"{loss:.3g}" for loss in losses], colors, "Loss of your portfolio")


def picks_figure(attack: Attack, period: str = "day") -> go.Figure:
    """Along time: the probability that the adversary gives each day, above the return that followed that day."""
    days = attack.days
    hover = "%{x|%Y-%m-%d}" if isinstance(days.index, pd.DatetimeIndex) else "%{x}"
    hover += (
        "<br>Probability %{customdata[0]:.2%}<br>Return %{customdata[1]:.2f} %<br>In the fiber: %{customdata[2]:.0%}"
    )
    outside = (translucent(NEUTRAL, 0.45), "circle")
    traces: list[dict[str, Any]] = []
    for role, (color, symbol) in ({adversary.OUTSIDE: outside} | ROLE_STYLES).items():
        if (chosen := days[days["role"] == role]).empty:
            continue
        shared = {
            "type": "scatter",
            "mode": "markers",
            "x": chosen.index,
            "name": f"{role.capitalize()} ({len(chosen)})",
            "legendgroup": role,
            "marker": {"color": color, "symbol": symbol, "size": 4 if role == adversary.OUTSIDE else 7},
            "customdata": chosen[["probability", "return", "share"]].to_numpy(),
            "hovertemplate": hover + f"<extra>{role}</extra>",
        }
        sizes = marker_sizes(days["prior"].to_numpy(), 4 if role == adversary.OUTSIDE else 7)[days["role"] == role]
        weighed = {"color": color, "symbol": symbol, "size": sizes, "line": {"width": 0}}
        traces.append(shared | {"y": chosen["return"].to_numpy(), "yaxis": "y2", "marker": weighed})
        if role != adversary.OUTSIDE:
            heights = chosen["probability"].to_numpy()
            stems = {"symmetric": False, "array": 0 * heights, "arrayminus": heights, "width": 0, "thickness": 1}
            traces.append(shared | {"y": heights, "error_y": stems | {"color": color}, "showlegend": False})
    return figure(
        traces,
        360,
        legend=SIZED_LEGEND,
        xaxis={"anchor": "y2"},
        yaxis=titled("Probability", tickformat=".1%", domain=[0.64, 1], rangemode="tozero"),
        yaxis2=titled(f"Return the next {period} (%)", domain=[0, 0.57]),
    )


def moves_figure(attack: Attack) -> go.Figure:
    """How far the portfolio's return moves on each picked day."""
    traces = []
    for role, (color, symbol) in ROLE_STYLES.items():
        if (atoms := attack.atoms[attack.atoms["role"] == role]).empty:
            continue
        words = {
            "name": "Partly pushed out" if role == adversary.PUSHED else role.capitalize(),
            "text": [escape_html(label) for label in atoms.index.astype(str)],
            "customdata": atoms[["after", "probability"]].to_numpy(),
            "hovertemplate": "%{text}<br>%{x:.2f} % → %{customdata[0]:.2f} %<br>Probability %{customdata[1]:.2%}",
        }
        before, marker = atoms["before"].to_numpy(), {"color": color, "symbol": symbol, "size": 8, "opacity": 0.8}
        traces.append(dots(before, atoms["after"].to_numpy() - before, marker, **words))
    yaxis = titled("Moved by (percentage points)", rangemode="tozero")
    return figure(traces, 320, xaxis=titled("Portfolio return as it happened (%)"), yaxis=yaxis, showlegend=True)


def distribution_figure(attack: Attack, period: str = "day") -> go.Figure:
    """The distribution of the portfolio's return: over all days, on the nearest ones, and in the worst case."""
    days, atoms = attack.days, attack.atoms
    reach = np.r_[days["return"][days["nearest"] > 0], atoms["after"], np.quantile(days["return"], [0.005, 0.995])]
    edges = np.histogram_bin_edges(reach, 22)
    laws = {
        f"All {period}s": (days["return"], days["prior"], NEUTRAL, 0.0),
        f"Before: nearest {period}s": (days["return"], days["nearest"], INSIDE, 0.18),
        "After: worst case": (atoms["after"], atoms["probability"], ACCENT, 0.3),
    }
    traces = []
    for name, (returns, chances, color, opacity) in laws.items():
        steps = np.r_[0, np.repeat(np.histogram(returns, edges, weights=chances)[0], 2), 0]
        outline = curve(np.repeat(edges, 2), steps, color, 2, None if opacity else "dot", name=name)
        traces.append(
            outline | {"fill": "tozeroy", "fillcolor": translucent(color, opacity), "hovertemplate": "%{y:.1%}"}
        )
    yaxis = titled("Probability", tickformat=".0%")
    return figure(traces, 320, xaxis=titled(f"Portfolio return (% a {period})"), yaxis=yaxis, hovermode="x")


def asset_moves_figure(attack: Attack) -> go.Figure:
    """The assets whose returns are moved most, with their weights."""
    moves = attack.asset_moves.nlargest(_MOST_ASSETS)
    moves = moves[moves >= 1e-4 * moves.max()]
    weights = attack.solution.weights[moves.index]
    bar = _LABELLED | {
        "x": list(range(len(moves))),
        "y": moves.to_numpy(),
        "marker": {"color": ACCENT},
        "text": [f"{100 * weight:.0f} %" for weight in weights],
        "hovertemplate": "Moved by %{y:.3f} points<br>Weight %{text}<extra></extra>",
    }
    xaxis = titled("Asset, with its weight on the bar", tickvals=bar["x"], ticktext=[*map(escape_html, moves.index)])
    return figure([bar], 280, xaxis=xaxis, yaxis=titled("Typical move (percentage points)", rangemode="tozero"))


def _bars(names: list[str], values: pd.Series, texts: list[str], colors: list[str], title: str) -> go.Figure:
    bar = _LABELLED | {"orientation": "h", "y": names, "x": values.tolist(), "text": texts, "hoverinfo": "skip"}
    low, high = min(values.min(), 0), max(values.max(), 0)
    room = 0.35 * (high - low) or 1.0
    xaxis = titled(title, range=[low - room * (low < 0), high + room], showticklabels=False)
    margin = {"l": 10, "r": 10, "t": 5, "b": 10}
    return figure(
        [bar | {"marker": {"color": colors}}], 200, xaxis=xaxis, yaxis={"autorange": "reversed"}, margin=margin
    )
