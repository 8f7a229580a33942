"""Adjusted daily closes from Yahoo Finance, through yfinance and a cache on disk."""

import datetime
import os
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from time import sleep
from typing import Any

import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market import _cache, _calendar
from otcore.market._reader.context import MAX_COLUMNS
from otcore.market._table import Table

PAPER_INDICATORS = ("^VIX", "^TNX", "CL=F", "^GSPC", "^DJI")
_LARGE_STOCKS = """
    AAPL ABT ADBE AMGN AMZN AXP BA BAC BRK-B CAT CMCSA COP COST CSCO CVX DE DIS DUK GE GOOGL GS HD HON IBM INTC
    JNJ JPM KO LLY LMT MA MCD MRK MSFT NEE NKE NVDA ORCL PEP PFE PG SO T TXN UNH UNP V VZ WMT XOM
"""
LARGE_STOCKS = tuple(_LARGE_STOCKS.split())

_TICKER = re.compile(r"\^?[A-Z0-9][A-Z0-9.=&_-]{0,24}")
_FRESH = datetime.timedelta(hours=6)
_WAITS = (2, 5, 15, 45)  # seconds, after each rate limit in a row
_MOST_OUTAGES = 3
_LOCK = threading.Lock()  # yfinance's settings are global, and its SQLite cache locks under threads

Progress = Callable[[int, int, str], None]


@dataclass(frozen=True, eq=False)
class Download:
    """What Yahoo Finance gave.

    Attributes
    ----------
    closes : DataFrame, (dates, tickers)
        Adjusted closes, in the order asked for, without the tickers that failed.
    failures : mapping
        The reason for each ticker that failed.
    outdated : mapping
        For each ticker that could not be refreshed and comes from an older download: its date, and why.
    """

    closes: pd.DataFrame
    failures: Mapping[str, str]
    outdated: Mapping[str, str]
    notes: tuple[str, ...] = ()

    def table(self, tickers: str | Iterable[str] | None = None) -> Table:
        """The closes of `tickers`, by default all, for `build_market`. Those that failed are left out."""
        names = list(self.closes.columns) if tickers is None else split_tickers(tickers)
        frame = self.closes[[name for name in names if name in self.closes]].dropna(how="all")
        if frame.empty:
            why = listed((f"{name} ({why})" for name, why in self.failures.items() if name in names or not names), 3)
            raise DataError(f"Nothing was downloaded: {why or 'no such ticker was asked for'}.")
        return Table(frame, "Yahoo Finance", "prices", "they are adjusted closes", self.notes)


def split_tickers(tickers: str | Iterable[str]) -> list[str]:
    """Tickers in capitals, each once, from a list or from text with commas or spaces between them."""
    text = tickers if isinstance(tickers, str) else " ".join(map(str, tickers))
    return list(dict.fromkeys(re.findall(r"[^\s,;]+", text.upper())))


