"""A report as one HTML file, with Plotly's script inside."""

from collections.abc import Iterable, Sequence

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from otcore.desk.report._layout import FONT, GUTTER, HEIGHT, LINE, SIGNATURES, SMALL_FONT, WIDTH
from otcore.desk.report._parts import Code, Columns, Footnote, Heading, Part, Section, Summary, Table
from otcore.text import escape_html

_FAMILY = "Arial, Helvetica, 'Liberation Sans', sans-serif"  # all have the widths that the layout counts on
_STYLE = f"""
@page {{ margin: 12mm 14mm 15mm; }}
@page {{ @bottom-right {{ content: "Page " counter(page) " of " counter(pages); font: 8pt {_FAMILY}; }} }}
body {{ font: 12px/1.45 {_FAMILY}; color: #22252b; background: white; margin: 0; }}
main {{ print-color-adjust: exact; width: {WIDTH}px; margin: 0 auto; overflow-wrap: break-word; }}
h1 {{ margin: 0; font-size: 22px; line-height: 28px; }}
h2 {{ margin: 1.5em 0 0.4em; font-size: 1.35em; color: #0b5f96; border-bottom: 1px solid #0b5f9655; }}
h3 {{ margin: 1.1em 0 0.2em; font-size: 1em; }}
h2, h3, h2 + p, p:has(+ figure) {{ break-after: avoid; }}
p {{ margin: 0.5em 0; }}
.subject, .footnote {{ color: #565d69; }}
.footnote {{ font-size: {SMALL_FONT}px; line-height: {LINE * SMALL_FONT / FONT:.1f}px; }}
.warning {{ border-left: 4px solid #D55E00; margin-top: 6px; padding: 2px 8px 6px; background: #fdf3ec; }}
figure {{ margin: 0.4em 0; }}
figure, p, tr, .short {{ break-inside: avoid; }}
table {{ width: 100%; border-collapse: collapse; font-size: {FONT}px; line-height: {LINE}px; }}
th, td {{ padding: 1px 4px; border-bottom: 1px solid #e3e5e9; text-align: left; vertical-align: top; }}
th {{ border-bottom-color: #8C929B; vertical-align: bottom; }}
.number {{ text-align: right; }}
td.number, td.whole {{ white-space: nowrap; }}
.number + :not(.number) {{ padding-left: 12px; }}
.flagged {{ color: #9c3d00; background: #fdf3ec; }}
.total {{ font-weight: bold; }}
pre {{ background: #f4f6f8; padding: 0.8em; font-size: 0.8em; white-space: pre-wrap; }}
details {{ margin-top: 1em; }}
#summary {{ font-size: {FONT}px; line-height: {LINE}px; break-after: page; }}
#summary p {{ margin: 4px 0 0; }}
#summary h3 {{ margin: 0; padding-top: 9px; font-size: 12px; line-height: 15px; color: #0b5f96; }}
#summary table {{ table-layout: fixed; }}
.columns {{ display: flex; gap: {GUTTER}px; }}
.columns > div {{ flex: 1; min-width: 0; }}
.signatures {{ height: {SIGNATURES}px; display: flex; flex-direction: column; justify-content: space-between; }}
.signatures h3 span {{ margin-left: 24px; font-size: {FONT}px; font-weight: normal; color: #22252b; }}
.signatures i {{ display: inline-block; width: 9px; height: 9px; margin-right: 5px; border: 1px solid; }}
.signatures .columns > div {{ border-top: 1px solid; padding-top: 2px; }}
@media screen {{ body {{ padding: 2rem 1rem; }} }}
@media print {{ details {{ display: none; }} }}
"""
_SIGNATURES = (
    '<div class="signatures"><h3>Decision'
    + "".join(f"<span><i></i>{x}</span>" for x in ("Approved", "Approved with changes", "Rejected"))
    + '</h3><div class="columns">'
    + "".join(f"<div>{x} (signature and date)</div>" for x in ("Portfolio manager", "For the committee"))
    + "</div></div>"
)
# The summary's height is only estimated. If a wider font makes it too tall, it shrinks, so nothing leaves the page.
_FIT = f"""
const page = document.getElementById("summary");
if (page && page.offsetHeight > {HEIGHT}) page.style.zoom = {HEIGHT - 10} / page.offsetHeight;
"""
_CHARACTERS, _NARROWEST = 104, 8  # in a row of a table, and in a column with its heading


