"""What a report is made of. All text in it is plain: each format escapes it in its own way."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd
import plotly.graph_objects as go


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # also that of its sheet
    rows: pd.DataFrame
    printed: bool = True  # False for a table that only the workbook has
    widths: tuple[int, ...] = ()  # of the index and the columns, in percent, where the height must be predictable
    flagged: frozenset[int] = frozenset()  # the positions of the rows that need attention
    totals: frozenset[int] = frozenset()  # and of those that are sums
    in_full: tuple[str, ...] = ()  # the columns whose numbers are not rounded


@dataclass(frozen=True)
class Footnote:
    text: str


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Code:
    text: str
    title: str = "Script"
    printed: bool = True  # False for code that is folded away on the screen, and left off the paper


@dataclass(frozen=True, eq=False)
class Columns:
    """Two runs of parts, side by side."""

    left: tuple["Part", ...]
    right: tuple["Part", ...]


Part: TypeAlias = str | Table | Footnote | Heading | Code | Columns | go.Figure


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    parts: tuple[Part, ...]


@dataclass(frozen=True, eq=False)
class Summary(Section):
    """The first page, which has the report's warnings above its parts and room to sign below them."""

    deferred: frozenset[str] = frozenset()  # the warnings that it has no room for, and a later section prints
    referral: str = ""  # the sentence that stands in their place

    def shown(self, warnings: Iterable[str]) -> list[str]:
        return [*(x for x in warnings if x not in self.deferred), *filter(None, [self.referral])]


def flattened(parts: Iterable[Part]) -> Iterator[Part]:
    for part in parts:
        yield from (*part.left, *part.right) if isinstance(part, Columns) else (part,)
