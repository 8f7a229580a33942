"""The figure of docs/results.md."""

from pathlib import Path

import pandas as pd
from plotly.subplots import make_subplots

from benchmarks._browser import chromium
from otcore.plots.style import ACCENT, NEUTRAL

_NAMES = {
    "Recommended": "<b>Recommended</b>",
    "LW": "Ledoit–Wolf (LW)",
    "OTCMV": "The paper's model (OTCMV)",
    "DRCMV": "Robust, similar past (DRCMV)",
    "MV": "Whole history (MV)",
    "CMV": "Similar past only (CMV)",
    "DRMV": "Robust, whole history (DRMV)",
    "IV": "Inverse volatility (IV)",
    "EW": "Equal weights (EW)",
}
_SPANS = {
    "to 2015": ("To 2015: the rule was developed on these dates", NEUTRAL, -0.17),
    "from 2016": ("From 2016", ACCENT, 0.17),
}
_SIZE = {"width": 1000, "height": 440}


def draw(results: pd.DataFrame, path: Path) -> None:
    """Each strategy's loss less EWMA's, with its 95 % interval, by market and by dates."""
    markets = list(results["market"].unique())
    titles = [name.capitalize() for name in markets]
    figure = make_subplots(1, len(markets), shared_yaxes=True, subplot_titles=titles, horizontal_spacing=0.03)
    for column, market in enumerate(markets, 1):
        for span, (name, color, offset) in _SPANS.items():
            rows = (
                results[(results["market"] == market) & (results["dates"] == span)].set_index("strategy").loc[[*_NAMES]]
            )
            figure.add_scatter(
                x=rows["difference"],
                y=[at + offset for at in range(len(rows))],
                error_x={"array": rows["high"] - rows["difference"], "width": 0, "thickness": 1.5},
                mode="markers",
                marker={"color": color, "size": 8},
                name=name,
                showlegend=column == 1,
                row=1,
                col=column,
            )
    figure.update_xaxes(range=[-0.2, 1.05], dtick=0.2, zerolinecolor="#333", zerolinewidth=1)
    figure.update_xaxes(
        title="Realised loss less EWMA's, with its 95 % interval. Right of 0 is worse than EWMA.", col=2
    )
    figure.update_yaxes(tickvals=list(range(len(_NAMES))), ticktext=[*_NAMES.values()], zeroline=False, showgrid=False)
    figure.update_yaxes(range=[len(_NAMES) - 0.5, -0.6])
    figure.update_layout(
        title={
            "text": "The recommended strategy ties with EWMA minimum variance; the paper's models trail it",
            "x": 0.01,
            "y": 0.97,
        },
        template="plotly_white",
        font={"size": 13},
        margin={"l": 10, "r": 15, "t": 90, "b": 50},
        legend={"orientation": "h", "x": 0, "y": 1.08, "yanchor": "bottom"},
        **_SIZE,
    )
    with chromium() as browser:
        page = browser.new_page(device_scale_factor=1.5)
        page.set_content(figure.to_html(config={"staticPlot": True}))
        page.locator(".main-svg").first.screenshot(path=path)