def download(
    tickers: str | Iterable[str],
    start: Any = None,
    end: Any = None,
    *,
    offline: bool = False,
    refresh: bool = False,
    cache: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Download:
    """Fetch daily closes, adjusted for splits and dividends, from `start` to `end`, both included.

    Each dividend changes all earlier adjusted prices, so a ticker's whole history is fetched in one request and never
    joined to an older one. A ticker that fails is reported and does not stop the others.

    Parameters
    ----------
    offline : bool
        Use only the cache.
    refresh : bool
        Fetch again even if the cache is under six hours old, or already covers `end`.
    cache : path, optional
        By default a folder in the user's cache folder, or in $OTCORE_CACHE.
    progress : callable, optional
        Called with the number of tickers done, their total, and what is happening.
    """
    names = split_tickers(tickers)
    if not 0 < len(names) <= MAX_COLUMNS:
        raise DataError(f"Give between 1 and {MAX_COLUMNS:,} tickers, such as AAPL or ^VIX.")
    first, last = (None if day is None else _calendar.timestamp(day) for day in (start, end))
    if first is not None and last is not None and first > last:
        raise DataError(f"The start, {first.date()}, is after the end, {last.date()}.")
    report = progress or (lambda *_: None)
    job = _Job(Path(cache) if cache else _cache.default_folder(), last, refresh, "working offline" * offline)
    closes, failures = {}, {}
    for done, name in enumerate(names):
        try:
            history = job.closes(name, lambda text, done=done: report(done, len(names), text))  # type: ignore[misc]
        except DataError as error:
            failures[name] = str(error)
            continue
        if history.loc[first:last].empty:
            failures[name] = f"it has prices only from {history.index[0].date()} to {history.index[-1].date()}"
        else:
            closes[name] = history.loc[first:last]
    report(len(names), len(names), "Done")
    frame = pd.DataFrame(closes).sort_index().rename_axis("date")
    if len(frame) and frame.index[-1].date() >= datetime.date.today():
        job.notes["today"] = "The last row is today's. While a market is open, that is not yet its close."
    return Download(
        frame, failures, {name: why for name, why in job.outdated.items() if name in closes}, tuple(job.notes.values())
    )


@dataclass
class _Job:
    """One run over a list of tickers. It stops asking once Yahoo keeps refusing or cannot be reached."""

    folder: Path
    end: pd.Timestamp | None
    refresh: bool
    halted: str  # why no more requests are made
    outages: int = 0
    outdated: dict[str, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    def closes(self, ticker: str, say: Callable[[str], None]) -> pd.Series:
        if not _TICKER.fullmatch(ticker):
            raise DataError("that is not a Yahoo ticker")
        say(ticker)
        saved = _cache.load(self.folder, ticker)
        now = datetime.datetime.now(datetime.UTC)
        if saved and not self.refresh:
            covers = self.end is not None and (saved.fetched.date() - self.end.date()).days > 1
            if covers or now - saved.fetched < _FRESH:
                return saved.closes
        try:
            closes = self._fetch(ticker, say)
            if saved and len(closes) < len(saved.closes) / 2:
                raise DataError(f"Yahoo sent only {len(closes)} days of the {len(saved.closes)} it had")
        except DataError as error:
            if not saved:
                raise
            self.outdated[ticker] = f"as downloaded on {saved.fetched:%Y-%m-%d}; {error}"
            return saved.closes
        try:
            _cache.save(self.folder, ticker, _cache.Entry(closes, now))
        except OSError as error:
            self.notes["cache"] = f"The download could not be saved in {self.folder}: {error.strerror}."
        return closes

    def _fetch(self, ticker: str, say: Callable[[str], None]) -> pd.Series:
        if self.halted:
            raise DataError(f"not fetched: {self.halted}")
        from yfinance.exceptions import YFRateLimitError

        for wait in (*_WAITS, 0):
            try:
                closes = _history(ticker)
            except YFRateLimitError:
                for left in range(wait, 0, -1):  # by the second, so that the caller can show it and stop
                    say(f"Yahoo is limiting requests. Trying {ticker} again in {left} s")
                    sleep(1)
            except Exception as error:  # yfinance lets errors of every type through
                raise DataError(self._reason(error)) from error
            else:
                self.outages = 0
                return closes
        self.halted = "Yahoo is limiting requests; try again in some minutes"
        raise DataError(self.halted)

    def _reason(self, error: Exception) -> str:
        from yfinance.exceptions import YFDataException, YFTickerMissingError

        status = getattr(getattr(error, "response", None), "status_code", None)
        if isinstance(error, YFTickerMissingError) or status == 404:
            return "Yahoo has no prices for it; check the spelling, or whether it was delisted"
        if not isinstance(error, OSError | YFDataException):
            return f"Yahoo's answer could not be used ({type(error).__name__}: {error})"
        self.outages += 1
        if self.outages >= _MOST_OUTAGES:
            self.halted = "Yahoo cannot be reached"
        return "Yahoo cannot be reached"


def _history(ticker: str) -> pd.Series:
    import yfinance

    with _LOCK:
        # yfinance.download only logs its failures, and so does Ticker.history unless it is told otherwise.
        hidden, yfinance.config.debug.hide_exceptions = yfinance.config.debug.hide_exceptions, False
        try:
            bars = yfinance.Ticker(ticker).history(period="max", interval="1d", auto_adjust=False, actions=False)
        finally:
            yfinance.config.debug.hide_exceptions = hidden
    closes = bars["Adj Close"].dropna().astype(float)
    if closes.empty:
        raise yfinance.exceptions.YFPricesMissingError(ticker, "")
    closes.index = closes.index.tz_localize(None).normalize().as_unit("us").rename("date")  # the exchange's own date
    return closes[~closes.index.duplicated(keep="last")].rename(ticker)
