"""Read groups and the loadings of exposures from a table by ticker."""

import re
from collections.abc import Hashable, Iterable

import pandas as pd

from otcore.errors import DataError
from otcore.exposures import Exposure, Group
from otcore.market._labels import read_labels
from otcore.market._reader.sources import Source

_YES, _NO = {"true", "yes", "y", "x", "1.0"}, {"false", "no", "n", "0.0"}


def read_loadings(source: Source, assets: Iterable[Hashable], name: str) -> tuple[list[Group], list[Exposure]]:
    """The groups and the exposures in a file, without limits.

    A column of yes and no, or of 1 and 0, is a group. Any other column of numbers is an exposure. A column of text
    names each asset's groups, with ";" or "|" between several. One in which no name occurs twice is passed over.

    Examples
    --------
    >>> groups, exposures = read_loadings(b"Ticker,Beta,Oil\\nKO,0.6,no\\nXOM,1.1,yes", ["KO", "XOM"], "factors.csv")
    >>> groups[0].assets, exposures[0].loadings
    (('XOM',), {'KO': 0.6, 'XOM': 1.1})
    """
    groups, exposures = list[Group](), list[Exposure]()
    for heading, column in read_labels(source, assets, name=name).items():
        texts = column.dropna().map(lambda x: str(x).strip().lower())
        if set(texts) <= _YES | _NO:
            groups.append(Group(heading, texts.index[texts.isin(_YES)]))
        elif column.dtype.kind == "f":
            exposures.append(Exposure(heading, column.dropna()))
        else:
            labels: pd.Series = column.dropna().map(lambda x: re.split(r"\s*[;|]\s*", x)).explode()
            if labels.duplicated().any():
                groups += [Group(str(label), rows.index) for label, rows in labels.groupby(labels) if label]
    if not groups and not exposures:
        raise DataError(f"{name} needs a column of loadings, of yes and no, or of group names beside its tickers.")
    return groups, exposures
