"""The weights of every model as a table of bars. Plain HTML is drawn several times as fast as a chart."""

import pandas as pd

from otcore.plots._largest_weights import largest_weights
from otcore.plots.style import model_color
from otcore.text import counted, escape_html

_LEAST = 0.05  # percent; a smaller weight would read 0.0
_LONGEST = 62  # percent of a cell that the bars span, which leaves room for the numbers
_STYLE = """<style>
.weights { width: 100%; min-width: 44rem; table-layout: fixed; border-collapse: collapse; font-size: 0.83rem; }
.weights :is(th, td) { height: 1.35rem; padding: 0; text-align: left; white-space: nowrap; overflow: hidden; }
.weights td { border-left: 1px solid #8884; }
.weights tbody th { padding-right: 0.5rem; text-align: right; font-weight: 400; text-overflow: ellipsis; }
.weights tbody tr:hover { background: #8882; }
.weights i { display: inline-block; height: 1rem; margin-right: 0.25rem; vertical-align: middle; }
.weights .rest { font-style: italic; }
.weights .rest td { padding-left: 0.25rem; }
</style>"""


def html(weights: pd.DataFrame, most: int) -> str:
    """`weights` in percent, with a column for each model. Beyond `most` assets, a last row has the sum of the rest."""
    listed, folded = largest_weights(weights, most)
    shown = listed.mask(folded, 0.0)
    low, high = min(shown.min(axis=None), 0.0), max(shown.max(axis=None), 0.0)
    scale, colors = _LONGEST / (high - low or 1.0), [model_color(str(label)) for label in weights]

    def cell(weight: float, is_folded: bool, color: str) -> str:
        if abs(weight) < _LEAST:
            return "<td></td>"
        length, text = (0.0, "·") if is_folded else (weight, f"{weight:.1f}".replace("-", "−"))
        bar = f"margin-left:{scale * (min(length, 0) - low):.1f}%;width:{scale * abs(length):.1f}%;background:{color}"
        return f'<td title="{weight:.2f} %"><i style="{bar}"></i>{text}</td>'

    names = [str(asset) for asset in listed.index]
    rows = [
        f'<tr><th scope="row" title="{name}">{name}</th>{"".join(map(cell, values, hidden, colors))}</tr>'
        for name, values, hidden in zip(map(escape_html, names), listed.to_numpy(), folded.to_numpy(), strict=True)
    ]
    if others := len(weights) - len(listed):
        names.append(counted(others, "other"))
        sums = "".join(f"<td>{x:z.1f}</td>".replace("-", "−") for x in weights.sum() - shown.sum())
        rows.append(f'<tr class="rest"><th scope="row">{names[-1]}</th>{sums}</tr>')
    head = f'<th style="width:{min(max(map(len, names)), 18) + 4}ch"></th>'
    head += "".join(f'<th scope="col">{escape_html(label)}</th>' for label in weights)
    table = f'<table class="weights"><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody></table>'
    return f'{_STYLE}<div style="overflow-x:auto">{table}</div>'
