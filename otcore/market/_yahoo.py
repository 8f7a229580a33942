"""Adjusted daily closes from Yahoo Finance, through yfinance and a cache on disk.

After a rate limit it waits 2, 5, 15 and 45 seconds, and then stops asking. An outage is not remembered, but three in a
row stop the asking. A history that ends over a week before the last trade is used with a note, and is not saved.
"""

import datetime
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from time import sleep
from typing import Any

import pandas as pd

from otcore.errors import DataError
from otcore.market import _cache, _cache_policy, _calendar, _chart, _currency, _listing
from otcore.market._cache import TickerDownload
from otcore.market._download import Download, sentences, split_tickers
from otcore.market._listing import Listing
from otcore.market._reader.context import MAX_COLUMNS

PAPER_INDICATORS = ("^VIX", "^TNX", "CL=F", "^GSPC", "^DJI")
"""The tickers of the paper's side information: the VIX, the ten-year yield, oil, the S&P 500 and the Dow."""
_LARGE_STOCKS = """
    AAPL ABT ADBE AMGN AMZN AXP BA BAC BRK-B CAT CMCSA COP COST CSCO CVX DE DIS DUK GE GOOGL GS HD HON IBM INTC
    JNJ JPM KO LLY LMT MA MCD MRK MSFT NEE NKE NVDA ORCL PEP PFE PG SO T TXN UNH UNP V VZ WMT XOM
"""
LARGE_STOCKS = tuple(_LARGE_STOCKS.split())
"""The tickers of 50 large US stocks. They were picked with hindsight, so results on them have survivorship bias."""

_TICKER = re.compile(r"\^?[A-Z0-9][A-Z0-9.=&_-]{0,24}")
_INDICATOR = re.compile(r"\^.*|.*=[FX]")  # an index, a future or an exchange rate
_WAITS = (2, 5, 15, 45)  # seconds, after each rate limit in a row
_MOST_OUTAGES = 3
_LONGEST_PAUSE = pd.Timedelta(days=7)  # from a history's last row to the last trade that Yahoo knows of

Progress = Callable[[int, int, str], None]


def download(
    tickers: str | Iterable[str],
    start: Any = None,
    end: Any = None,
    *,
    offline: bool = False,
    refresh: bool = False,
    cache: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
    side: str | Iterable[str] | None = None,
    currency: str | None = None,
) -> Download:
    """Fetch daily closes from Yahoo Finance, adjusted for splits and dividends.

    Each dividend changes all earlier adjusted prices, so a ticker's whole history is fetched in one request and never
    joined to an older one. A ticker that fails is reported and does not stop the others. A day that is still trading
    at its exchange is left out.

    Parameters
    ----------
    tickers : str or list of str
        As Yahoo spells them. In a text, commas or spaces divide them.
    start, end : date or str, optional
        The first and the last date, both included. By default the whole history.
    offline : bool
        Use only the cache.
    refresh : bool
        Fetch again even if the cache is recent, or already has a row for `end`.
    cache : path, optional
        By default a folder in the user's cache folder, or in $OTCORE_CACHE.
    progress : callable, optional
        Called with the number of tickers done, their total, and what is happening.
    side : str or list of str, optional
        More tickers, for side information. They are levels, which may be negative and are never converted, and all of
        `tickers` are then assets. Without it, the indices, futures and exchange rates among `tickers` are levels.
    currency : str, optional
        A code such as "EUR". Each asset's close P becomes P·S, where S is that date's price of its own currency in
        this one. By default the closes stay as quoted, and a mix of currencies is warned of.

    Returns
    -------
    Download

    Raises
    ------
    DataError
        If there is no ticker, the dates are out of order, or the currency is no code.

    Examples
    --------
    >>> import tempfile
    >>> from otcore.market import download
    >>> with tempfile.TemporaryDirectory() as empty:
    ...     result = download("SAP.DE", "2020-01-01", side="^VIX", currency="USD", offline=True, cache=empty)
    >>> result.failures
    {'SAP.DE': 'not fetched: working offline', '^VIX': 'not fetched: working offline'}
    """
    given = split_tickers(tickers)
    names = split_tickers([*given, *split_tickers(() if side is None else side)])
    assets = {name for name in given if side is not None or not _INDICATOR.fullmatch(name)}
    if not 0 < len(names) <= MAX_COLUMNS:
        raise DataError(f"Give between 1 and {MAX_COLUMNS:,} tickers, such as AAPL or ^VIX.")
    first, last = (None if day is None else _calendar.timestamp(day) for day in (start, end))
    if first is not None and last is not None and first > last:
        raise DataError(f"The start, {first.date()}, is after the end, {last.date()}.")
    report = progress or (lambda *_: None)
    folder, wanted = Path(cache) if cache else _cache.default_folder(), currency and _currency.code(currency)
    job = _Job(folder, first, last, refresh, wanted or None, "working offline" * offline)
    closes, listings, failures = {}, {}, {}
    for done, name in enumerate(names):
        job.say = partial(report, done, len(names))
        try:
            closes[name], listings[name] = job.asset(name) if name in assets else job.series(name, is_level=True)
        except DataError as error:
            failures[name] = str(error)
    report(len(names), len(names), "Done")
    frame = pd.DataFrame(closes).sort_index().rename_axis("date")
    held = {name: listing for name, listing in listings.items() if name in assets}
    notes = (*sentences(job.remarks, closes), *_listing.doubts(held, listings, pd.DatetimeIndex(frame.index)))
    outdated = {name: why for name, why in job.outdated.items() if name not in failures}
    return Download(frame, failures, outdated, notes, listings=listings, _remarks=dict(job.remarks))


