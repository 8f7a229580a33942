"""A table of figures with a row for each strategy. It is plain HTML, so its headings wrap and nothing is clipped."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
import streamlit as st

from otcore.text import escape_html

_STYLE = """<style>
.figures { overflow-x: auto; }
.figures table { width: 100%; border-collapse: collapse; font-size: 0.92rem; font-variant-numeric: tabular-nums; }
.figures th, .figures td { padding: 0.35rem 0.5rem; text-align: right; border-bottom: 1px solid #8883; }
.figures thead th { font-weight: 400; opacity: 0.75; vertical-align: bottom; line-height: 1.2; }
.figures th:first-child { text-align: left; }
.figures tbody th { white-space: nowrap; font-weight: 600; }
.figures small { font-weight: 400; opacity: 0.75; margin-left: 0.2rem; }
.figures .best { font-weight: 700; background: #009E7326; }
</style>"""


class Column(NamedTuple):
    heading: str
    decimals: int
    best: str = ""  # "min" or "max" marks that end
    help: str = ""


class Row(NamedTuple):
    title: str
    color: str
    remark: str = ""


def show(table: pd.DataFrame, corner: str, rows: Mapping[str, Row], columns: Mapping[str, Column]) -> None:
    """Draw these `rows` and `columns` of `table`. A row that it lacks had no answer."""
    cells = [_cells(table[name].tolist(), column) for name, column in columns.items()]
    answered = dict(zip(table.index, map("".join, zip(*cells, strict=True)), strict=True))
    unanswered = f'<td colspan="{len(columns)}" style="text-align:center">no answer</td>'
    head = "".join(f'<th scope="col">{text}</th>' for text in (corner, *map(_heading, columns.values())))
    body = "".join(f"<tr>{_name(row)}{answered.get(label, unanswered)}</tr>" for label, row in rows.items())
    st.html(f'{_STYLE}<div class="figures"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>')


def _heading(column: Column) -> str:
    return f'<abbr title="{escape_html(column.help)}">{column.heading}</abbr>' if column.help else column.heading


def _name(row: Row) -> str:
    remark = f" <small>{escape_html(row.remark)}</small>" * bool(row.remark)
    return f'<th scope="row"><span style="color:{row.color}">●</span> {escape_html(row.title)}{remark}</th>'


def _cells(values: list[float], column: Column) -> list[str]:
    known = [round(x, column.decimals) for x in values if not math.isnan(x)]
    best = {"min": min, "max": max}[column.best](known) if column.best and known else None

    def cell(value: float) -> str:
        if math.isnan(value):
            return '<td title="This figure is not defined here.">–</td>'
        marked = ' class="best"' * (round(value, column.decimals) == best)
        return f"<td{marked}>{value:z.{column.decimals}f}</td>".replace("-", "−")

    return [cell(value) for value in values]
