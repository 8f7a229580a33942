"""What the strategies lost on real markets, in type large enough for a projector."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from otcore.plots.style import ACCENT, NEUTRAL, figure, model_color

__all__ = ["losses_figure"]

_SHOWN = {
    "EW": "Equal weights",
    "MV": "Whole history",
    "OTCMV": "The paper's model",
    "EWMA": "Minimum variance,<br>recent past",
    "Recommended": "<b>Recommended</b>",
}
_TYPE = {"size": 18}
_FINDINGS = {
    "long only": "<b>Long only</b><br>variance saved<br>by transport",
    "long-short": "<b>With short sales</b><br>variance saved<br>by transport",
    "risk forecast": "<b>Risk forecast</b><br>error saved over<br>plain history",
}
_MARKETS = {"stocks": "US stocks", "industries": "US industries", "size and investment": "US size<br>portfolios"}
_CLEAR = 2.0  # the t from which a reduction counts as significant


def findings_figure(findings: pd.DataFrame) -> go.Figure:
    """A panel of bars for each finding of the lesson's last step. The two panels of variance share a scale."""
    largest = findings.groupby("finding")["reduction"].max()
    layout: dict[str, Any] = {"annotations": []}
    traces: list[dict[str, Any]] = []
    for place, (finding, title) in enumerate(_FINDINGS.items(), 1):
        rows, start = findings[findings["finding"] == finding], (place - 1) / len(_FINDINGS)
        reach = 1.6 * largest["long-short" if finding == "long only" else finding]
        axis = {"domain": [start, start + 0.31], "range": [-0.03 * reach, reach], "visible": False, "fixedrange": True}
        layout[f"xaxis{place}"] = axis
        heading = {"text": title, "x": start + 0.005, "y": 1, "xanchor": "left", "yanchor": "bottom", "align": "left"}
        layout["annotations"].append(heading | {"xref": "paper", "yref": "paper", "showarrow": False, "font": _TYPE})
        traces.append(
            {
                "type": "bar",
                "orientation": "h",
                "xaxis": f"x{place}",
                "hoverinfo": "skip",
                "showlegend": False,
                "y": [_MARKETS.get(name, name) for name in rows["market"]],
                "x": rows["reduction"].clip(lower=0).tolist(),
                "text": [f"{x:.{int(abs(x) < 10)}f} %".replace("-", "−") for x in rows["reduction"]],
                "textposition": "outside",
                "textfont": _TYPE,
                "marker": {"color": [ACCENT if t > _CLEAR else NEUTRAL for t in rows["t"]]},
            }
        )
    for name, color in (("Significant (t > 2)", ACCENT), ("Not significant", NEUTRAL)):
        traces.append({"type": "bar", "x": [None], "y": [None], "name": name, "marker": {"color": color}})
    return figure(
        traces,
        520,
        yaxis={"tickfont": _TYPE, "fixedrange": True, "automargin": True, "autorange": "reversed"},
        margin={"l": 10, "r": 10, "t": 90, "b": 10},
        legend={"orientation": "h", "x": 0, "y": 0, "yanchor": "top", "font": {"size": 16}, "itemclick": False},
        barmode="overlay",
        bargap=0.35,
        **layout,
    )


def losses_figure(losses: pd.DataFrame) -> go.Figure:
    """A panel of bars for each market of `otcore.teaching.real_markets`, on one scale."""
    shown = losses.loc[list(_SHOWN)]
    step = 1.45 * shown.max(axis=None)
    starts = [place * step for place in range(shown.shape[1])]
    looks: dict[str, Any] = {"type": "bar", "orientation": "h", "y": list(_SHOWN.values()), "hoverinfo": "skip"}
    looks |= {"marker": {"color": [*map(model_color, _SHOWN)]}, "textposition": "outside", "textfont": _TYPE}
    bars = [
        looks | {"base": start, "x": column.tolist(), "text": [f"{loss:.2f}" for loss in column]}
        for start, (_, column) in zip(starts, shown.items(), strict=True)
    ]
    names = {"tickvals": starts, "ticktext": [f"<b>{market.capitalize()}</b>" for market in shown], "tickangle": 0}
    xaxis = {"side": "top", "ticklabelposition": "outside right", "range": [-0.01 * step, starts[-1] + step]}
    fixed = {"tickfont": _TYPE, "fixedrange": True, "automargin": True}
    return figure(
        bars,
        520,
        title={"text": "Realised loss: shorter is better", "font": {"size": 22, "weight": 700}, "x": 0, "y": 0.98},
        xaxis=xaxis | names | fixed,
        yaxis=fixed | {"autorange": "reversed"},
        margin={"l": 10, "r": 10, "t": 90, "b": 10},
        barmode="overlay",
        bargap=0.35,
        showlegend=False,
    )
