"""`otcore download`: adjusted closes from Yahoo Finance, as CSV."""

import argparse
import sys
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from otcore._atomic import write_atomically
from otcore.cli._files import MANY, tell
from otcore.errors import DataError
from otcore.market import LARGE_STOCKS, PAPER_INDICATORS, Download, _listing, download
from otcore.market._download import split_tickers
from otcore.market._table import summary
from otcore.text import to_csv


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("tickers", nargs="*", metavar="TICKER", help="The assets' tickers on Yahoo Finance.")
    add("--side", metavar="TICKER", help="The indicators' tickers.", **MANY)
    add(
        "--preset",
        choices=["paper"],
        help=f"Download {len(LARGE_STOCKS)} large US stocks and {' '.join(PAPER_INDICATORS)}, unless you name others.",
    )
    add("--start", metavar="DATE", default="2010-01-01", help="The first date. The default is %(default)s.")
    add("--end", metavar="DATE", help="The last date, which is included. The default is the latest.")
    add("--currency", metavar="CODE", help="Convert the assets' prices to this currency, such as USD or EUR.")
    add("--out", type=Path, metavar="DIR", help="Write prices.csv and side.csv there, instead of printing one table.")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--offline", action="store_true", help="Use only prices that were downloaded before.")
    source.add_argument("--refresh", action="store_true", help="Download again, even if the cache is up to date.")
    add("--cache", type=Path, metavar="DIR", help="Keep downloads there, instead of in your cache folder.")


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
            tell([f"Kept {path} as it was. To replace it, leave out the tickers that failed."])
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
