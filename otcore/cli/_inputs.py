"""A command's market and holdings, which come from its files or from its workspace."""

import argparse

from otcore.cli._files import read_market
from otcore.market import Holdings, Market, read_holdings


def load_market(options: argparse.Namespace) -> Market:
    """The market that the flags name, with its notes and warnings on standard error."""
    if options.workspace is None:
        return read_market(options)
    from otcore.cli._workspace import Visit  # only a workspace pays for its imports

    options.visit = Visit(options)
    return options.visit.market


def load_holdings(options: argparse.Namespace, market: Market) -> Holdings | None:
    """Those of --holdings, which a workspace then keeps, or else the workspace's. They are as the file has them."""
    path = getattr(options, "holdings", None)
    held = None if path is None else read_holdings(path, market.assets)
    return held if options.visit is None else options.visit.holdings(held)


def save(options: argparse.Namespace) -> None:
    """Store the run's strategy and holdings. Call it before printing, since the reader may stop at any line."""
    if options.visit is not None:
        options.visit.finish()
