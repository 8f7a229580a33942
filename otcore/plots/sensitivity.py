"""Figures of a parameter map and of a path of weights."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from otcore._checks import Floats
from otcore.evaluation._models_along import models_along
from otcore.evaluation.sensitivity import MEASURES, ParameterMap, Setting, WeightPath
from otcore.evaluation.sensitivity._maps import PARTIAL
from otcore.evaluation.sensitivity._sweep import FAILED
from otcore.evaluation.tuning import PARAMETERS
from otcore.plots.style import ACCENT, NEUTRAL, REGIME_COLORS, SEQUENTIAL, figure, translucent
from otcore.regimes import RegimeKind
from otcore.sample import Sample
from otcore.strategy import Strategy
from otcore.text import escape_html

__all__ = ["PARAMETER_NAMES", "format_value", "map_figure", "path_figure", "point_track"]

PARAMETER_NAMES = {
    "rho": "Ambiguity radius ρ",
    "gamma": "Fiber size γ",
    "eps": "Fiber mass ε",
    "eta": "Weight on the mean η",
}
"""The title of each parameter's axis."""
_NO_ANSWER = {
    RegimeKind.INFEASIBLE.value: ("Infeasible", REGIME_COLORS[RegimeKind.INFEASIBLE]),
    RegimeKind.UNINFORMATIVE.value: ("Uninformative", REGIME_COLORS[RegimeKind.UNINFORMATIVE]),
    PARTIAL: ("No answer on some dates", NEUTRAL),
    FAILED: ("Solve failed", "#CC79A7"),
}
_CURVES = {"rho_min": ("ρ<sub>min</sub>", "infeasible"), "rho_max": ("ρ<sub>max</sub>", "uninformative")}
_UNITS = {"sharpe": " (annual)", "distance": " (share of wealth)"}
_LOWER_IS_BETTER = ("value", "realised_loss")
_ASSET_COLORS = [
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#6B5BD2",
    "#999933",
    "#44AA99",
    "#AA4499",
]
_MOST_BANDS = 30


def map_figure(
    result: ParameterMap, measure: str = "value", current: tuple[float, float] | None = None, period: str = "day"
) -> go.Figure:
    """The map coloured by one of `MEASURES`, with its frontier, and the cells that have no answer shaded.

    `current` marks a point (x, y). Each cell carries a marker whose `customdata` is its row in `result.cells`.
    """
    table, status = result.table(measure), result.table("status").to_numpy()
    xs, ys = table.columns.to_numpy(), table.index.to_numpy()
    traces = [_colours(table.to_numpy(dtype=float), measure)]
    for kind, (name, color) in _NO_ANSWER.items():
        if (status == kind).any():
            shade = translucent(color, 0.25)
            scale = {"colorscale": [[0, shade], [1, shade]], "showscale": False}
            traces += [_tiles(np.where(status == kind, 1.0, np.nan)) | scale, _swatch(name, color)]
    rows, columns = np.nonzero(status == FAILED)
    if len(rows):
        crosses = {"symbol": "x", "size": 9, "color": _NO_ANSWER[FAILED][1]}
        traces.append(_quiet(columns, rows, mode="markers", marker=crosses, showlegend=False))
    for curve, points in result.frontier.groupby("curve"):
        across, up = _place(points[result.x], xs), _place(points[result.y], ys)
        if curve == "rho_max" and len(points) == 1:  # it is drawn across the one row or column with ε = 0
            span = np.array([-0.5, 0.5])
            across, up = across + span * (result.x == "eps"), up + span * (result.y == "eps")
        name, kind = _CURVES[str(curve)]
        line = {"color": REGIME_COLORS[RegimeKind(kind)], "width": 3}
        traces.append(_quiet(across, up, mode="lines", line=line, name=f"Frontier ρ = {name}"))
    if current is not None and xs[0] <= current[0] <= xs[-1] and ys[0] <= current[1] <= ys[-1]:
        ring = {"size": 13, "color": "white", "line": {"color": "black", "width": 2.5}}
        here = _place([current[0]], xs), _place([current[1]], ys)
        traces.append(_quiet(*here, mode="markers", marker=ring, name="Your point", uid="marker"))
    traces.append(_targets(result, len(xs), period))
    axes = {"xaxis": _cell_axis(result, result.x, xs, period), "yaxis": _cell_axis(result, result.y, ys, period)}
    return figure(traces, 420, hoverdistance=60, dragmode=False, showlegend=True, **axes)


