"""The toy market as a film, in type large enough for a projector."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from otcore.errors import DataError
from otcore.evaluation import adversary
from otcore.plots.style import NEUTRAL, REGIME_COLORS, figure, translucent
from otcore.plots.worst_case import BUDGET_PARTS, ROLE_STYLES
from otcore.regimes import RegimeKind
from otcore.teaching import Scene

__all__ = ["lesson_figure"]

_TYPE = {"size": 17}
_STATES, _RETURNS = (0.0, 7.4), (-2.7, 2.9)
_BEYOND = 0.22  # a pushed day stops just outside the fiber; it is drawn this far out to be seen
_ASSET_COLORS = ("#CC79A7", "#F0E442")
_FRAME_MS = 750


def lesson_figure(scenes: Sequence[Scene], opens_on: int = 0) -> go.Figure:
    """The days, the fiber and the adversary's moves, with a frame for each scene and a button that plays them.

    It shows the scene `opens_on` until then.
    """
    if opens_on not in range(len(scenes)):
        raise DataError("Give at least one scene, and open on one of them, counted from 0.")
    by_radius = len({scene.model.rho for scene in scenes}) > 1 or len(scenes) == 1
    frames = [
        {"name": str(place), "data": _traces(scene, by_radius), "layout": {"title": _title(scene)}}
        for place, scene in enumerate(scenes)
    ]
    sample = scenes[0].sample
    fixed = {"fixedrange": True, "tickfont": _TYPE}
    states = fixed | {"range": _STATES, "title": {"text": sample.x0.index[0], "font": _TYPE, "standoff": 4}, "dtick": 1}
    returns = fixed | {"range": _RETURNS, "domain": [0, 0.7], "dtick": 1}
    bars = ["Portfolio", "Budget ρ"] if by_radius else ["Portfolio"]
    layout = {
        "title": _title(scenes[opens_on]),
        "xaxis": states | {"domain": [0, 0.485]},
        "xaxis2": states | {"domain": [0.515, 1], "anchor": "y2"},
        "yaxis": returns | {"title": {"text": "Next day's return (%)", "font": _TYPE}},
        "yaxis2": returns | {"anchor": "x2", "showticklabels": False},
        "xaxis3": {"range": [0, 1], "visible": False, "fixedrange": True, "anchor": "y3"},
        "yaxis3": fixed
        | {"domain": [0.8 if by_radius else 0.9, 1], "anchor": "x3", "showgrid": False, "zeroline": False}
        | {"tickvals": list(range(len(bars))), "ticktext": bars, "range": [len(bars) - 0.5, -0.5]},
        "annotations": [
            {"text": f"<b>{asset}</b>", "font": {"size": 20}, "showarrow": False, "yanchor": "bottom"}
            | {"xref": f"x{axis} domain", "yref": f"y{axis} domain", "x": 0.5, "y": 1}
            for asset, axis in zip(sample.assets, ("", "2"), strict=True)
        ],
        "barmode": "stack",
        "uniformtext": {"minsize": 15, "mode": "hide"},
        "showlegend": False,
        "dragmode": False,
        "margin": {"l": 90, "r": 10, "t": 46, "b": 130 if len(scenes) > 1 else 50},
    }
    controls = _controls(scenes, by_radius, opens_on) if len(scenes) > 1 else {}
    result = figure(frames[opens_on]["data"], 570, **layout, **controls)
    result.frames = frames
    return result


def _title(scene: Scene) -> dict[str, Any]:
    held = scene.fiber_mass * len(scene.sample)
    if scene.solution is not None:
        value = f"{scene.solution.value:.2f}".replace("-", "−")
        text = f"{'Worst-case loss' if scene.model.rho else 'Loss'} {value} · {held:.2g} days in the fiber"
    elif scene.regime.kind is RegimeKind.UNINFORMATIVE:
        text = "Worst-case loss ∞ · only a sliver in the fiber"
    else:
        needed = max(scene.model.eps * len(scene.sample), 1)
        text = f"Only {np.floor(10 * held + 1e-9) / 10:g} of {needed:.2g} days reach the fiber"
    return {"text": text, "font": {"size": 22, "weight": 700}, "x": 0, "y": 0.985, "yanchor": "top", "pad": {"l": 4}}


def _traces(scene: Scene, with_budget: bool) -> list[dict[str, Any]]:
    """The same traces in the same order for every scene, as Plotly's animation needs."""
    traces = []
    for asset, axis in zip(scene.sample.assets, ("", "2"), strict=True):
        traces += [{"type": "scatter", "xaxis": f"x{axis}", "yaxis": f"y{axis}", "hoverinfo": "skip"} | trace
                   for trace in _panel(scene, asset)]  # fmt: skip
    for asset, color in zip(scene.sample.assets, _ASSET_COLORS, strict=True):
        weight = float(scene.solution.weights[asset]) if scene.solution else 0.0
        traces.append(_bar(0, weight, f"{asset} {100 * weight:.0f} %", color))
    empty = REGIME_COLORS[scene.regime.kind]
    traces.append(_bar(0, float(scene.solution is None), f"None: {scene.regime.kind}", empty))
    for part, (name, color) in BUDGET_PARTS.items() if with_budget else ():
        share = scene.budget[part] / scene.model.rho if scene.model.rho else 0.0
        traces.append(_bar(1, share, name, color, f"{name}: {100 * share:.0f} %"))
    if with_budget:
        traces.append(_bar(1, float(not scene.model.rho), "Nothing to spend", "#D5D8DC"))
    return traces


