"""Figures of the side-information test. Gains are in percent of the portfolio's risk, or of the forecast's error."""

from typing import Any

import plotly.graph_objects as go

from otcore.evaluation.side_information import ALL, NONE, PLACEBOS, Evidence, ForecastEvidence
from otcore.plots.style import ACCENT, INSIDE, MARGIN, NEUTRAL, PUSHED, curve, dots, figure, titled, translucent
from otcore.text import escape_html, shortened

__all__ = ["gains_figure", "race_figure"]

_ZERO = {"zeroline": True, "zerolinecolor": NEUTRAL, "zerolinewidth": 1.5, "ticksuffix": " %"}
_HEIGHT = 290


def gains_figure(evidence: Evidence | ForecastEvidence) -> go.Figure:
    """The gain of all covariates over each variant, with its interval.

    Examples
    --------
    >>> from otcore import Strategy
    >>> from otcore.evaluation.side_information import side_information_test
    >>> from otcore.market import bundled_market
    >>> evidence = side_information_test(bundled_market(), Strategy.recommended(), blocks=8, placebos=3, leave_out=())
    >>> gains_figure(evidence).layout.yaxis.ticktext
    ('<b>Placebos</b>', 'No covariates')
    """
    table = evidence.table[["gain", "low", "high"]] * _percent(evidence)
    kinds = {"Clearly better": (INSIDE, table["low"] > 0), "Clearly worse": (PUSHED, table["high"] < 0)}
    kinds["Cannot tell"] = NEUTRAL, ~(table["low"] > 0) & ~(table["high"] < 0)
    traces = []
    for name, (color, chosen) in kinds.items():
        rows = table[chosen]
        bar = {"array": (rows["high"] - rows["gain"]).tolist(), "color": color, "thickness": 2.5, "width": 5}
        hover = "%{x:+.2f} % (%{customdata[0]:+.2f} to %{customdata[1]:+.2f})<extra></extra>"
        looks = {"name": name, "error_x": bar, "customdata": rows[["low", "high"]].to_numpy(), "hovertemplate": hover}
        traces.append(
            dots(rows["gain"].tolist(), table.index.get_indexer(rows.index), {"color": color, "size": 11}, **looks)
        )
    labels = [f"<b>{name}</b>" if name == PLACEBOS else escape_html(shortened(name, 32)) for name in table.index]
    yaxis = {"tickvals": list(range(len(table))), "ticktext": labels, "range": [len(table) - 0.5, -0.5]}
    return figure(
        traces,
        max(_HEIGHT, 80 + 26 * len(table)),
        xaxis=titled(f"Gain from all covariates, % of the {evidence.risk_name}", rangemode="tozero", **_ZERO),
        yaxis=yaxis | {"automargin": True, "zeroline": False, "showgrid": False},
        showlegend=True,
        margin=MARGIN,
    )


def race_figure(evidence: Evidence | ForecastEvidence) -> go.Figure:
    """The gain over no covariates as it adds up over the blocks, for the real covariates and for each placebo."""
    losses = evidence.losses
    gains = losses[[*evidence.placebos, ALL]].rsub(losses[NONE], axis=0)
    totals = gains.fillna(0.0).cumsum() / gains.count().clip(lower=1) * _percent(evidence)
    traces = []
    for name, total in totals.items():
        color, width, label = (
            (ACCENT, 3, "Your covariates") if name == ALL else (translucent(NEUTRAL, 0.6), 1.2, PLACEBOS)
        )
        looks: dict[str, Any] = {"name": label, "legendgroup": label, "showlegend": name in (ALL, evidence.placebos[0])}
        looks["hovertemplate"] = f"{name}: %{{y:+.2f}} %<extra></extra>"
        traces.append(curve(totals.index, total.to_numpy(), color, width, **looks))
    return figure(traces, _HEIGHT, yaxis=titled("Cumulative gain", **_ZERO), margin=MARGIN)


def _percent(evidence: Evidence | ForecastEvidence) -> float:
    return 100 / (abs(evidence.risk) or 1.0)