def point_track(result: ParameterMap, sample: Sample, strategy: Strategy, name: str, values: Any) -> Floats:
    """Where the point of `strategy` would stand on the map at other `values` of `name`: a row (x, y) for each.

    The values are in the units of `strategy`. Its ρ must be in the map's unit, unless that is absolute.
    """
    own = Setting.of(strategy)
    point = {key: getattr(own, key) for key in ("rho", "gamma", "eps")} | {"eta": strategy.loss.eta, name: values}
    if not (result.setting.rho_as_multiple or result.setting.rho_as_move):
        point["rho"] = own.model(sample).rho if name == "eta" else models_along(sample, own.stated, name, values)["rho"]
    places = (_place(point[axis], np.unique(result.cells[axis])) for axis in (result.x, result.y))
    return np.column_stack(np.broadcast_arrays(*places))


def path_figure(path: WeightPath, period: str = "day") -> go.Figure:
    """The weights along `path` as stacked bands, shorts below zero, above the effective number of assets."""
    values = path.weights.index.to_numpy(dtype=float)
    # Most happens just above ρ_min, which neither a linear nor a logarithmic axis shows: give each radius equal room.
    places = np.arange(len(values), dtype=float) if path.along == "rho" else values
    answered = path.weights.notna().all(axis=1).to_numpy()
    runs = [run for run in np.split(np.arange(len(places)), np.flatnonzero(np.diff(answered)) + 1) if answered[run[0]]]
    traces = _bands(path.weights, places, runs)
    labels = [f"{_symbol(path)} = {format_value(path.along, value, path.setting)}" for value in values]
    rows = zip(labels, path.weights.iterrows(), path.points.to_dict("records"), strict=True)
    texts = [_holdings(label, row, point) for label, (_, row), point in rows]
    traces += [
        _quiet(
            places, path.points["effective_assets"], yaxis="y2", mode="lines", line={"color": ACCENT}, showlegend=False
        ),
        _quiet(places, np.full(len(places), 0.5), mode="markers", marker={"opacity": 0}, showlegend=False)
        | {"text": texts, "hoverinfo": "text", "hoverlabel": {"align": "left"}},
    ]
    edges, shapes = np.r_[places[0], (places[1:] + places[:-1]) / 2, places[-1]], []
    for kind, (name, color) in _NO_ANSWER.items():
        if len(found := np.flatnonzero(path.points["status"] == kind)):
            traces.append(_swatch(name, color))
            for run in np.split(found, np.flatnonzero(np.diff(found) > 1) + 1):
                shade = {"type": "rect", "fillcolor": translucent(color, 0.25), "line": {"width": 0}}
                shapes.append(shade | _upright(edges[run[0]], edges[run[-1] + 1]))
    if values[0] <= path.current <= values[-1]:
        here = float(np.interp(path.current, values, places))
        name = "Today" if path.along == "x0" else "Your point"
        shapes.append({"type": "line", "line": {"dash": "dot", "width": 2, "color": NEUTRAL}} | _upright(here, here))
        traces.append(_quiet([None], [None], mode="lines", line={"dash": "dot", "color": NEUTRAL}, name=name))
    title = escape_html(path.weights.index.name) if path.along == "x0" else axis_title(path.along, path.setting, period)
    xaxis = {"title": {"text": title}, "anchor": "y2", "showspikes": True, "spikemode": "across", "spikethickness": 1}
    xaxis["spikecolor"] = NEUTRAL
    if path.along == "rho":
        ticks = np.unique(np.linspace(0, len(values) - 1, 9).round().astype(int))
        xaxis |= {"tickvals": ticks.tolist(), "ticktext": [f"{float(f'{values[tick]:.3g}'):g}" for tick in ticks]}
        xaxis["title"] = {"text": f"{title}, on a scale stretched at its start"}
    elif path.along == "gamma" and path.setting.gamma_as_share:
        xaxis["tickformat"] = ".0%"
    if len(places) > 1:
        xaxis["range"] = [places[0], places[-1]]
    return figure(
        traces,
        420,
        xaxis=xaxis,
        yaxis={"title": {"text": "Weight"}, "tickformat": ".0%", "domain": [0.27, 1]},
        yaxis2={"title": {"text": "Effective<br>assets"}, "domain": [0, 0.2], "rangemode": "tozero", "nticks": 4},
        legend={"traceorder": "reversed", "itemclick": False, "itemdoubleclick": False},
        shapes=shapes,
        hovermode="x",
        margin={"l": 10, "r": 10, "t": 5, "b": 10},
    )