def _bar(row: int, share: float, text: str, color: str, hover: str = "") -> dict[str, Any]:
    return {
        "type": "bar",
        "orientation": "h",
        "xaxis": "x3",
        "yaxis": "y3",
        "x": [share],
        "y": [row],
        "text": [text if share > 0.005 else ""],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": _TYPE | {"color": "black"},  # on an opaque bar, so it reads in both themes
        "marker": {"color": color},
        "hovertemplate": f"{hover or text}<extra></extra>",
    }


def _panel(scene: Scene, asset: str) -> list[dict[str, Any]]:
    sample, moves, name = scene.sample, scene.moves, scene.sample.x0.index[0]
    states, returns = sample.covariates[name].to_numpy(), sample.returns[asset].to_numpy()
    today, radius = float(sample.x0[name]), np.sqrt(scene.model.gamma)
    (left, right), (low, high) = today + np.array([-radius, radius]), _RETURNS
    green = ROLE_STYLES[adversary.KEPT][0]
    traces = [
        {
            "x": [left, left, right, right],
            "y": [low - 1, high + 1, high + 1, low - 1],
            "mode": "lines",
            "fill": "toself",
        }
        | {"fillcolor": translucent(green, 0.13), "line": {"color": translucent(green, 0.7), "width": 1.5}},
        {"x": [today] * 3, "y": [low, high - 0.55, high - 0.55], "mode": "lines+text", "text": ["", "", "today"]}
        | {"textposition": "top center", "textfont": _TYPE, "line": {"color": NEUTRAL, "dash": "dot", "width": 1.5}},
        {"x": states, "y": returns, "mode": "markers", "hoverinfo": "x+y"}
        | {"marker": {"size": 13, "color": translucent(NEUTRAL, 0.45), "line": {"color": NEUTRAL, "width": 1.5}}},
    ]
    for role, (color, _) in ROLE_STYLES.items():
        pieces = moves[moves["role"] == role]
        source, ends = pieces["source"].to_numpy(), pieces[name].to_numpy()
        if role == adversary.PUSHED:
            ends = ends + _BEYOND * np.sign(ends - today)
        start, end = np.c_[states[source], returns[source]], np.c_[ends, pieces[asset]]
        sizes = 20 * np.sqrt(pieces["share"].to_numpy())
        dots = {"size": np.maximum(sizes, 6).tolist(), "color": color, "opacity": 1, "line": {"width": 0}}
        traces += [{"x": end[:, 0], "y": end[:, 1], "mode": "markers", "marker": dots}]
        traces += [_arrows(start, end, sizes, BUDGET_PARTS["moving"][1] if role == adversary.KEPT else color)]
    # With no answer the sliver has no worst place: it is drawn leaving the picture.
    count = int(scene.regime.kind is RegimeKind.UNINFORMATIVE)
    nearest = np.where(sample.costs > scene.model.gamma, sample.costs, np.inf).argmin()
    start, end = np.array([[states[nearest], returns[nearest]]] * count), np.array([[today, low]] * count)
    sliver = _arrows(start.reshape(-1, 2), end.reshape(-1, 2), np.zeros(count), REGIME_COLORS[RegimeKind.UNINFORMATIVE])
    caption = {"x": [left] * count, "y": [low + 0.4] * count, "text": ["a sliver, to −∞ "] * count, "textfont": _TYPE}
    return [*traces, sliver, caption | {"mode": "text", "textposition": "middle left"}]


def _arrows(start: np.ndarray, end: np.ndarray, clearance: np.ndarray, color: str) -> dict[str, Any]:
    x: list[Any] = []
    y: list[Any] = []
    heads: list[float] = []
    gaps: list[float] = []
    for a, b, size in zip(start, end, clearance, strict=True):
        if (length := np.hypot(*(b - a))) > 0.05:
            x += [a[0], b[0], None]
            y += [a[1], b[1], None]
            heads += [0, 13 if length > 0.3 else 0, 0]
            gaps += [0, size / 2, 0]
    head = {"symbol": "arrow", "angleref": "previous", "size": heads, "standoff": gaps, "color": color, "opacity": 1}
    line = {"color": color, "width": 3}
    return {"x": x, "y": y, "mode": "lines+markers", "line": line, "marker": head | {"line": {"width": 0}}}


def _controls(scenes: Sequence[Scene], by_radius: bool, opens_on: int) -> dict[str, Any]:
    def jump(milliseconds: int) -> dict[str, Any]:
        return {"mode": "immediate", "frame": {"duration": milliseconds, "redraw": True}, "transition": {"duration": 0}}

    values = [scene.model.rho if by_radius else scene.model.gamma for scene in scenes]
    buttons = [
        {"label": "▶ Play", "method": "animate", "args": [None, jump(_FRAME_MS) | {"fromcurrent": True}]},
        {"label": "Pause", "method": "animate", "args": [[None], jump(0)]},
    ]
    below = {"y": -0.15, "yanchor": "top", "xanchor": "left"}
    menu = {
        "type": "buttons",
        "direction": "left",
        "buttons": buttons,
        "showactive": False,
        "x": 0,
        "pad": {"t": 0, "l": -85},
    }
    menu |= {"font": {"size": 18, "color": "#1F2933"}, "bgcolor": "#F4FAFF", "bordercolor": NEUTRAL}
    steps = [
        {"label": f"{value:.3g}", "method": "animate", "args": [[str(place)], jump(0)]}
        for place, value in enumerate(values)
    ]
    reading = {
        "prefix": "Budget ρ = " if by_radius else "Fiber size γ = ",
        "font": {"size": 20},
        "xanchor": "right",
        "offset": 8,
    }
    slider = {
        "steps": steps,
        "active": opens_on,
        "currentvalue": reading,
        "x": 0,
        "len": 1,
        "font": {"size": 14},
        "pad": {"t": 4},
        "tickcolor": NEUTRAL,
    }
    return {"updatemenus": [menu | below], "sliders": [slider | below]}
