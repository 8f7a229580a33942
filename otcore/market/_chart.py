"""One request to Yahoo's chart service, and what its reply really holds.

yfinance makes the request, with its cookies and retries. Its `Ticker.history` is not used: that hides the HTTP status,
passes a plain close off as adjusted, and remembers a failed look-up of the time zone until the process ends.
"""

import datetime
import threading
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from otcore.errors import DataError
from otcore.market._cache import TickerDownload
from otcore.market._listing import Listing

SETTLING = pd.Timedelta(minutes=20)  # after the bell, for the closing auction and the delay of Yahoo's quotes
_ADDRESS = "https://query2.finance.yahoo.com/v8/finance/chart/"
_LONGEST = datetime.timedelta(days=99 * 365)
_TIMEOUT = 20  # seconds
_LOCK = threading.Lock()  # yfinance has one session, and its SQLite cache locks under threads
_NO_PRICES = "Yahoo has no prices for it; check the spelling, or whether it was delisted"


class RateLimit(Exception):
    """Yahoo asks us to wait."""


class Outage(DataError):
    """Yahoo failed, through no fault of the ticker."""


def fetch(ticker: str, now: datetime.datetime) -> tuple[TickerDownload, pd.Timestamp | None]:
    """The ticker's whole history, and the date on which Yahoo says that it last traded."""
    result = _request(ticker, now)
    try:
        return _parsed(ticker, result, now)
    except DataError:
        raise
    except (LookupError, ValueError, TypeError, AttributeError, OverflowError) as error:
        raise DataError(f"Yahoo's answer could not be used ({type(error).__name__}: {error})") from error


def _request(ticker: str, now: datetime.datetime) -> dict[str, Any]:
    from yfinance.data import YfData
    from yfinance.exceptions import YFRateLimitError

    query = {"period1": int((now - _LONGEST).timestamp()), "period2": int(now.timestamp()), "interval": "1d"}
    query |= {"includePrePost": False, "events": "div,splits,capitalGains"}
    try:
        with _LOCK:
            reply = YfData().get(_ADDRESS + quote(ticker, safe="^="), params=query, timeout=_TIMEOUT)
    except YFRateLimitError as error:
        raise RateLimit from error
    except OSError as error:
        raise Outage("Yahoo cannot be reached") from error
    except Exception as error:  # yfinance lets errors of every type through, such as those of a consent page
        raise Outage(f"Yahoo cannot be reached ({type(error).__name__}: {error})") from error
    if (status := reply.status_code) >= 400 and status not in (400, 404, 422):
        raise Outage(f"Yahoo cannot be reached (HTTP {status}); try again later")
    try:
        chart = reply.json()["chart"]
        fault = chart["error"]["code"] if chart.get("error") else None
        result = (chart.get("result") or [{}])[0]
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise Outage("Yahoo cannot be reached (an error page or a broken reply came); try again later") from error
    if fault not in (None, "Not Found") and status < 400:
        raise Outage(f"Yahoo cannot be reached ({fault}); try again later")
    if not isinstance(result, dict) or not result.get("timestamp"):
        raise DataError(_NO_PRICES)
    return result


def _parsed(ticker: str, result: dict[str, Any], now: datetime.datetime) -> tuple[TickerDownload, pd.Timestamp | None]:
    meta, stamps, series = result["meta"], result["timestamp"], result["indicators"]
    zone = meta["exchangeTimezoneName"]
    adjusted = np.array((series.get("adjclose") or [{}])[0].get("adjclose") or [], dtype=float)
    is_adjusted = not np.isnan(adjusted).all()
    values = adjusted if is_adjusted else np.array(series["quote"][0]["close"], dtype=float)
    starts = _local(stamps, zone)
    # Where summer time begins at midnight, Yahoo stamps a day an hour or two before it starts.
    dates = starts.where(~((starts.hour >= 22) & (starts.minute == 0) & (starts.second == 0)), starts.ceil("D"))
    closes = pd.Series(values, dates.normalize().rename("date"), name=ticker).dropna().sort_index(kind="stable")
    closes = closes[~closes.index.duplicated(keep="last")]  # the live quote can come beside its day's bar
    if closes.empty:
        raise DataError(_NO_PRICES)

    session = (meta.get("currentTradingPeriod") or {}).get("regular") or {}
    close = _time_of_day(session["end"], zone) if session.get("end") else Listing.close
    listing = Listing(zone, close, meta.get("currency") or None, is_adjusted)
    end = listing.closing(closes.index[-1:])[0]
    in_session = session.get("start", np.inf) <= max(stamps) <= session.get("end", 0)
    if in_session and closes.index[-1] == dates.max().normalize():  # a session may run past midnight
        end = pd.Timestamp(session["end"], unit="s", tz="UTC")
    unfinished = closes.index[-1] if now < end + SETTLING else None
    if unfinished is not None and len(closes) == 1:
        raise DataError("its first day of trading has not ended")
    traded = _local([meta["regularMarketTime"]], zone)[0].normalize() if meta.get("regularMarketTime") else None
    return TickerDownload(closes if unfinished is None else closes.iloc[:-1], now, listing, unfinished), traded


def _local(stamps: list[int], zone: str) -> pd.DatetimeIndex:
    return pd.to_datetime(stamps, unit="s", utc=True).tz_convert(zone).tz_localize(None).as_unit("us")


def _time_of_day(stamp: int, zone: str) -> str:
    return f"{_local([stamp], zone)[0].ceil('min'):%H:%M}".replace("00:00", "24:00")