def axis_title(name: str, setting: Setting, period: str = "day") -> str:
    move = " (move, × own risk)" if setting.own_risk else " (move, %)"
    unit = {
        "rho": " (× ρ<sub>min</sub>)" * setting.rho_as_multiple + move * setting.rho_as_move,
        "gamma": f" (share of {period}s)" * setting.gamma_as_share,
    }
    return PARAMETER_NAMES[name] + unit.get(name, "")


def format_value(name: str, value: float, setting: Setting) -> str:
    """The `value` of the parameter `name`, in the unit that `setting` gives it.

    Examples
    --------
    >>> format_value("gamma", 0.05, Setting(1, 0.1, 0.2, gamma_as_share=True))
    '5 %'
    """
    if name == "gamma" and setting.gamma_as_share:
        return f"{100 * value:.3g} %"
    move = " × own risk" if setting.own_risk else " % move"
    return f"{value:.4g}" + (" ×" * setting.rho_as_multiple + move * setting.rho_as_move) * (name == "rho")


def _tiles(values: Floats) -> dict[str, Any]:
    return {"type": "heatmap", "z": values, "xgap": 1, "ygap": 1, "hoverinfo": "skip"}


def _colours(values: Floats, measure: str) -> dict[str, Any]:
    """Bright is better, or more. The worst-case loss spans decades, so its scale is compressed."""
    bar: dict[str, Any] = {"title": {"text": MEASURES[measure] + _UNITS.get(measure, ""), "side": "right"}}
    known = values[np.isfinite(values)]
    if measure == "value" and len(known) and np.ptp(np.arcsinh(known)) > 2.5:
        values = np.arcsinh(values)
        ticks = [sign * m * 10**power for sign in (-1, 1) for power in range(13) for m in (1, 2, 5)] + [0]
        bar |= {"tickvals": np.arcsinh(ticks).tolist(), "ticktext": [f"{tick:g}" for tick in ticks]}
    elif measure == "distance":
        bar["tickformat"] = ".0%"
    scale = {"colorscale": go.Heatmap(colorscale=SEQUENTIAL).colorscale, "reversescale": measure in _LOWER_IS_BETTER}
    return _tiles(values) | scale | {"colorbar": bar | {"thickness": 14}, "showscale": bool(len(known))}


def _quiet(x: Any, y: Any, **options: Any) -> dict[str, Any]:
    return {"type": "scatter", "x": list(x), "y": list(y), "hoverinfo": "skip"} | options


def _swatch(name: str, color: str) -> dict[str, Any]:
    square = {"symbol": "square", "size": 13, "color": translucent(color, 0.35)}
    return _quiet([None], [None], mode="markers", marker=square, name=name)


def _place(values: Any, grid: Floats) -> Floats:
    return np.interp(np.asarray(values, dtype=float), grid, np.arange(len(grid)))


