"""Downloads on disk: one JSON file a ticker, which holds one whole download and is only ever replaced whole."""

import datetime
import json
import os
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import pandas as pd
import platformdirs

from otcore._atomic import write_atomically
from otcore.errors import DataError

VERSION = 1


class Entry(NamedTuple):
    closes: pd.Series
    fetched: datetime.datetime


def default_folder() -> Path:
    return Path(os.environ.get("OTCORE_CACHE") or platformdirs.user_cache_dir("otcore", appauthor=False)) / "yahoo"


def load(folder: Path, ticker: str) -> Entry | None:
    """The saved download, or None if there is none or it is damaged. One of a newer format is a DataError."""
    path = _path(folder, ticker)
    try:
        saved = json.loads(path.read_bytes())
        if saved["version"] <= VERSION:
            dates = pd.DatetimeIndex(list(saved["closes"]), name="date").as_unit("us")
            closes = pd.Series(list(saved["closes"].values()), dates, float, ticker)
            return Entry(closes, datetime.datetime.fromisoformat(saved["fetched"]).astimezone(datetime.UTC))
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
    raise DataError(f"{path} has format {saved['version']}, from a newer otcore. Upgrade otcore, or delete that file.")


def save(folder: Path, ticker: str, entry: Entry) -> None:
    closes = dict(zip(entry.closes.index.strftime("%Y-%m-%d"), entry.closes.tolist(), strict=True))
    content = {"version": VERSION, "ticker": ticker, "fetched": entry.fetched.isoformat(), "closes": closes}
    write_atomically(_path(folder, ticker), json.dumps(content))


def _path(folder: Path, ticker: str) -> Path:
    return folder / f"daily-{quote(ticker, safe='')}.json"
