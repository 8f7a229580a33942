"""`otcore orders`: from the shares and cash held to orders, as CSV."""

import argparse

import pandas as pd

from otcore import DataError
from otcore.cli._corrections import add_correction_flags, corrections_of
from otcore.cli._files import add_file_flags, assignments, tell
from otcore.cli._inputs import load_holdings, load_market
from otcore.cli._refusal import explained
from otcore.cli._strategy import add_decision_flags, add_strategy_flags, strategy_of
from otcore.desk import ReconciliationError, propose, tables
from otcore.desk.journal._wording import holdings_date


def configure(parser: argparse.ArgumentParser) -> None:
    add_file_flags(parser)
    add_strategy_flags(parser)
    add_decision_flags(parser)
    add = parser.add_argument_group("orders").add_argument
    add("--holdings", metavar="FILE", help="A broker's export, or a list of shares, values or weights, with cash.")
    add(
        "--cash", type=float, metavar="X", help="Override the file's cash. Without holdings, this is the sum to invest."
    )
    add(
        "--account-value",
        "--worth",
        dest="worth",
        type=float,
        metavar="X",
        help="The account's total value, if the file gives only weights.",
    )
    add("--lot", type=float, default=1, metavar="N", help="The lot size. The default is 1, and 0 allows fractions.")
    add(
        "--min-trade",
        "--least-trade",
        dest="least_trade",
        type=float,
        default=0,
        metavar="X",
        help="The minimum trade, in the account's currency. No smaller order is placed.",
    )
    add("--record", action="store_true", help="Record in the journal of --workspace that these orders were sent.")
    add("--ignore-discrepancies", action="store_true", help="Issue orders even if the account does not reconcile.")
    add_correction_flags(parser)


def run(options: argparse.Namespace) -> int:
    try:
        return _run(options)
    except ReconciliationError as error:
        raise explained(error) from error


def _run(options: argparse.Namespace) -> int:
    if options.record and options.workspace is None:
        raise DataError("--record keeps the orders in the journal of a workspace. Give --workspace DIR.")
    market = load_market(options)
    strategy, x0 = strategy_of(options, market), assignments(options.x0, float, "--x0")
    held = load_holdings(options, market)
    money = {name: getattr(options, name) for name in ("cash", "worth", "ignore_discrepancies")}
    money["corrections"] = corrections_of(options) if held is None else None
    proposal = propose(market, strategy, held, options.date, x0=x0, solver=options.solver, **money)
    account = proposal.holdings
    if account.total is None:
        remedy = "the account's value with --account-value" if len(account.positions) else "--holdings FILE, or --cash"
        raise DataError(f"Orders cannot be sized without shares or an amount of money. Give {remedy}.")
    orders = proposal.orders(options.lot, options.least_trade)
    if options.workspace_run is not None:  # before printing, since the reader may stop at any line
        options.workspace_run.finish((proposal, orders) if options.record else None)
    print(orders.to_csv(), end="")
    tell([f"{account.name}: worth {account.total:,.2f} on {proposal.date:%Y-%m-%d}, with {account.cash:,.2f} in cash."])
    tell(f"  {note}" for note in (holdings_date(account), *account.notes) if note)
    tell([f"Turnover: {100 * proposal.turnover:.1f} % buys plus sells, {100 * proposal.one_way:.1f} % one-way."])
    tell([orders.summary, "Compliance:"])
    tell(f"  {line}".rstrip() for line in _aligned(tables.compliance(orders).reset_index()))
    tell(f"Warning: these are not today's trades. {mark}." for mark in proposal.marks)
    tell(f"Warning: {note}" for note in (*proposal.notes, *orders.notes))
    return 0


def _aligned(table: pd.DataFrame) -> list[str]:
    rows = [list(table.columns), *table.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)) for row in rows]
