"""What the strategies lost on real markets, in type large enough for a projector."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from otcore.plots.style import figure, model_color

__all__ = ["losses_figure"]

_SHOWN = {
    "EW": "Equal weights",
    "MV": "Whole history",
    "OTCMV": "The paper's model",
    "EWMA": "Minimum variance,<br>recent past",
    "Recommended": "<b>Recommended</b>",
}
_TYPE = {"size": 18}


def losses_figure(losses: pd.DataFrame) -> go.Figure:
    """A panel of bars for each market of `otcore.teaching.real_markets`, on one scale.

    Examples
    --------
    >>> from otcore.teaching import real_markets
    >>> len(losses_figure(real_markets()).data)
    3
    """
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
