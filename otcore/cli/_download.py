"""`otcore download`: adjusted closes from Yahoo Finance, as CSV."""

import argparse
import sys
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from otcore._atomic import write_atomically
from otcore.cli._files import tell
from otcore.errors import DataError
from otcore.market import LARGE_STOCKS, PAPER_INDICATORS, Download, _listing, download
from otcore.market._download import split_tickers
from otcore.market._table import summary
from otcore.text import to_csv


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tickers", nargs="*", metavar="TICKER", help="the assets, as Yahoo spells them")
    parser.add_argument("--side", nargs="+", action="extend", default=[], metavar="TICKER", help="the indicators")
    parser.add_argument(
        "--preset",
        choices=["paper"],
        help=f"unless you name others: {' '.join(PAPER_INDICATORS)} and {len(LARGE_STOCKS)} large US stocks",
    )
    parser.add_argument("--start", metavar="DATE", default="2010-01-01", help="the first date (default: %(default)s)")
    parser.add_argument("--end", metavar="DATE", help="the last date, included (default: the latest)")
    parser.add_argument("--currency", metavar="CODE", help="convert the assets to this one, such as USD or EUR")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write prices.csv and side.csv there (default: print)")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--offline", action="store_true", help="use only what was downloaded before")
    source.add_argument("--refresh", action="store_true", help="fetch again, however recent the cache")
    parser.add_argument("--cache", type=Path, metavar="DIR", help="default: in your cache folder")


def run(options: argparse.Namespace) -> int:
    assets = split_tickers(options.tickers or (LARGE_STOCKS if options.preset else ()))
    side = split_tickers(options.side or (PAPER_INDICATORS if options.preset else ()))
    if not assets + side:
        raise DataError("Name some tickers, or use --preset paper.")
    with tqdm(unit="ticker", disable=None, leave=False) as bar:

        def show(done: int, total: int, text: str) -> None:
            bar.total, bar.n = total, done
            bar.set_description_str(text)

        choices = {"offline": options.offline, "refresh": options.refresh, "cache": options.cache}
        choices |= {"currency": options.currency, "side": side if side or options.out else None}
        result = download(assets, options.start, options.end, progress=show, **choices)
    tell(result.notes)
    tell(f"{name} is {why}." for name, why in result.outdated.items())
    tell(f"{name} failed: {why}." for name, why in result.failures.items())
    if result.closes.empty:
        raise DataError("Nothing was downloaded.")
    closes = _as_known(result, assets)
    if options.out is None:
        sys.stdout.write(to_csv(closes))
        return int(bool(result.failures))
    for file, names in (("prices.csv", assets), ("side.csv", side)):
        path, failed = options.out / file, set(names) & set(result.failures)
        if failed and path.exists():
            tell([f"Kept {path} as it was. To replace it, leave out what failed."])
        elif len(frame := closes.filter(names).dropna(how="all")):
            write_atomically(path, to_csv(frame))
            tell([f"Wrote {path}: {summary(frame)}."])
    return int(bool(result.failures))


def _as_known(result: Download, assets: list[str]) -> pd.DataFrame:
    """The closes, with each indicator dated when it was known at the assets' close: a CSV file has no time zones."""
    held = {name: listing for name, listing in result.listings.items() if name in assets}
    side = {name: listing for name, listing in result.listings.items() if name not in assets}
    dates = pd.DatetimeIndex(result.closes[list(held)].dropna(how="all").index)
    if not (lags := _listing.lags(held, side, dates)):
        return result.closes
    tell([f"{_listing.lag_note(lags, held, side, dates)} The dates written include the lag."])
    moved = {str(name): _listing.known_by(result.closes[name], lag, dates) for name, lag in lags.items()}
    return result.closes.assign(**moved).dropna(how="all")
