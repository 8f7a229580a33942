"""Figures of a study: its tuning surfaces, and how one strategy differs from each of the others."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from otcore._checks import listed
from otcore.errors import DataError
from otcore.evaluation.study import Plan, Study
from otcore.evaluation.tuning import PARAMETERS
from otcore.market import Market
from otcore.plots.style import ACCENT, NEUTRAL, PULLED, figure, model_color, translucent
from otcore.text import escape_html, subscripted

__all__ = ["differences_figure", "intervals_figure", "plan_figure", "tuning_figure"]

_ZERO = {"zeroline": True, "zerolinecolor": NEUTRAL, "zerolinewidth": 1.5}


def tuning_figure(study: Study, loss: str, eta: float, model: str) -> go.Figure:
    """The mean realised loss on the tuning dates of each candidate of `model`, with a star on the chosen one."""
    rows = _rows(study.part("tuning", loss, eta), "model", model)
    grid = study.contestants(loss, eta)[model]
    points = pd.DataFrame(grid.points, rows.index).fillna("–")
    varying = [name for name in points if points[name].nunique() > 1] or list(points)[-1:]
    if not varying:
        raise DataError(f"{model} has no parameter to tune.")
    *down, across = varying
    rows = rows.loc[points.sort_values(varying, key=lambda x: x if x.name in grid.axes else x.astype(str)).index]
    x, value, chosen = (
        _labels(points.loc[rows.index], [across]),
        rows["expected_loss"].to_numpy(),
        rows["chosen"].to_numpy(),
    )
    xaxis = {"title": {"text": _symbol(across)}, "type": "category", "showgrid": False}
    if not down:
        marker = {"size": np.where(chosen, 18, 8).tolist(), "symbol": np.where(chosen, "star", "circle").tolist()}
        line = {"type": "scatter", "x": x, "y": value, "line": {"color": model_color(model)}, "marker": marker}
        line |= {"mode": "lines+markers", "hovertemplate": "%{x}: %{y:.4f}<extra></extra>"}
        return figure([line], 240, xaxis=xaxis, yaxis={"title": {"text": "Realised loss"}})
    cells = {
        "type": "heatmap",
        "x": x,
        "y": (y := _labels(points.loc[rows.index], down)),
        "z": value,
        "text": [
            "no answer" if np.isnan(z) else f"<b>★ {z:.3f}</b>" if best else f"{z:.3f}"
            for z, best in zip(value, chosen, strict=True)
        ],
        "texttemplate": "%{text}",
        "hoverongaps": False,
        "textfont": {"size": 13, "color": "#111111"},
        "hovertemplate": "%{y} and %{x}: %{z:.4f}<extra></extra>",
        "colorscale": [[0, "#5CC4A4"], [1, "#EEF1F4"]],  # light throughout, so that the figures in the cells read
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
    }
    yaxis = xaxis | {"title": {"text": ", ".join(map(_symbol, down))}, "categoryarray": list(dict.fromkeys(y))}
    if across in grid.axes:
        xaxis["categoryarray"] = [f"{value:.10g}" for value in grid.axes[across]]
    return figure([cells], max(240, 90 + 26 * len(set(y))), xaxis=xaxis, yaxis=yaxis)


def intervals_figure(study: Study, loss: str, eta: float, reference: str | None = None) -> go.Figure:
    """Each other strategy's mean realised loss less that of `reference`, with simultaneous 95 % intervals.

    The default is the study's own `Study.reference`.
    """
    ours, tests = _tests(study, loss, eta, reference)
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "x": [row.difference],
            "y": [escape_html(row.baseline)],
            "marker": {"size": 11, "color": model_color(row.baseline)},
            "error_x": {
                "array": [row.high - row.difference],
                "visible": bool(np.isfinite(row.high)),
                "color": model_color(row.baseline),
                "thickness": 2.5,
            },
            "hovertemplate": "%{y}: %{x:.3f}<extra></extra>",
        }
        for row in tests.sort_values("difference").itertuples()
    ]
    xaxis = {"title": {"text": f"Realised loss minus that of {ours}"}, "rangemode": "tozero", **_ZERO}
    return figure(traces, 300, showlegend=False, xaxis=xaxis, yaxis={"autorange": "reversed"})


def differences_figure(study: Study, loss: str, eta: float, baseline: str, reference: str | None = None) -> go.Figure:
    """The same difference for one `baseline` on each test block, with its mean and that mean's interval."""
    ours, tests = _tests(study, loss, eta, reference)
    test, losses, color = _rows(tests, "baseline", baseline).iloc[0], study.losses(loss, eta), model_color(baseline)
    ends = [losses.index[0], losses.index[-1]]
    band: dict[str, Any] = {
        "x": [*ends, *ends[::-1]],
        "y": [test["low"], test["low"], test["high"], test["high"]],
        "name": "95 % interval of the mean",
        "mode": "none",
        "fill": "toself",
        "fillcolor": translucent(color, 0.2),
        "hoverinfo": "skip",
    }
    mean: dict[str, Any] = {
        "x": ends,
        "y": [test["difference"]] * 2,
        "name": "Mean",
        "mode": "lines",
        "line": {"color": color, "dash": "dash"},
    }
    days: dict[str, Any] = {
        "x": losses.index,
        "y": (losses[baseline] - losses[reference or study.reference(loss)]).to_numpy(),
        "name": "Each block",
        "mode": "lines+markers",
        "line": {"color": color, "width": 1},
        "marker": {"size": 4},
        "hovertemplate": "%{x|%Y-%m-%d}: %{y:.3f}<extra></extra>",
    }
    traces = [{"type": "scatter"} | trace for trace in (*([band] if np.isfinite(test["low"]) else []), mean, days)]
    return figure(traces, 300, yaxis={"title": {"text": f"{escape_html(baseline)}'s loss − {ours}'s"}, **_ZERO})


