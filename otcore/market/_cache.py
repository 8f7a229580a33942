"""Downloads on disk: one JSON file a ticker, which holds one whole download and is only ever replaced whole.

The file is daily-<ticker, URL-encoded>.json:

    {"version": 2, "ticker": "AAA.L", "fetched": "2021-01-05T11:00:00+00:00",
     "listing": {"zone": "Europe/London", "close": "16:30", "currency": "GBp", "adjusted": true},
     "unfinished": "2021-01-05", "closes": {"2021-01-04": 1050.0}}

`unfinished` is the day that was still trading, or null. Version 1 has neither it nor `listing`. It opens with a warning
that its zone and currency were not checked, and the next fetch replaces it.
"""

import datetime
import json
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from urllib.parse import quote

import pandas as pd
import platformdirs

from otcore._atomic import write_atomically
from otcore.errors import DataError
from otcore.market._listing import Listing

VERSION = 2


@dataclass(frozen=True, eq=False)
class TickerDownload:
    """One whole download of a ticker. `unfinished` is the day that was still trading, and is not among `closes`."""

    closes: pd.Series
    fetched: datetime.datetime
    listing: Listing = field(default_factory=Listing)
    unfinished: pd.Timestamp | None = None


def default_folder() -> Path:
    return Path(os.environ.get("OTCORE_CACHE") or platformdirs.user_cache_dir("otcore", appauthor=False)) / "yahoo"


def load(folder: Path, ticker: str) -> TickerDownload | None:
    """The saved download, or None if there is none or it is damaged. One of a newer format is a DataError."""
    file = path(folder, ticker)
    try:
        saved = json.loads(file.read_bytes())
        if saved["version"] <= VERSION:
            dates = pd.DatetimeIndex(list(saved["closes"]), name="date").as_unit("us")
            closes = pd.Series(list(saved["closes"].values()), dates, float, ticker).dropna().sort_index()
            fetched = datetime.datetime.fromisoformat(saved["fetched"]).astimezone(datetime.UTC)
            listing = Listing(**saved.get("listing", {}))  # version 1 has none
            listing.closing(closes.index[[-1]])  # fails for a damaged zone or time, and for no closes
            unfinished = pd.Timestamp(saved["unfinished"]) if saved.get("unfinished") else None
            return TickerDownload(closes, fetched, listing, unfinished)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
    raise DataError(f"{file} has format {saved['version']}, from a newer otcore. Upgrade otcore, or delete that file.")


def save(folder: Path, ticker: str, history: TickerDownload) -> None:
    content = {
        "version": VERSION,
        "ticker": ticker,
        "fetched": history.fetched.isoformat(),
        "listing": asdict(history.listing),
        "unfinished": None if history.unfinished is None else f"{history.unfinished:%Y-%m-%d}",
        "closes": dict(zip(history.closes.index.strftime("%Y-%m-%d"), history.closes.tolist(), strict=True)),
    }
    write_atomically(path(folder, ticker), json.dumps(content))


def path(folder: Path, ticker: str) -> Path:
    return folder / f"daily-{quote(ticker, safe='')}.json"
