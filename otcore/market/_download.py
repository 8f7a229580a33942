"""The result of a download, and the tables that it makes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market._listing import Listing
from otcore.market._table import Table


@dataclass(frozen=True, eq=False)
class Download:
    """What Yahoo Finance gave.

    Attributes
    ----------
    closes : DataFrame, (dates, tickers)
        Closes of finished days, by each exchange's own date, in the order asked for, without the tickers that failed.
    failures : mapping
        The reason for each ticker that failed.
    outdated : mapping
        For each ticker that could not be refreshed and comes from an older download: its date, and why.
    notes : tuple of str
        What was converted or left out, and what to check, such as a mix of currencies.
    listings : mapping of Listing
        Each ticker's time zone, closing time and currency, and whether its closes are adjusted.

    Examples
    --------
    >>> import pandas as pd
    >>> from otcore.market import Download
    >>> closes = pd.DataFrame({"KO": [60.0, 60.5]}, pd.to_datetime(["2024-01-02", "2024-01-03"]))
    >>> Download(closes, {"NOPE": "Yahoo has no prices for it"}, {}).table("ko nope")
    Table('Yahoo Finance', 1 series, 2 daily rows, 2024-01-02 to 2024-01-03, unit='prices')
    """

    closes: pd.DataFrame
    failures: Mapping[str, str]
    outdated: Mapping[str, str]
    notes: tuple[str, ...] = ()
    listings: Mapping[str, Listing] = field(default_factory=dict, kw_only=True)
    _remarks: Mapping[str, Sequence[str]] | None = field(default=None, kw_only=True, repr=False)  # by ticker

    def table(self, tickers: str | Iterable[str] | None = None) -> Table:
        """Some of the closes as a table for `build_market`, which lags covariates by the listings that it carries.

        Parameters
        ----------
        tickers : str or list of str, optional
            By default all. Those that failed are left out.

        Returns
        -------
        Table

        Raises
        ------
        DataError
            If none of them was downloaded.
        """
        asked = list(self.closes.columns) if tickers is None else split_tickers(tickers)
        names = [name for name in asked if name in self.closes]
        frame = self.closes[names].dropna(how="all")
        if frame.empty:
            why = listed((f"{name} ({why})" for name, why in self.failures.items() if name in asked or not asked), 3)
            raise DataError(f"Nothing was downloaded: {why or 'no such ticker was asked for'}.")
        listings = {name: self.listings[name] for name in names if name in self.listings}
        kinds = {listings.get(name, Listing()).adjusted for name in names}
        adjusted = False if False in kinds else None if None in kinds else True
        notes = self.notes if self._remarks is None else sentences(self._remarks, names)
        reason = "they are adjusted closes" if adjusted else "they are closes"
        return Table(frame, "Yahoo Finance", "prices", reason, notes, adjusted=adjusted, listings=listings)


def split_tickers(tickers: str | Iterable[str]) -> list[str]:
    """Tickers in capitals, each once, from a list or from text with commas or spaces between them."""
    text = tickers if isinstance(tickers, str) else " ".join(map(str, tickers))
    return list(dict.fromkeys(re.findall(r"[^\s,;]+", text.upper())))


def sentences(remarks: Mapping[str, Sequence[str]], tickers: Iterable[str]) -> tuple[str, ...]:
    """Each remark on `tickers` once, after the names of those that it concerns."""
    concerned = defaultdict(list)
    for ticker in tickers:
        for remark in remarks.get(ticker, ()):
            concerned[remark].append(ticker)
    return tuple(f"{listed(names)}: {remark}." for remark, names in concerned.items())