def plan_figure(market: Market, plan: Plan) -> go.Figure:
    """The tuning and test days on the path of equal weights, up to the last block."""
    settings = plan.settings
    days = {phase: pd.DatetimeIndex(dates) for phase, dates in plan.days.items()}
    first = max(market.dates.get_loc(next(iter(days.values()))[0]) - market.usual_window(), 0)
    last = market.dates.get_loc(days["test"][-1]) + settings.horizon
    returns = market.returns.iloc[first : last + 1]
    path = (1 + returns.mean(axis=1).fillna(0.0) / 100).cumprod()
    marks = [
        {
            "x": days[phase],
            "y": path[days[phase]].to_numpy(),
            "name": f"{len(days[phase])} {phase} dates",
            "mode": "markers",
            "marker": {"color": color, "size": 5},
        }
        for phase, color in (("tuning", PULLED), ("test", ACCENT))
        if phase in days
    ]
    line = {"x": path.index, "y": path.to_numpy(), "name": "Equal weights", "line": {"color": NEUTRAL, "width": 1}}
    yaxis = {"title": {"text": "Growth of 1"}, "type": "log" if path.max() > 10 * path.min() > 0 else "linear"}
    shared: dict[str, Any] = {"type": "scatter", "hovertemplate": "%{x|%Y-%m-%d}<extra></extra>"}
    return figure([shared | trace for trace in (line, *marks)], 280, yaxis=yaxis)


def _tests(study: Study, loss: str, eta: float, reference: str | None) -> tuple[str, pd.DataFrame]:
    tests = (
        study.part("significance", loss, eta) if reference is None else study.tests(loss, eta, reference).reset_index()
    )
    return escape_html(reference or study.reference(loss)), tests


def _symbol(name: str) -> str:
    return subscripted(PARAMETERS[name].label) if name in PARAMETERS else name


def _rows(table: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
    if name not in set(table[column]):
        raise DataError(
            f"The study has no {column} {name!r} for this loss. It has {listed(table[column].unique(), 12)}."
        )
    return table[table[column] == name]


def _labels(rows: pd.DataFrame, names: list[str]) -> list[str]:
    return [
        ", ".join(f"{x:.10g}" if isinstance(x, int | float) else escape_html(x) for x in row)
        for row in rows[names].to_numpy(dtype=object)
    ]
