"""A command's market and holdings, which come from its files or from its workspace."""

import argparse
from typing import Any

from otcore import DataError
from otcore.cli._corrections import HINTS, corrections_of
from otcore.cli._files import read_market, reading
from otcore.market import Corrections, Holdings, Market
from otcore.market._reader.context import ChoiceError, Context
from otcore.market._reader.sources import name_of
from otcore.market._restate import restated


def load_market(options: argparse.Namespace) -> Market:
    """The market that the flags name, with its notes and warnings on standard error."""
    if options.workspace is None:
        return read_market(options)
    from otcore.cli._workspace import WorkspaceRun  # only a workspace pays for its imports

    options.workspace_run = WorkspaceRun(options)
    return options.workspace_run.market


def load_holdings(options: argparse.Namespace, market: Market) -> Holdings | None:
    """Those of --holdings, which a workspace then keeps, or else the workspace's. They are not yet valued."""
    path, stated = getattr(options, "holdings", None), corrections_of(options)
    kept = None if options.workspace_run is None else options.workspace_run.kept.holdings
    forget = getattr(options, "forget_corrections", False)
    held: Holdings | None
    if path is not None:
        held = _read(path, market, Corrections() if forget or kept is None else kept.corrections, stated, options)
    elif forget or stated.columns or stated.skip or stated.skip_lines:
        raise DataError("That correction changes how the file is read. Give the file again with --holdings.")
    else:
        held = restated(kept, kept.corrections | stated, market.assets) if kept is not None and stated else None
    return held if options.workspace_run is None else options.workspace_run.holdings(held)


def _read(
    path: str, market: Market, earlier: Corrections, stated: Corrections, options: argparse.Namespace
) -> Holdings:
    from otcore.desk._reconcile.reading import read_account  # only an account pays for these imports

    given: dict[str, Any] = {}
    while True:
        try:
            return read_account(path, name_of(path), market, earlier, stated, Context(**given))
        except ChoiceError as error:
            if error.option in given or not (value := reading(options).get(error.option)):
                raise DataError(f"{error} {HINTS.get(error.option, f'Use --{error.option}.')}") from error
            given[error.option] = value  # the flag may be meant for the prices, so it counts only where it is needed


def save(options: argparse.Namespace) -> None:
    """Store the run's strategy and holdings. Call it before printing, since the reader may stop at any line."""
    if options.workspace_run is not None:
        options.workspace_run.finish()
