"""Read the user's own expected returns from a table by ticker."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market._labels import labels_of
from otcore.market._read import naming
from otcore.market._reader import sources
from otcore.market._reader.context import Context
from otcore.market._reader.sources import Source
from otcore.market._statement import words

_RETURN = {"return", "returns", "mean", "mu", "er", "ret"}
_EXPECTED = {"expected", "exp", "forecast", "view", "assumed"}
_LARGEST_DECIMAL = 0.5  # no one expects less than half a percent a year of every asset


def read_expected_returns(source: Source, assets: Iterable[Hashable] = (), *, name: str | None = None) -> pd.Series:
    """Read one expected return a year for each ticker, for `Strategy(expected_returns=...)`.

    The table needs a column of tickers and a column of numbers. Among several of those, it takes the one whose
    heading says "expected return". Write 6 % a year as 6 or as 6%. If every number is smaller than 0.5 and nothing says
    "percent", they are decimals, and 0.06 is 6 %. A heading may also name basis points. A ticker with an empty cell is
    left out.

    Parameters
    ----------
    source, assets, name
        As for `read_labels`.

    Returns
    -------
    Series
        By asset, in percent a year.

    Examples
    --------
    >>> read_expected_returns(b"Ticker,Volatility,Expected return\\nko,0.15,0.06\\nPG,0.2,0.055", ["KO"]).to_dict()
    {'KO': 6.0, 'PG': 5.5}
    """
    context = Context()
    with naming(name or sources.name_of(source)):
        table, signed = labels_of(sources.sheets(source, context)[0], assets, context)
        heading = _heading([str(x) for x in table.select_dtypes("float64")])
        values = table[heading].dropna()
        if words.in_basis_points(heading):
            return (values / 100).rename("expected_return")
        marked = signed[heading][values.index]  # these cells were read as decimals
        decimals = not (marked.any() or words.in_percent(heading)) and values.abs().max() < _LARGEST_DECIMAL
        return values.mask(marked | decimals, 100 * values).round(10).rename("expected_return")


def doubt_about(expected: Mapping[Any, float] | None) -> str | None:
    """A warning if expected returns that were typed in percent look like decimals."""
    if expected and 0 < (largest := max(expected.values(), key=abs)) ** 2 < _LARGEST_DECIMAL**2:
        return (
            f"Expected returns are in percent a year, and your largest is only {largest:g} %. "
            f"If you meant {100 * largest:g} %, multiply them by 100."
        )
    return None


def _heading(headings: list[str]) -> str:
    if not headings:
        raise DataError("It needs a column of expected returns, in percent a year, beside the tickers.")
    for wanted in (_RETURN, _EXPECTED):
        headings = [x for x in headings if wanted.intersection(words.tokens(x))] or headings
    if len(headings) > 1:
        raise DataError(f'It has several columns of numbers ({listed(headings)}). Name one of them "Expected return".')
    return headings[0]
