"""Figures of a backtest: wealth, drawdown, turnover and weights over time."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import qualitative

from otcore._checks import listed
from otcore._periods import PERIODS
from otcore.errors import DataError
from otcore.evaluation.backtest import Backtest
from otcore.evaluation.lineup import RECOMMENDED
from otcore.market._calendar import frequency
from otcore.plots.style import ACCENT, NEUTRAL, dots, figure, model_color, translucent
from otcore.text import escape_html

__all__ = ["drawdown_figure", "equity_figure", "target_figure", "turnover_figure", "weights_figure"]

_PALETTE = qualitative.Safe[:-1]  # its last colour is the grey of the rest
_MOST_DATES = 1500


def equity_figure(backtest: Backtest) -> go.Figure:
    """Each model's wealth, net of costs, with a cross on every date when it had no answer."""
    equity = backtest.equity
    failed = backtest.decisions[backtest.decisions["error"] != ""]
    traces = _lines(equity, "%{y:.3f}")
    if backtest.benchmark is not None:
        line = {"color": NEUTRAL, "dash": "dot", "width": 2}
        traces += [trace | {"line": line} for trace in _lines(backtest.benchmark.to_frame(), "%{y:.3f}")]
    for label, rows in failed.groupby("model", sort=False):
        name = f"{escape_html(label)}: no answer"
        marker = {"symbol": "x", "size": 8, "color": model_color(label)}
        wealth = equity.loc[rows["date"], label].to_numpy()
        traces.append(dots(rows["date"], wealth, marker, name=name, hoverinfo="name"))
    wide = equity.min().min() > 0 and equity.max().max() > 10 * equity.min().min()
    yaxis = {"title": {"text": "Growth of 1" + " (log scale)" * int(wide)}, "type": "log" if wide else "linear"}
    return figure(traces, 320, hovermode="x unified", yaxis=yaxis)


def drawdown_figure(backtest: Backtest) -> go.Figure:
    """How far each model's wealth lies below its highest so far."""
    yaxis = {"title": {"text": "Drawdown (%)"}, "autorange": "reversed"}
    return figure(_lines(backtest.drawdown, "%{y:.1f} %"), 320, hovermode="x unified", yaxis=yaxis)


def target_figure(backtest: Backtest, model: str) -> go.Figure:
    """The trailing realised volatility of `model` against its volatility target, with the forecast at each decision.

    Against a benchmark all three are tracking errors. The trailing span is 60 days, 13 weeks or 12 months.

    Examples
    --------
    >>> from otcore import MeanVariance, Strategy
    >>> from otcore.evaluation.backtest import BacktestSettings, run_backtest
    >>> from otcore.market import bundled_market
    >>> rules = BacktestSettings(strategies={"Rule": Strategy.recommended(volatility_target=8)}, start="2022-06-01")
    >>> figure = target_figure(run_backtest(bundled_market(), MeanVariance(0), rules), "Rule")
    >>> [trace.name for trace in figure.data]
    ['Realised, over the last 60 days', 'Target', 'Forecast at each decision']
    """
    _check(backtest, model)
    if backtest.targets is None or (rows := backtest.targets[backtest.targets["model"] == model]).empty:
        raise DataError(f"{model} has no volatility target in this backtest. Give its strategy a volatility_target.")
    dates, period = backtest.equity.index, frequency(backtest.equity.index)[0]
    span = max(min(PERIODS[period].test_block, len(dates) // 2), 2)
    [realised] = _lines(backtest.realised_volatility(span)[[model]], "%{y:.1f} %")
    realised |= {"name": f"Realised, over the last {span} {period}s", "line": {"color": model_color(model), "width": 2}}
    target: dict[str, Any] = {"type": "scatter", "mode": "lines", "name": "Target", "hovertemplate": "%{y:.1f} %"}
    target |= {"x": [*rows["date"], dates[-1]], "y": [*rows["target"], rows["target"].iloc[-1]]}
    line = {"line": {"color": NEUTRAL, "dash": "dash", "width": 1.5, "shape": "hv"}}
    marker, named = {"size": 4, "color": NEUTRAL}, {"name": "Forecast at each decision", "hovertemplate": "%{y:.1f} %"}
    measure = "Tracking error" if backtest.benchmark is not None and backtest.track_benchmark else "Volatility"
    traces = [realised, target | line, dots(rows["date"], rows["forecast"].to_numpy(), marker, **named)]
    yaxis = {"title": {"text": f"{measure} (% a year)"}, "rangemode": "tozero"}
    return figure(traces, 320, hovermode="x unified", yaxis=yaxis)


def turnover_figure(backtest: Backtest, model: str) -> go.Figure:
    """The share of wealth that `model` traded at each decision, buys and sells added."""
    _check(backtest, model)
    rows = backtest.decisions[backtest.decisions["model"] == model]
    bars = {
        "type": "bar",
        "x": rows["date"],
        "y": 100 * rows["turnover"].to_numpy(),
        "marker": {"color": model_color(model), "line": {"width": 0}},
        "customdata": 100 * rows["one_way"].to_numpy(),
        "hovertemplate": "%{x|%Y-%m-%d}: %{y:.1f} %, or %{customdata:.1f} % one-way<extra></extra>",
    }
    return figure([bars], 270, yaxis={"title": {"text": "Buys plus sells (% of portfolio)"}, "rangemode": "tozero"})


def weights_figure(backtest: Backtest, model: str) -> go.Figure:
    """The drifting weights of `model`: its ten largest assets by name and the rest together, shorts below zero."""
    _check(backtest, model)
    weights = 100 * backtest.weights[model].iloc[:: 1 + len(backtest.equity) // _MOST_DATES]
    order = weights.abs().mean().sort_values(ascending=False, kind="stable").index
    parts = [(escape_html(name), [name], color) for name, color in zip(order, _PALETTE, strict=False)]
    if len(rest := order[len(parts) :]):
        parts.append((f"{len(rest)} more", list(rest), translucent(NEUTRAL, 0.4)))
    traces, shown = [], set()
    for side, table in (("long", weights.clip(lower=0)), ("short", weights.clip(upper=0))):
        for at, (name, assets, color) in enumerate(parts):
            if (values := table[assets].sum(axis=1)).any():
                look = {"stackgroup": side, "fillcolor": color, "line": {"width": 0, "color": color}, "mode": "lines"}
                legend = {"name": name, "legendgroup": str(at), "showlegend": at not in shown}
                data = {"x": weights.index, "y": values.to_numpy(), "hovertemplate": "%{y:.1f} %"}
                traces.append({"type": "scatter"} | look | legend | data)
                shown.add(at)
    legend = {"traceorder": "normal", "tracegroupgap": 0}
    return figure(traces, 320, hovermode="x unified", legend=legend, yaxis={"title": {"text": "Weight (%)"}})


def _check(backtest: Backtest, model: str) -> None:
    if model not in backtest.weights:
        raise DataError(f"The backtest has no model {model!r}. It has {listed(backtest.weights, 12)}.")


def _lines(table: pd.DataFrame, hover: str) -> list[dict[str, Any]]:
    """Those of optimal transport are bold, and lie on top."""
    dates, bold = table.index.strftime("%Y-%m-%d").tolist(), {ACCENT, model_color(RECOMMENDED)}
    return [
        {
            "type": "scatter",
            "mode": "lines",
            "name": escape_html(label),
            "x": dates,
            "y": column.to_numpy(dtype="float32"),
            "line": {"color": model_color(label), "width": 2.4 if model_color(label) in bold else 1},
            "zorder": int(model_color(label) in bold),
            "hovertemplate": hover,
        }
        for label, column in table.items()
    ]
