"""Figures of the simulated market."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from otcore.losses import LOSSES
from otcore.models import Conditional, Empirical, EqualWeight, Model, OptimalTransport
from otcore.plots.style import NEUTRAL, curve, dots, figure, model_color, translucent
from otcore.sample import Sample
from otcore.teaching import SimulatedMarket
from otcore.teaching._simulation import summarise

__all__ = ["contest_figure", "history_figure", "regret_figure"]

_COLORS = ("#CC79A7", "#0072B2", "#56B4E9", "#D9B800")
_MODELS: dict[type[Model], str] = {
    EqualWeight: "equal weights",
    Empirical: "all days",
    Conditional: "nearest days",
    OptimalTransport: "robust nearest days",
}
_ROLES = {kind.label(loss(0)): role for kind, role in _MODELS.items() for loss in LOSSES.values()}


def history_figure(market: SimulatedMarket, sample: Sample) -> go.Figure:
    """One history, with each asset's true mean return as a line."""
    fear, today = sample.covariates["Fear"], float(sample.x0["Fear"])
    ends = [min(fear.min(), today), max(fear.max(), today)]
    traces: list[dict[str, Any]] = []
    for asset, color in zip(sample.assets, _COLORS, strict=True):
        faint, group = {"size": 4, "color": translucent(color, 0.35)}, {"name": asset, "legendgroup": asset}
        returns = sample.returns[asset].to_numpy()
        traces.insert(0, dots(fear.to_numpy(), returns, faint, hoverinfo="skip", showlegend=False) | group)
        traces.append(curve(ends, [market.mean(end)[asset] for end in ends], color, 4) | group)
    marker = {"type": "line", "x0": today, "x1": today, "yref": "paper", "y0": 0, "y1": 1}
    return figure(
        traces,
        330,
        xaxis={"title": {"text": "Fear (standard deviations)"}},
        yaxis={"title": {"text": "Next day's return (%)"}},
        shapes=[marker | {"line": {"color": NEUTRAL, "dash": "dot", "width": 2}}],
        annotations=[{"x": today, "y": 1, "yref": "paper", "text": " today", "showarrow": False, "xanchor": "left"}],
    )


def contest_figure(contest: pd.DataFrame) -> go.Figure:
    """The weights of the true optimum and of each model, from `SimulatedMarket.contest`, with their regrets."""
    names = [f"<b>{contest.index[0]}</b>", *(f"<b>{label}</b><br>{_ROLES[label]}" for label in contest.index[1:])]
    traces = [
        {"type": "bar", "orientation": "h", "y": names, "x": contest[asset].to_numpy(), "name": asset}
        | {"marker": {"color": color}, "hovertemplate": "%{x:.0%}"}
        for asset, color in zip(contest.columns.drop("regret"), _COLORS, strict=True)
    ]
    beside = {"x": 1, "xref": "paper", "xanchor": "left", "xshift": 6, "showarrow": False, "font": {"size": 15}}
    notes = [beside | {"y": place, "text": f"{regret:.3f}"} for place, regret in enumerate(contest["regret"])]
    return figure(
        traces,
        330,
        barmode="stack",
        xaxis={"title": {"text": "Weight"}, "tickformat": ".0%", "range": [0, 1]},
        yaxis={"autorange": "reversed"},
        annotations=[*notes, beside | {"y": 1, "yref": "paper", "yanchor": "bottom", "text": "<b>Regret</b>"}],
        legend={"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        margin={"l": 10, "r": 62, "t": 30, "b": 10},
    )


def regret_figure(table: pd.DataFrame) -> go.Figure:
    """The mean of `regrets` against the signal, with bars of two standard errors."""
    mean, margin = summarise(table)
    traces = []
    for label in table.columns:
        color = model_color(label)
        bars = {"array": margin[label].to_numpy(), "thickness": 1, "color": translucent(color, 0.6)}
        line = curve(mean.index.to_numpy(), mean[label].to_numpy(), color, 3, mode="lines+markers", error_y=bars)
        traces.append(line | {"name": f"{label}: {_ROLES[label]}", "hovertemplate": "%{y:.3f}"})
    ticks = {"tickvals": list(mean.index), "ticktext": [f"{x:g}" if x else "0<br>only noise" for x in mean.index]}
    yaxis = {"title": {"text": "Mean regret (log scale)"}, "type": "log", "dtick": "D2", "tickformat": ".1r"}
    return figure(traces, 370, xaxis={"title": {"text": "Signal"}} | ticks, yaxis=yaxis, hovermode="x")
