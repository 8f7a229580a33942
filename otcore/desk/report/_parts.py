"""What a report is made of. All text in it is plain: each format escapes it in its own way."""

from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd
import plotly.graph_objects as go


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # also that of its sheet
    rows: pd.DataFrame
    printed: bool = True  # False where a chart stands for it on paper


@dataclass(frozen=True)
class Code:
    text: str


Part: TypeAlias = str | Table | Code | go.Figure


@dataclass(frozen=True, eq=False)
class Section:
    title: str
    parts: tuple[Part, ...]
