"""The flags that name a user's data, shared by the commands."""

import argparse

from otcore.market import BUNDLED, Market, bundled_market


def add_file_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--prices", nargs="+", action="extend", metavar="FILE", help="prices or returns of the assets")
    parser.add_argument("--side", nargs="+", action="extend", metavar="FILE", help="side information")
    parser.add_argument("--bundled", choices=list(BUNDLED), default="stocks", help="the data to use without files")


def load_market(options: argparse.Namespace) -> Market:
    if not options.prices:
        return bundled_market(options.bundled)
    import pandas as pd

    prices, side = (pd.read_csv(path[0], index_col=0, parse_dates=True) for path in (options.prices, options.side))
    return Market.from_prices(prices, side)
