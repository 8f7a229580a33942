"""A report as one HTML file, with Plotly's script inside."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from otcore.desk.report._parts import Code, Part, Section, Table
from otcore.text import escape_html

_WIDTH = 680  # pixels: 18 cm, which A4 and Letter both hold, so that a chart prints as it was drawn
_STYLE = f"""
@page {{ margin: 15mm 14mm 17mm; }}
@page {{ @bottom-right {{ content: counter(page) " / " counter(pages); font: 8pt sans-serif; }} }}
body {{ font: 13px/1.5 system-ui, sans-serif; color: #22252b; background: white; margin: 0; }}
main {{ print-color-adjust: exact; max-width: {_WIDTH}px; margin: 0 auto; overflow-wrap: break-word; }}
h1 {{ margin: 0; font-size: 1.8em; }}
h2 {{ margin: 1.5em 0 0.4em; font-size: 1.3em; color: #0b5f96; border-bottom: 1px solid #0b5f9655; }}
h3 {{ margin: 1.1em 0 0.2em; font-size: 1em; }}
h2, h3, h2 + p, p:has(+ figure) {{ break-after: avoid; }}
p {{ margin: 0.5em 0; }}
.subject {{ margin-top: 0; color: #5c6370; }}
.warning {{ border-left: 4px solid #D55E00; padding: 0.4em 0.8em; background: #fdf3ec; }}
section:first-of-type > h2 + p {{ font-size: 1.12em; }}
figure {{ margin: 0.4em 0; overflow: auto hidden; }}
figure, tr, .short {{ break-inside: avoid; }}
table {{ width: 100%; border-collapse: collapse; font-size: 0.92em; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 0.15em 0.4em; border-bottom: 1px solid #e3e5e9; text-align: left; vertical-align: top; }}
th {{ font-weight: 600; border-bottom-color: #8C929B; vertical-align: bottom; line-height: 1.25; }}
.number {{ text-align: right; }}
td.number, td:first-child {{ white-space: nowrap; }}
pre {{ background: #f4f6f8; padding: 0.8em; font-size: 0.8em; white-space: pre-wrap; }}
@media screen {{ body {{ padding: 2rem 1rem; }} }}
@media print {{ section:last-of-type {{ break-before: page; }} figure {{ overflow: visible; }} }}
"""


def html_of(subject: str, warnings: Sequence[str], sections: Sequence[Section]) -> str:
    body = [f'<h1>Portfolio proposal</h1><p class="subject">{escape_html(subject)}</p>']
    body += [f'<p class="warning">{escape_html(warning)}</p>' for warning in warnings]
    body += [f"<section><h2>{x.title}</h2>{''.join(map(_part, x.parts))}</section>" for x in sections]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><title>{escape_html(subject)}</title>'
        f"<style>{_STYLE}</style><script>{get_plotlyjs()}</script></head><body><main>{''.join(body)}</main></body></html>"
    )


def _part(part: Part) -> str:
    if isinstance(part, Table):
        kind = "short" if len(part.rows) <= 15 else "long"
        return f'<div class="{kind}"><h3>{part.name}</h3>{_table(part.rows)}</div>' if part.printed else ""
    if isinstance(part, Code):
        return f"<pre>{escape_html(part.text)}</pre>"
    if isinstance(part, go.Figure):
        figure = go.Figure(part).update_layout(template="plotly_white", width=_WIDTH, font_size=11)
        config = {"displayModeBar": False, "responsive": False}
        return f"<figure>{figure.to_html(full_html=False, include_plotlyjs=False, config=config)}</figure>"
    return f"<p>{escape_html(part)}</p>"


def _table(rows: pd.DataFrame) -> str:
    flat = rows.reset_index()
    looks = [' class="number"' if dtype.kind == "f" else "" for dtype in flat.dtypes]
    head = "".join(f"<th{look}>{escape_html(name)}</th>" for look, name in zip(looks, flat, strict=True))
    columns = [[f"<td{look}>{x}</td>" for x in _texts(flat[name])] for look, name in zip(looks, flat, strict=True)]
    body = "".join(f"<tr>{''.join(cells)}</tr>" for cells in zip(*columns, strict=True))
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _texts(column: pd.Series) -> list[str]:
    """Numbers get two decimals, or three in a column of small ones. Shares are given in full."""
    if column.dtype.kind != "f":
        return [escape_html(x) for x in column]
    largest = column.abs().max()
    form = "z,.12g" if column.name == "Shares" else "z,.3f" if 0 < largest < 1 else "z,.2f"
    return ["–" if pd.isna(x) else format(x, form).replace("-", "−") for x in column]
