"""Headline figures as HTML. A row of them is one element, since each element slows a slider's redraw."""

from typing import NamedTuple

from otcore.text import escape_html

STYLE = """
.tiles { display: flex; flex-wrap: wrap; gap: 0.5rem 1rem; }
.tiles > div { flex: 1 1 7rem; font-size: 0.875rem; }
.tiles data { display: block; font-size: 1.5rem; }
.tiles p { margin: 0; font-size: inherit; opacity: 0.75; }
"""


class Tile(NamedTuple):
    label: str
    value: str
    help: str
    remark: str = ""


def row(*tiles: Tile) -> str:
    escaped = (map(escape_html, tile) for tile in tiles)
    cells = (
        f'<div><abbr title="{help}">{label}</abbr><data>{value}</data><p>{remark}</p></div>'
        for label, value, help, remark in escaped
    )
    return f'<div class="tiles">{"".join(cells)}</div>'