def html_of(subject: str, warnings: Sequence[str], sections: Sequence[Section]) -> str:
    if sections and isinstance(first := sections[0], Summary):
        top = f'<section id="summary">{_top(subject, first.shown(warnings))}{_run(first.parts)}{_SIGNATURES}</section>'
        sections = sections[1:]
    else:
        top = _top(subject, warnings)
    body = top + "".join(
        f"<section><h2>{escape_html(x.title)}</h2>{_run(x.parts, x.title)}</section>" for x in sections
    )
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        f'<meta name="viewport" content="width={WIDTH + 32}">'
        f"<title>{escape_html(subject)}</title><style>{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f"<body><main>{body}</main><script>{_FIT}</script></body></html>"
    )


def _top(subject: str, warnings: Sequence[str]) -> str:
    box = f'<div class="warning">{_run(warnings)}</div>' * bool(warnings)
    return f'<h1>Portfolio proposal</h1><p class="subject">{escape_html(subject)}</p>{box}'


def _run(parts: Iterable[Part], section: str = "") -> str:
    return "".join(_part(part, section) for part in parts)


def _part(part: Part, section: str) -> str:
    if isinstance(part, Table):
        kind = "short" if len(part.rows) <= 15 else "long"
        heading = f"<h3>{escape_html(part.name)}</h3>" * (part.name != section)
        return f'<div class="{kind}">{heading}{_table(part)}</div>' if part.printed else ""
    if isinstance(part, Columns):
        return f'<div class="columns"><div>{_run(part.left)}</div><div>{_run(part.right)}</div></div>'
    if isinstance(part, Heading):
        return f"<h3>{escape_html(part.text)}</h3>"
    if isinstance(part, Footnote):
        return f'<p class="footnote">{escape_html(part.text)}</p>'
    if isinstance(part, Code):
        title, text = escape_html(part.title), f"<pre>{escape_html(part.text)}</pre>"
        return f"<h3>{title}</h3>{text}" if part.printed else f"<details><summary>{title}</summary>{text}</details>"
    if isinstance(part, go.Figure):
        font = {"size": FONT, "family": _FAMILY}
        figure = go.Figure(part).update_layout(template="plotly_white", width=WIDTH, font=font)
        config = {"displayModeBar": False, "responsive": False}
        return f"<figure>{figure.to_html(full_html=False, include_plotlyjs=False, config=config)}</figure>"
    return f"<p>{escape_html(part)}</p>"


def _table(table: Table) -> str:
    flat = table.rows.reset_index()
    texts = [_texts(column, precise=not table.widths, in_full=name in table.in_full) for name, column in flat.items()]
    numeric = [dtype.kind in "fi" for dtype in flat.dtypes]
    whole = set() if table.widths else _unwrapped(texts)
    looks = [' class="number"' if x else ' class="whole"' * (at in whole) for at, x in enumerate(numeric)]
    widths = "".join(f'<col style="width:{share}%">' for share in table.widths)
    head = "".join(f"<th{look}>{escape_html(name)}</th>" for look, name in zip(looks, flat, strict=True))
    columns = [[f"<td{look}>{escape_html(x)}</td>" for x in cells] for look, cells in zip(looks, texts, strict=True)]
    marks = dict.fromkeys(table.totals, ' class="total"') | dict.fromkeys(table.flagged, ' class="flagged"')
    body = "".join(f"<tr{marks.get(at, '')}>{''.join(row)}</tr>" for at, row in enumerate(zip(*columns, strict=True)))
    return f"<table>{widths}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _unwrapped(columns: list[list[str]]) -> set[int]:
    """The narrowest columns stay on one line, as long as the others keep room to wrap in."""
    lengths = [max([_NARROWEST, *map(len, cells)]) for cells in columns]
    room = [x for x in lengths if sum(min(other, x) for other in lengths) <= _CHARACTERS]
    return {at for at, length in enumerate(lengths) if length <= max(room, default=0)}


def _texts(column: pd.Series, precise: bool, in_full: bool) -> list[str]:
    """Numbers get two decimals, or with `precise` three in a column of small ones."""
    if column.dtype.kind != "f":
        return [str(x) for x in column]
    small = precise and 0 < column.abs().max() < 1
    form = "z,.12g" if in_full else "z,.3f" if small else "z,.2f"
    return ["–" if pd.isna(x) else format(x, form).replace("-", "−") for x in column]
