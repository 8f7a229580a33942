"""Figures of a study: its tuning surfaces, and how optimal transport differs from each baseline."""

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

__all__ = ["differences_figure", "intervals_figure", "plan_figure", "tuning_figure"]

_ZERO = {"zeroline": True, "zerolinecolor": NEUTRAL, "zerolinewidth": 1.5}


def tuning_figure(study: Study, loss: str, eta: float, model: str) -> go.Figure:
    """The mean expected loss on the tuning days of each candidate of `model`, with a star on the chosen one."""
    rows = _rows(study.part("tuning", loss, eta), "model", model)
    axes = study.contestants(loss, eta)[model].axes
    rows = rows.rename(columns={"eta": "judge", "own_eta": "eta"})
    *down, across = [name for name, values in axes.items() if len(values) > 1] or list(axes)[-1:] or [""]
    if not across:
        raise DataError(f"{model} has no parameter to tune.")
    x, value, chosen = _labels(rows, [across]), rows["expected_loss"].to_numpy(), rows["chosen"].to_numpy()
    xaxis = {"title": {"text": PARAMETERS[across].label}, "type": "category", "showgrid": False}
    if not down:
        marker = {"size": np.where(chosen, 18, 8).tolist(), "symbol": np.where(chosen, "star", "circle").tolist()}
        line = {"type": "scatter", "x": x, "y": value, "line": {"color": model_color(model)}, "marker": marker}
        line |= {"mode": "lines+markers", "hovertemplate": "%{x}: %{y:.4f}<extra></extra>"}
        return figure([line], 240, xaxis=xaxis, yaxis={"title": {"text": "Expected loss"}})
    cells = {
        "type": "heatmap",
        "x": x,
        "y": _labels(rows, down),
        "z": value,
        "text": [
            "no answer" if np.isnan(z) else f"<b>★ {z:.3f}</b>" if best else f"{z:.3f}"
            for z, best in zip(value, chosen, strict=True)
        ],
        "texttemplate": "%{text}",
        "textfont": {"size": 13, "color": "#111111"},
        "hovertemplate": "%{y} and %{x}: %{z:.4f}<extra></extra>",
        "colorscale": [[0, "#5CC4A4"], [1, "#EEF1F4"]],  # light throughout, so that the figures in the cells read
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
    }
    yaxis = xaxis | {"title": {"text": ", ".join(PARAMETERS[name].label for name in down)}}
    return figure([cells], max(240, 90 + 26 * len(rows) // len(axes[across])), xaxis=xaxis, yaxis=yaxis)


def intervals_figure(study: Study, loss: str, eta: float) -> go.Figure:
    """Each baseline's mean expected loss less that of optimal transport, with simultaneous 95 % intervals."""
    traces = [
        {
            "type": "scatter",
            "mode": "markers",
            "x": [row.difference],
            "y": [row.baseline],
            "marker": {"size": 11, "color": model_color(row.baseline)},
            "error_x": {
                "array": [row.high - row.difference],
                "visible": bool(np.isfinite(row.high)),
                "color": model_color(row.baseline),
                "thickness": 2.5,
            },
            "hovertemplate": "%{y}: %{x:.3f}<extra></extra>",
        }
        for row in study.part("significance", loss, eta).itertuples()
    ]
    xaxis = {"title": {"text": f"Baseline's loss − {study.reference(loss)}'s"}, "rangemode": "tozero", **_ZERO}
    return figure(traces, 300, showlegend=False, xaxis=xaxis, yaxis={"autorange": "reversed"})


def differences_figure(study: Study, loss: str, eta: float, baseline: str) -> go.Figure:
    """The same difference for one `baseline` on each test day, with its mean and that mean's interval."""
    test = _rows(study.part("significance", loss, eta), "baseline", baseline).iloc[0]
    losses, ours, color = study.losses(loss, eta), study.reference(loss), model_color(baseline)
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
        "y": (losses[baseline] - losses[ours]).to_numpy(),
        "name": "Each block",
        "mode": "lines+markers",
        "line": {"color": color, "width": 1},
        "marker": {"size": 4},
        "hovertemplate": "%{x|%Y-%m-%d}: %{y:.3f}<extra></extra>",
    }
    traces = [{"type": "scatter"} | trace for trace in (*([band] if np.isfinite(test["low"]) else []), mean, days)]
    return figure(traces, 300, yaxis={"title": {"text": f"{baseline}'s loss − {ours}'s"}, **_ZERO})


def plan_figure(market: Market, plan: Plan) -> go.Figure:
    """The tuning and test days on the path of equal weights, up to the last block."""
    settings = plan.settings
    days = {phase: pd.DatetimeIndex(dates) for phase, dates in plan.days.items()}
    first = max(market.dates.get_loc(days["tuning"][0]) - market.usual_window(), 0)
    last = market.dates.get_loc(days["test"][-1]) + settings.horizon
    returns = market.future(market.dates[first], last - first)
    path = (1 + returns.mean(axis=1).fillna(0.0) / 100).cumprod()
    marks = [
        {
            "x": days[phase],
            "y": path[days[phase]].to_numpy(),
            "name": f"{len(days[phase])} {phase} {plan.period}s",
            "mode": "markers",
            "marker": {"color": color, "size": 5},
        }
        for phase, color in (("tuning", PULLED), ("test", ACCENT))
    ]
    line = {"x": path.index, "y": path.to_numpy(), "name": "Equal weights", "line": {"color": NEUTRAL, "width": 1}}
    shared: dict[str, Any] = {"type": "scatter", "hovertemplate": "%{x|%Y-%m-%d}<extra></extra>"}
    return figure([shared | trace for trace in (line, *marks)], 280, yaxis={"title": {"text": "Growth of 1"}})


def _rows(table: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
    if name not in set(table[column]):
        raise DataError(
            f"The study has no {column} {name!r} for this loss. It has {listed(table[column].unique(), 6)}."
        )
    return table[table[column] == name]


def _labels(rows: pd.DataFrame, names: list[str]) -> list[str]:
    return [", ".join(f"{value:.10g}" for value in values) for values in rows[names].to_numpy()]
