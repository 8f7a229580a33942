"""The figures of a proposal: its trades and how sure they are, its risk, and the frontier."""

from typing import Any, Protocol

import pandas as pd
import plotly.graph_objects as go

from otcore.plots.style import ACCENT, INSIDE, MARGIN, NEUTRAL, PULLED, PUSHED, curve, dots, figure, titled, translucent
from otcore.text import escape_html, shortened

__all__ = ["VERDICT_COLORS", "frontier_figure", "paired_figure", "record_figure", "trades_figure"]

VERDICT_COLORS = {"required": ACCENT, "robust": INSIDE, "likely": PULLED, "fragile": NEUTRAL}
"""The colour of each verdict on a trade."""

_SIDES = {"current": ("Held now", NEUTRAL), "proposed": ("Proposed", ACCENT)}
_LONGEST = 24  # characters of a name on an axis


class _Tabled(Protocol):
    """A result of the desk. The desk's report draws these figures, so they must not import the desk."""

    @property
    def table(self) -> pd.DataFrame: ...


class _Varied(_Tabled, Protocol):
    @property
    def variants(self) -> pd.DataFrame: ...


def trades_figure(found: _Varied, most: int = 30) -> go.Figure:
    """The `most` largest trades, each with its range over the settings and over resampled history, and its verdict."""
    table = found.table[found.table["trade"].abs().rank(ascending=False, method="first") <= most]
    size, rows = 100 * table.select_dtypes(float), list(range(len(table)))
    colors = [VERDICT_COLORS[verdict] for verdict in table["verdict"]]
    hover = [
        f"<b>{escape_html(x.Index)}: {100 * x.trade:+.2f} %</b><br>From {100 * x.low:+z.2f} to {100 * x.high:+z.2f} %, "
        f"with this sign in {round(x.agree * len(found.variants))} of {len(found.variants)} variants"
        + f"<br>Sensitive to {x.sensitive_to}" * bool(x.sensitive_to)
        + f"<br>Required by your limits: {escape_html(x.required_by)}" * bool(x.required)
        for x in table.itertuples()
    ]
    shared = {"y": rows, "hovertext": hover, "hoverinfo": "text", "showlegend": False}
    traces: list[dict[str, Any]] = []
    for name, label, width, alpha in (
        ("history", "Resampled history", 0.68, 0.28),
        ("settings", "Nearby settings", 0.3, 0.85),
    ):
        low, high = size[f"{name}_low"], size[f"{name}_high"]
        if low.notna().any():
            bars = {"type": "bar", "orientation": "h", "width": width}
            ranges = {"base": low.tolist(), "x": (high - low).tolist()}
            traces.append(bars | shared | ranges | {"marker": {"color": [translucent(x, alpha) for x in colors]}})
            traces.append(bars | {"x": [None], "name": label, "marker": {"color": translucent(NEUTRAL, alpha)}})
    marker = {"symbol": "diamond", "size": 11, "color": NEUTRAL, "line": {"color": "#22252b", "width": 1.2}}
    traces.append(dots([None], [None], marker, name="Trade, in % of the account", legendrank=1))
    traces.append(dots(size["trade"].tolist(), rows, marker | {"color": colors}) | shared)
    labels = [
        {"y": at, "xref": "paper", "x": 1, "xanchor": "left", "xshift": shift, "showarrow": False, "text": text}
        for at, (trade, verdict, color) in enumerate(zip(size["trade"], table["verdict"], colors, strict=True))
        for shift, text in (
            (6, f"{'Buy' if trade > 0 else 'Sell'} {abs(trade):.2f} %"),
            (92, f'<span style="color:{color}">●</span> {verdict.capitalize()}'),
        )
    ]
    low, high = min(size["low"].min(), 0.0), max(size["high"].max(), 0.0)
    reach = [low - 0.03 * (high - low), high + 0.03 * (high - low)]
    return figure(
        traces,
        height=62 + 21 * max(len(rows), 3),
        margin=MARGIN | {"r": 160, "t": 50, "b": 6},
        legend={"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"},
        barmode="overlay",
        annotations=labels,
        xaxis={"range": reach, "side": "top", "ticksuffix": " %", "showgrid": True, "fixedrange": True}
        | {"zerolinecolor": NEUTRAL, "zerolinewidth": 2},
        yaxis=_names(table.index),
    )