def _cell_axis(result: ParameterMap, name: str, values: Floats, period: str) -> dict[str, Any]:
    bare = replace(result.setting, rho_as_move=False)  # the title has that long unit
    shown = range(0, len(values), 1 if name == result.y and len(values) <= 20 else -(-len(values) // 10))
    return {
        "title": {"text": axis_title(name, result.setting, period), "standoff": 10},
        "automargin": True,
        "tickvals": list(shown),
        "ticktext": [format_value(name, values[place], bare) for place in shown],
        "range": [-0.5, len(values) - 0.5],
        "fixedrange": True,
        "showgrid": False,
        "zeroline": False,
    }


def _targets(result: ParameterMap, width: int, period: str) -> dict[str, Any]:
    """Invisible markers, since a heatmap reports no clicks to Streamlit."""
    texts = []
    for cell in result.cells.to_dict("records"):
        point = (f"{PARAMETERS[n].label} = {format_value(n, cell[n], result.setting)}" for n in (result.x, result.y))
        lines = [f"<b>{', '.join(point)}</b>"]
        for measure, label in MEASURES.items():
            if np.isfinite(cell.get(measure, np.nan)):
                error = cell.get(f"{measure}_error", np.nan)
                lines.append(f"{label}: {cell[measure]:.3g}" + (f" ± {error:.2g}" if np.isfinite(error) else ""))
        if cell["status"] in _NO_ANSWER:
            lines.append(cell["note"] if result.weights is None else _NO_ANSWER[cell["status"]][0])
        texts.append("<br>".join(lines))
    rows = np.arange(len(texts))
    hidden = {"marker": {"opacity": 0}}
    options = {"mode": "markers", "selected": hidden, "unselected": hidden, "showlegend": False} | hidden
    hover = {"text": texts, "hoverinfo": "text", "hoverlabel": {"align": "left"}, "customdata": rows.tolist()}
    return _quiet((rows % width).tolist(), (rows // width).tolist(), **options) | hover


def _bands(weights: pd.DataFrame, places: Floats, runs: list[Any]) -> list[dict[str, Any]]:
    """A polygon for each asset. The largest are coloured and named, the next grey, and the rest merged."""
    peaks = weights.abs().max().fillna(0)
    order = peaks[peaks > 1e-4].sort_values(ascending=False, kind="stable").index
    columns = [weights[name].to_numpy() for name in order[:_MOST_BANDS]]
    longs, shorts = [np.maximum(c, 0) for c in columns], [np.minimum(c, 0) for c in columns]
    if len(order) > _MOST_BANDS:
        rest = weights[order[_MOST_BANDS:]].to_numpy()
        longs.append(np.maximum(rest, 0).sum(axis=1))
        shorts.append(np.minimum(rest, 0).sum(axis=1))
    traces, named = [], len(_ASSET_COLORS)
    floors = np.zeros((2, len(places)))
    for rank, sides in enumerate(zip(longs, shorts, strict=True)):
        x: list[Any] = []
        y: list[Any] = []
        for floor, side in zip(floors, sides, strict=True):
            for run in runs if np.nanmax(np.abs(side)) > 1e-6 else ():
                x += [*places[run], *places[run][::-1], None]
                y += [*(floor + side)[run], *floor[run][::-1], None]
            floor += side
        color = _ASSET_COLORS[rank] if rank < named else translucent(NEUTRAL, 0.35 + 0.2 * (rank % 2))
        name = escape_html(order[rank]) if rank < named else f"{len(order) - named} more"
        line = {"width": 0.5, "color": color}
        traces.append(
            _quiet(x, y, mode="lines", fill="toself", fillcolor=color, line=line, name=name, showlegend=rank <= named)
        )
    return traces


def _upright(left: float, right: float) -> dict[str, Any]:
    return {"x0": left, "x1": right, "yref": "paper", "y0": 0, "y1": 1}


def _symbol(path: WeightPath) -> str:
    return escape_html(path.weights.index.name) if path.along == "x0" else PARAMETERS[path.along].label


def _holdings(label: str, weights: pd.Series, point: dict[str, Any]) -> str:
    if point["status"] in _NO_ANSWER:
        return f"<b>{label}</b><br>{_NO_ANSWER[point['status']][0]}"
    largest = weights.iloc[np.argsort(-weights.abs().to_numpy())[:8]]
    lines = [f"{escape_html(name)}: {100 * weight:.1f} %" for name, weight in largest.items() if abs(weight) > 5e-4]
    figures = f"Worst-case loss {point['value']:.3g}, {point['effective_assets']:.1f} effective assets"
    return "<br>".join([f"<b>{label}</b>", figures, *lines])