@dataclass
class _Job:
    """One run over a list of tickers. It stops asking once Yahoo keeps refusing or cannot be reached."""

    folder: Path
    start: pd.Timestamp | None
    end: pd.Timestamp | None
    refresh: bool
    currency: str | None
    halted: str  # why no more requests are made
    say: Callable[[str], None] = lambda _: None
    outages: int = 0
    outdated: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    rates: dict[str, pd.Series | DataError] = field(default_factory=dict)

    def asset(self, ticker: str) -> tuple[pd.Series, Listing]:
        closes, listing = self.series(ticker, is_level=False)
        if self.currency is None:
            if listing.currency and (unit := _listing.whole_unit(listing.currency))[1] > 1:
                self.remarks[ticker].append(f"quoted in {listing.currency}, of which {unit[1]} make one {unit[0]}")
            return closes, listing
        closes, remarks = _currency.converted(closes, listing.currency, self.currency, self._rates)
        self.remarks[ticker] += remarks
        return closes, replace(listing, currency=self.currency)

    def series(self, ticker: str, is_level: bool) -> tuple[pd.Series, Listing]:
        history, remark = self._history(ticker, is_level), self.remarks[ticker].append
        closes, (first, last) = history.closes.loc[self.start : self.end], history.closes.index[[0, -1]]
        _cache_policy.check_closes(closes, is_level)
        if not is_level and (closes == 0).any():
            remark("closes of zero are taken as missing")
            closes = closes[closes != 0]
        if closes.empty:
            raise DataError(f"it has prices only from {first:%Y-%m-%d} to {last:%Y-%m-%d}")
        if history.unfinished is not None and (self.end is None or history.unfinished <= self.end):
            remark(f"{history.unfinished:%Y-%m-%d} is left out, as the exchange was still open and it was no close yet")
        if closes.index[-1] == last and not _cache_policy.is_final(history):
            remark(f"{last:%Y-%m-%d} may have been saved before its close")
        return closes, history.listing

    def _rates(self, pair: str) -> pd.Series:
        """The whole history of an exchange rate, asked for once in a run."""
        if pair not in self.rates:
            try:
                closes = self._history(pair, is_level=True).closes
                usable = closes[closes.between(0, float("inf"), inclusive="neither")]
                self.rates[pair] = usable if len(usable) else DataError("none of its closes is above zero")
            except DataError as error:
                self.rates[pair] = error
        if isinstance(rates := self.rates[pair], DataError):
            raise rates
        return rates

    def _history(self, ticker: str, is_level: bool) -> TickerDownload:
        if not _TICKER.fullmatch(ticker):
            raise DataError("that is not a Yahoo ticker")
        self.say(ticker)
        saved, now = _cache.load(self.folder, ticker), _now()
        lacks_currency = saved and self.currency and not is_level and not saved.listing.currency
        if saved and not self.refresh and not lacks_currency and _cache_policy.serves(saved, self.end, now):
            try:
                _cache_policy.check_closes(saved.closes.loc[self.start : self.end], is_level)
            except DataError:
                pass  # Yahoo may have mended it since
            else:
                return saved
        try:
            new, traded = self._fetch(ticker)
            _cache_policy.check_closes(new.closes.loc[self.start : self.end], is_level)
            if saved and (short := _cache_policy.shortfall(new, saved)):
                raise DataError(f"{short}. To accept that, delete {_cache.path(self.folder, ticker)}")
            if saved and saved.listing.adjusted and not new.listing.adjusted and not is_level:
                raise DataError("Yahoo sent closes that are not adjusted")
        except DataError as error:
            if not saved:
                raise
            self.outdated[ticker] = f"as downloaded on {saved.fetched:%Y-%m-%d}; {error}"
            return saved
        if traded is not None and traded - (last := new.closes.index[-1]) > _LONGEST_PAUSE:
            self.remarks[ticker].append(
                f"Yahoo's reply is cut short at {last:%Y-%m-%d}, with trades up to {traded:%Y-%m-%d}. Download it again"
            )
            return new
        try:
            _cache.save(self.folder, ticker, new)
        except OSError as error:
            self.remarks[ticker].append(f"the download could not be saved in {self.folder}: {error.strerror}")
        return new

    def _fetch(self, ticker: str) -> tuple[TickerDownload, pd.Timestamp | None]:
        if self.halted:
            raise DataError(f"not fetched: {self.halted}")
        before, self.outages = self.outages, 0
        for wait in (*_WAITS, 0):
            try:
                return _chart.fetch(ticker, _now())
            except _chart.RateLimit:
                for left in range(wait, 0, -1):  # by the second, so that the caller can show it and stop
                    self.say(f"Yahoo is limiting requests. Trying {ticker} again in {left} s")
                    sleep(1)
            except _chart.Outage:
                self.outages = before + 1
                if self.outages >= _MOST_OUTAGES:
                    self.halted = "Yahoo cannot be reached"
                raise
        self.halted = "Yahoo is limiting requests; try again in some minutes"
        raise DataError(self.halted)


def _now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)