def paired_figure(table: pd.DataFrame, title: str, most: int = 14) -> go.Figure:
    """The columns "current" and "proposed" of `table` as bars. Beyond the `most` largest rows, the rest are summed."""
    shown = table.abs().max(axis=1).rank(ascending=False, method="first") <= most + (len(table) == most + 1)
    rest, table = table[~shown], table[shown]
    rows, names = list(range(len(table))), list(table.index)
    traces: list[dict[str, Any]] = [
        {
            "type": "bar",
            "orientation": "h",
            "name": label,
            "x": table[side].tolist(),
            "y": rows,
            "marker": {"color": color},
            "text": [f"{x:z.1f}" if abs(x) >= 0.05 else "" for x in table[side]],
            "textposition": "outside",
            "textfont": {"size": 11},
            "constraintext": "none",
            "cliponaxis": False,
            "hovertemplate": "%{x:.2f}",
        }
        for side, (label, color) in _SIDES.items()
        if table[side].any() or side == "proposed"
    ]
    if len(rest):  # as numbers, since their bars would dwarf the others
        text = f"  <i>{rest['current'].sum():z.1f} now, {rest['proposed'].sum():z.1f} proposed</i>"
        look = {
            "mode": "text",
            "text": [text],
            "textposition": "middle right",
            "showlegend": False,
            "hoverinfo": "skip",
        }
        traces.append({"type": "scatter", "x": [0], "y": [len(rows)]} | look)
        names.append(f"{len(rest)} smaller")
    return figure(
        traces,
        height=84 + 27 * max(len(names), 3),
        margin=MARGIN | {"r": 30},
        bargap=0.2,
        xaxis=titled(title, showgrid=True, zerolinecolor=NEUTRAL, fixedrange=True),
        yaxis=_names(names),
    )


def frontier_figure(frontier: pd.DataFrame, relative: bool = False) -> go.Figure:
    """A `risk_frontier` with the two portfolios on it. `relative` says that it is against a benchmark.

    The customdata of each point of the curve is its η.
    """
    points, hover = frontier[frontier["portfolio"] == "frontier"], "%{y:.1f} % at a risk of %{x:.1f} %"
    mean, risk = points["mean"].tolist(), points["volatility"].tolist()
    crowded = (points[["mean", "volatility"]].diff().abs() < 0.04 * frontier[["mean", "volatility"]].agg(_span)).all(
        axis=1
    )
    labels = ["" if skip else f"η = {eta:g}" for eta, skip in zip(points["eta"], crowded, strict=True)]
    look = {"mode": "lines+markers+text", "text": labels, "textposition": "top left", "cliponaxis": False}
    traces = [
        curve(risk, mean, ACCENT, 2, name="Efficient frontier", customdata=points["eta"].tolist())
        | look
        | {"marker": {"size": 7}, "hovertemplate": f"η = %{{customdata}}: {hover}"}
    ]
    if points["worst_volatility"].notna().any():
        worst = points["worst_volatility"].tolist()
        traces.append(curve(worst, mean, PUSHED, 1.5, "dot", name="At its worst-case risk", hovertemplate=hover))
    for side, (label, color) in _SIDES.items():
        point = frontier[frontier["portfolio"] == side]
        if side == "proposed" or point["volatility"].any():
            marker = {"size": 16, "color": color, "symbol": "diamond" if side == "proposed" else "circle"}
            marker["line"] = {"color": "white", "width": 1.5}
            traces.append(
                dots(point["volatility"].tolist(), point["mean"].tolist(), marker, name=label, hovertemplate=hover)
            )
    return figure(
        traces,
        380,
        margin=MARGIN,
        xaxis=titled(f"{'Tracking error' if relative else 'Volatility'} (% a year)", showgrid=True),
        yaxis=titled(f"Estimated mean return{' over the benchmark' * relative} (% a year)"),
    )


def record_figure(record: _Tabled) -> go.Figure:
    """Each past forecast of volatility with its 90 % upper bound, and the volatility that followed it."""
    table, dates = record.table, record.table.index.strftime("%Y-%m-%d").tolist()
    hover = {"hovertemplate": "%{y:.1f} %"}
    bars = {"type": "bar", "x": dates, "y": table["realised_volatility"].tolist(), "name": "Realised"}
    traces = [
        bars | hover | {"marker": {"color": translucent(NEUTRAL, 0.55)}},
        curve(dates, table["expected_volatility"].tolist(), ACCENT, 2.5, name="Forecast", **hover),
        curve(dates, table["high_volatility"].tolist(), PUSHED, 2, "dot", name="90 % upper bound", **hover),
    ]
    yaxis = titled("Volatility (% a year)", rangemode="tozero")
    return figure(traces, 240, margin=MARGIN | {"b": 26}, hovermode="x unified", yaxis=yaxis)


def _span(values: pd.Series) -> float:
    return float(values.max() - values.min())


def _names(names: Any) -> dict[str, Any]:
    """An axis that lists `names` from the top down."""
    ticks = [escape_html(shortened(name, _LONGEST)) for name in names]
    axis = {"tickvals": list(range(len(ticks))), "ticktext": ticks, "range": [len(ticks) - 0.4, -0.6]}
    return axis | {"showgrid": False, "zeroline": False, "automargin": True, "fixedrange": True}
