"""The decision tree of the regimes."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from otcore.models import OptimalTransport
from otcore.plots.style import ACCENT, NEUTRAL, REGIME_COLORS, curve, dots, figure, translucent
from otcore.regimes import classify
from otcore.sample import Sample
from otcore.teaching import LEAVES, Leaf, find_leaf
from otcore.teaching._roadmap import DASHED

__all__ = ["condition_html", "roadmap_figure"]

_COLUMNS = (0.075, 0.235, 0.35)  # the centres of the γ and ε nodes, and the left edge of the leaves
_RIGHT = 0.88
_HALF = 0.4


def roadmap_figure(sample: Sample, model: OptimalTransport, period: str = "day") -> go.Figure:
    """The tree, with the path of `model` lit. Each leaf is covered by markers whose `customdata` is its key."""
    lit = find_leaf(sample, model)
    regime = classify(sample, model.rho, model.gamma, model.eps)
    rows = _rows()
    shapes: list[dict[str, Any]] = []
    notes: list[dict[str, Any]] = []
    # The lit branches come last, so that they lie on top.
    for path in sorted(filter(None, rows), key=lambda path: lit.path[: len(path)] == path):
        on, depth, y = lit.path[: len(path)] == path, len(path) - 1, rows[path]
        left = _COLUMNS[depth - 1] + 0.05 if depth else 0.0
        shapes.append(_branch(left, rows[path[:-1]], _COLUMNS[depth] - 0.05 * (depth < 2), y, on))
        if depth < 2:
            shapes.append(_box(_COLUMNS[depth] - 0.05, _COLUMNS[depth] + 0.05, y, ACCENT if on else NEUTRAL, on))
            notes.append(_label(_COLUMNS[depth], y, condition_html(path[-1]), on))
    for leaf in LEAVES:
        on, y = leaf is lit, rows[leaf.path]
        kind = regime.kind if on else leaf.kind
        shapes.append(_box(_COLUMNS[2], _RIGHT, y, REGIME_COLORS[kind] if kind else NEUTRAL, on))
        notes.append(_label(_COLUMNS[2] + 0.008, y, condition_html(leaf.path[2]), on) | {"xanchor": "left"})
        notes.append(_label(_RIGHT - 0.008, y, leaf.title, on) | {"xanchor": "right"})
    start_y, end_y = (next(rows[leaf.path] for leaf in LEAVES if leaf.key == key) for key in DASHED)
    color, bend = ACCENT if lit.key == DASHED[0] else NEUTRAL, _RIGHT + 0.04
    head = {"symbol": "arrow-left", "size": [0, 0, 0, 13], "color": color, "opacity": 1, "line": {"width": 0}}
    arrow = curve([_RIGHT, bend, bend, _RIGHT + 0.003], [start_y, start_y, end_y, end_y], color, 2.5, "dash")
    arrow |= {"mode": "lines+markers", "marker": head, "hoverinfo": "skip", "showlegend": False}
    floor = f"<br>{regime.eps_floor:.2g}" if lit.key == DASHED[0] else ""
    through = _label(bend, (start_y + end_y) / 2, f"<u>ε</u>{floor}", bool(floor))
    notes.append(through | {"xanchor": "left", "xshift": 2, "font": {"size": 15}})
    for x, word in zip((*_COLUMNS[:2], _COLUMNS[2] + 0.06), ("Fiber size", "Mass", "Radius"), strict=True):
        notes.append(_label(x, -0.85, word, False) | {"font": {"size": 12}})
    keys = {kind.capitalize(): color for kind, color in REGIME_COLORS.items()} | {f"Needs a {period} inside": NEUTRAL}
    legend = [
        dots([None], [None], {"symbol": "square", "size": 13, "color": translucent(color, 0.6)}, name=name)
        for name, color in keys.items()
    ]
    hidden = {"visible": False, "fixedrange": True}
    return figure(
        [arrow, *legend, *(_target(leaf, rows[leaf.path]) for leaf in LEAVES)],
        550,
        xaxis=hidden | {"range": [-0.005, 1.01]},
        yaxis=hidden | {"range": [max(rows.values()) + 0.55, -1.2]},
        shapes=shapes,
        annotations=notes,
        margin={"l": 0, "r": 0, "t": 0, "b": 30},
        legend={"orientation": "h", "x": 0, "y": 0, "yanchor": "top", "itemclick": False, "itemdoubleclick": False},
        dragmode=False,
    )


def condition_html(text: str) -> str:
    """A condition of the tree as HTML.

    Examples
    --------
    >>> condition_html("ρ < ρ_min")
    'ρ &lt; ρ<sub>min</sub>'
    """
    text = text.replace("<", "&lt;").replace(">", "&gt;")
    return text.replace("_min", "<sub>min</sub>").replace("_max", "<sub>max</sub>")


def _rows() -> dict[tuple[str, ...], float]:
    """The height of each node: the leaves in order, with a gap between families, and each fork amid its leaves."""
    rows: dict[tuple[str, ...], float] = {}
    y = -1.0
    for before, leaf in zip((LEAVES[0], *LEAVES), LEAVES, strict=False):
        y += 1 + 0.25 * (before.path[:2] != leaf.path[:2]) + 0.25 * (before.path[0] != leaf.path[0])
        rows[leaf.path] = y
    for depth in (2, 1, 0):
        for fork in dict.fromkeys(leaf.path[:depth] for leaf in LEAVES):
            rows[fork] = float(np.mean([y for path, y in rows.items() if path[:-1] == fork]))
    return rows


def _branch(x0: float, y0: float, x1: float, y1: float, on: bool) -> dict[str, Any]:
    middle = (x0 + x1) / 2
    line = {"color": ACCENT, "width": 4} if on else {"color": translucent(NEUTRAL, 0.6), "width": 1.5}
    return {"type": "path", "path": f"M{x0},{y0} C{middle},{y0} {middle},{y1} {x1},{y1}", "line": line}


def _box(left: float, right: float, y: float, color: str, on: bool) -> dict[str, Any]:
    top, bottom, dx, dy = y - _HALF, y + _HALF, 0.012, 0.18
    outline = (
        f"M{left + dx},{top} H{right - dx} Q{right},{top} {right},{top + dy} V{bottom - dy} "
        f"Q{right},{bottom} {right - dx},{bottom} H{left + dx} Q{left},{bottom} {left},{bottom - dy} "
        f"V{top + dy} Q{left},{top} {left + dx},{top} Z"
    )
    line = {"color": color if on else translucent(color, 0.5), "width": 3 if on else 1}
    return {"type": "path", "path": outline, "fillcolor": translucent(color, 0.35 if on else 0.12), "line": line}


def _label(x: float, y: float, text: str, on: bool) -> dict[str, Any]:
    return {"x": x, "y": y, "text": f"<b>{text}</b>" if on else text, "showarrow": False, "font": {"size": 14}}


def _target(leaf: Leaf, y: float) -> dict[str, Any]:
    xs = np.linspace(_COLUMNS[2] + 0.02, _RIGHT - 0.02, 24).tolist()
    hidden = {"marker": {"opacity": 0}}
    words = {
        "customdata": [leaf.key] * len(xs),
        "hovertemplate": condition_html(", ".join(leaf.path)) + "<extra></extra>",
    }
    return (
        dots(xs, [y] * len(xs), {"opacity": 0, "size": 26}, selected=hidden, unselected=hidden, showlegend=False)
        | words
    )
