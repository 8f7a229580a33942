"""The frontier between the regimes: in the (ε, ρ) and (γ, ρ) planes, and over dates."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from otcore import OptimalTransport, RegimeKind, Sample, Share, classify, frontier_over_eps, frontier_over_gamma
from otcore._checks import Floats
from otcore.evaluation._models_along import models_along
from otcore.plots.style import ACCENT, MARGIN, REGIME_COLORS, curve, dots, figure, titled, translucent

__all__ = ["eps_plane", "gamma_plane", "history_figure", "point_track"]

_INFEASIBLE, _UNINFORMATIVE, _INFORMATIVE = RegimeKind
_CURVE_POINTS = 101
_COLUMNS, _ROWS = 50, 40  # of the places that a click can reach
_AT_ZERO = -0.0725  # where on the axis of ε, as a share of its length, the strip of ε = 0 has its middle
_RHO_MAX = "ρ<sub>max</sub> (only if ε = 0)"
_BARE = {"showgrid": False, "zeroline": False, "fixedrange": True}
_Trace = dict[str, Any]


@dataclass(frozen=True)
class _RadiusAxis:
    """Heights are log10(ρ), from 10^low to 10^high, above one more row for ρ = 0."""

    low: int
    high: int

    @classmethod
    def around(cls, sample: Sample, model: OptimalTransport) -> Self:
        regime = classify(sample, model.rho, model.gamma, model.eps)
        marks = [x for x in (model.rho, regime.rho_min, regime.rho_max) if x > 0]
        high = math.ceil(math.log10(1.5 * max([float(sample.costs.mean()), *marks]) or 1.0))
        return cls(max(min([high - 5, *(math.floor(math.log10(x / 2 or x)) for x in marks)]), high - 16), high)

    @property
    def zero(self) -> float:
        return self.low - 0.08 * (self.high - self.low)

    @property
    def bottom(self) -> float:
        return self.low - 0.13 * (self.high - self.low)

    def height(self, rho: Any, of_zero: float) -> Floats:
        return np.where(np.greater(rho, 0), np.log10(np.clip(rho, 10.0**self.low, 10.0**self.high)), of_zero)

    def layout(self) -> dict[str, Any]:
        powers = range(self.low, self.high + 1, 1 + (self.high - self.low) // 9)
        ticks = {"tickvals": [self.zero, *powers], "ticktext": ["0", *(f"{10.0**power:g}" for power in powers)]}
        return titled("Ambiguity radius ρ", range=[self.bottom, self.high], **ticks, **_BARE)


def eps_plane(sample: Sample, model: OptimalTransport) -> go.Figure:
    """The regimes over ε and ρ at the model's γ. The line ε = 0, a case of its own, is widened to a strip.

    Invisible cells cover the plane, each with its (ε, ρ) as custom data, so that a click can be read.
    """
    axis, top = _RadiusAxis.around(sample, model), _extent(model.eps)
    frontier = frontier_over_eps(sample, model.gamma, top * np.linspace(0.01, 1, _CURVE_POINTS) ** 2)
    masses, rho_max = frontier["eps"].to_numpy(), frontier["rho_max"].iloc[0]
    least = axis.height(frontier["rho_min"].to_numpy(), axis.bottom)
    strip, at_zero = np.array([-0.13, -0.015]) * top, _AT_ZERO * top
    split = axis.height([rho_max, rho_max], (axis.zero + axis.low) / 2)
    at_rest = classify(sample, 0.0, model.gamma, 0.0).kind
    traces = [
        _region(masses, axis.bottom, least, _INFEASIBLE),
        _region(masses, least, axis.high, _INFORMATIVE),
        _region(strip, axis.bottom, split, at_rest),
        _region(strip, split, axis.high, _UNINFORMATIVE),
        _curve(masses, np.where(least > axis.low, least, np.nan), "ρ<sub>min</sub>", _INFEASIBLE),
        _curve(strip, split if rho_max else split * np.nan, _RHO_MAX, _UNINFORMATIVE),
        _point(model.eps or at_zero, model.rho, axis),
    ]
    steps = np.linspace(0, top, _COLUMNS + 1).round(6)
    traces.append(_targets(np.array([strip[0], 0, *_between(steps)[1:], top]), steps, axis, "ε = %{customdata[0]}"))
    labels = [
        _label(0.6 * top, axis.high, _INFORMATIVE, yanchor="top"),
        _label(at_zero, axis.high, _UNINFORMATIVE, yanchor="top", textangle=-90),
    ]
    if least[-1] > axis.low:
        labels.append(_label(top, axis.bottom, _INFEASIBLE, xanchor="right", yanchor="bottom"))
    ticks = np.linspace(0, top, 6)[1:]
    xaxis = {
        "range": [strip[0], top * 1.02],
        "tickvals": [at_zero, *ticks],
        "ticktext": ["0", *(f"{x:g}" for x in ticks)],
    }
    return _plane(traces, labels, axis, "Fiber mass ε", xaxis)


def gamma_plane(sample: Sample, model: OptimalTransport, period: str = "day") -> go.Figure:
    """The regimes over γ, as a share of the days, and ρ at the model's ε.

    While ε > 0, hatching marks what would be uninformative at ε = 0. The custom data of a click is (share, ρ).
    """
    share = sample.share_within(model.gamma)
    axis, top = _RadiusAxis.around(sample, model), _extent(max(share, model.eps))
    shares = top * np.linspace(0, 1, 2 * _CURVE_POINTS) ** 2
    frontier = frontier_over_gamma(sample, sample._cost_quantiles(shares), model.eps)
    least, most = (axis.height(frontier[name].to_numpy(), axis.bottom) for name in ("rho_min", "rho_max"))
    emptied = np.maximum(most, (axis.zero + axis.low) / 2)
    if model.eps > 0:
        hatching = {"shape": "/", "size": 9, "solidity": 0.12, "bgcolor": "rgba(0,0,0,0)"}
        hatching["fgcolor"] = translucent(REGIME_COLORS[_UNINFORMATIVE], 0.55)
        traces = [
            _region(shares, axis.bottom, least, _INFEASIBLE),
            _region(shares, least, axis.high, _INFORMATIVE),
            _region(shares, emptied, axis.high, _UNINFORMATIVE) | {"fillpattern": hatching},
            _curve(shares, np.where(least > axis.low, least, np.nan), "ρ<sub>min</sub>", _INFEASIBLE),
        ]
        labels = [_label(top / 2, axis.high, _UNINFORMATIVE, yanchor="top", text="hatched: uninformative if ε = 0")]
        if least[0] > axis.low:
            labels.append(_label(0, axis.bottom, _INFEASIBLE, xanchor="left", yanchor="bottom"))
    else:
        traces = [
            _region(np.array([-0.02 * top, shares[1]]), axis.bottom, emptied[0], _INFEASIBLE),  # no day, and no radius
            _region(shares[1:], axis.bottom, emptied[1:], _INFORMATIVE),
            _region(shares, emptied, axis.high, _UNINFORMATIVE),
        ]
        labels = [_label(top / 2, axis.high, _UNINFORMATIVE, yanchor="top")]
    if model.eps < top:
        labels.append(_label(top, axis.bottom, _INFORMATIVE, xanchor="right", yanchor="bottom"))
    steps = np.linspace(0, top, _COLUMNS + 1).round(6)
    traces += [
        _curve(shares, np.where(most > axis.low, most, np.nan), _RHO_MAX, _UNINFORMATIVE),
        _point(share, model.rho, axis),
        _targets(
            np.array([-0.02 * top, *_between(steps), top]), steps, axis, f"γ = %{{customdata[0]:.1%}} of {period}s"
        ),
    ]
    xaxis = {"range": [-0.02 * top, 1.02 * top], "tickformat": ".0%"}
    return _plane(traces, labels, axis, f"Fiber size γ (share of {period}s)", xaxis)


def point_track(sample: Sample, stated: OptimalTransport, plane: str, name: str, values: Any) -> Floats:
    """Where the point of `stated` would stand on its `plane`, "eps" or "gamma", at other `values` of `name`.

    The values are in the model's own units, and the result has a row (x, y) for each.
    """
    model: Any = stated.resolved(sample)
    track = models_along(sample, stated, name, values)
    if plane == "eps":
        across = np.where(track["eps"] > 0, track["eps"], _AT_ZERO * _extent(model.eps))
    elif name != "gamma":
        across = np.full(len(values), sample.share_within(model.gamma))
    else:
        across = np.array(values if isinstance(stated.gamma, Share) else [sample.share_within(x) for x in values])
    axis = _RadiusAxis.around(sample, model)
    return np.column_stack([across, axis.height(track["rho"], axis.zero)])


def plane_parts(sample: Sample, model: OptimalTransport, plane: str) -> tuple[Hashable, list[float]]:
    """All that a sample's `plane`, "eps" or "gamma", depends on apart from its point, and that point's place."""
    axis = _RadiusAxis.around(sample, model)
    height = float(axis.height(model.rho, axis.zero))
    if plane == "eps":
        top = _extent(model.eps)
        return (axis, top, model.gamma), [model.eps or _AT_ZERO * top, height]
    share = sample.share_within(model.gamma)
    return (axis, _extent(max(share, model.eps)), model.eps), [share, height]


def history_figure(frontier: pd.DataFrame, model: OptimalTransport, date: pd.Timestamp) -> go.Figure:
    """The frontier of each date, from `frontier_over_dates`, against the model's ρ and the decision `date`.

    Where ρ_min is 0 throughout, ρ_max is drawn.
    """
    name, kind = ("min", _INFEASIBLE) if frontier["rho_min"].any() else ("max", _UNINFORMATIVE)
    dates, day = frontier.index.strftime("%Y-%m-%d").tolist(), f"{date:%Y-%m-%d}"
    radii = frontier[f"rho_{name}"].to_numpy()
    words = {"name": f"ρ<sub>{name}</sub> of each date", "hovertemplate": "%{x|%Y-%m-%d}: %{y:.3g}<extra></extra>"}
    traces = [curve(dates, np.where(radii > 0, radii, np.nan), REGIME_COLORS[kind], 1.3) | words]
    if model.rho > 0:
        traces += [
            curve([dates[0], dates[-1]], [model.rho] * 2, ACCENT, 1.5, "dash", name="Your ρ", hoverinfo="skip"),
            dots([day], [model.rho], {"color": ACCENT, "size": 11}, hoverinfo="skip", showlegend=False),
        ]
    return figure(
        traces,
        height=320,
        hovermode="x",
        showlegend=True,
        xaxis={"type": "date", "automargin": True, "fixedrange": True},
        yaxis=titled("Ambiguity radius ρ", type="log", dtick=1, exponentformat="none", fixedrange=True),
    )


def _extent(share: float) -> float:
    return 0.5 if share <= 0.45 else 1.0


def _region(x: Floats, lower: Any, upper: Any, kind: RegimeKind) -> _Trace:
    outline = np.concatenate([np.broadcast_to(lower, x.shape), np.broadcast_to(upper, x.shape)[::-1]])
    shade = translucent(REGIME_COLORS[kind], 0.3 if kind is _UNINFORMATIVE else 0.18)
    looks = {"name": str(kind), "fill": "toself", "fillcolor": shade, "hoverinfo": "skip", "showlegend": False}
    return curve(np.concatenate([x, x[::-1]]), outline, shade, 0) | looks


def _curve(x: Floats, y: Floats, name: str, kind: RegimeKind) -> _Trace:
    return curve(x, y, REGIME_COLORS[kind], 2.5, name=name, hoverinfo="skip")


def _point(x: float, rho: float, axis: _RadiusAxis) -> _Trace:
    marker = {"color": ACCENT, "size": 14, "line": {"color": "white", "width": 2}}
    looks = {"name": "Your point", "uid": "marker", "cliponaxis": False, "hoverinfo": "skip"}
    return dots([float(x)], [float(axis.height(rho, axis.zero))], marker, **looks)


def _targets(edges: Floats, values: Floats, axis: _RadiusAxis, hover: str) -> _Trace:
    """An invisible heatmap with a column between each two `edges` for each of `values`."""
    powers = np.linspace(axis.low, axis.high, _ROWS + 1)
    radii = [0.0, *(float(f"{rho:.2g}") for rho in 10.0**powers)]
    return {
        "type": "heatmap",
        "name": "targets",
        "x": edges,
        "y": np.concatenate([[axis.bottom, (axis.zero + axis.low) / 2], _between(powers), [axis.high]]),
        "z": np.zeros((len(radii), len(values)), dtype=np.int8),
        "customdata": np.stack(np.meshgrid(values, radii), axis=-1),
        "opacity": 0,
        "showscale": False,
        "zsmooth": False,
        "hovertemplate": hover + ", ρ = %{customdata[1]}<extra></extra>",
    }


def _between(values: Floats) -> Floats:
    return (values[:-1] + values[1:]) / 2


def _label(x: float, y: float, kind: RegimeKind, **options: Any) -> dict[str, Any]:
    font = {"color": REGIME_COLORS[kind], "size": 13, "weight": 600}
    return {"x": x, "y": y, "text": str(kind), "showarrow": False, "font": font, "borderpad": 5} | options


def _plane(traces: list[_Trace], labels: list[_Trace], axis: _RadiusAxis, title: str, xaxis: _Trace) -> go.Figure:
    xaxis |= titled(title, **_BARE)
    return figure(traces, 300, annotations=labels, xaxis=xaxis, yaxis=axis.layout(), margin=MARGIN)
