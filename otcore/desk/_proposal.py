"""From a market, a strategy and holdings to the portfolio to hold, and the trades that lead there."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from otcore import _checks
from otcore._checks import listed
from otcore._names import NameNote, name_notes
from otcore.constraints import Constraints
from otcore.desk._account import account_on, closes, other_data, unmatched
from otcore.desk._decision import SMALLEST, Decision, invested
from otcore.desk._orders import Orders, orders_for
from otcore.desk._turnover import explained
from otcore.errors import ConstraintError
from otcore.market import Corrections, Holdings, Market
from otcore.market._calendar import timestamp
from otcore.market._cash import cash_note
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.strategy import Strategy


@dataclass(frozen=True, eq=False, repr=False)
class Proposal(Decision):
    """What to hold at one close, beside what is held.

    Attributes
    ----------
    strategy
        As it was solved: its constraints hold the account's weights.
    x0
        The covariates whose observed state was overridden.
    holdings
        The account at the closes of `date`.
    notes
        What the user must know of the holdings, in sentences.
    mandate
        The constraints as they were stated, which the orders are checked against. Those of `strategy` leave out what
        cannot be acted on, such as the exclusion of a halted stock.
    caveats
        Phrases that go with the orders wherever they are shown, such as that the strategy is not saved.

    Examples
    --------
    >>> from otcore import EqualWeight, MeanVariance
    >>> from otcore.market import bundled_market
    >>> strategy = Strategy(EqualWeight(), MeanVariance(0), assets=["KO", "PG"])
    >>> proposal = propose(bundled_market(), strategy, {"KO": 0.8, "PG": 0.2})
    >>> proposal.trades["trade"].round(6).to_dict(), round(proposal.one_way, 6)
    ({'PG': 0.3, 'KO': -0.3}, 0.3)
    """

    def orders(self, lot: float = 1, least_trade: float = 0.0) -> Orders:
        """The trades in shares, at the closes of `date`. With their costs they never spend more than there is.

        Parameters
        ----------
        lot
            Orders are multiples of this many shares; 0 allows fractions. A position is always closed whole.
        least_trade
            No order is for less money than this.

        Raises
        ------
        ReconciliationError
            If there are `discrepancies`, and `propose` was not told to ignore them.
        DataError
            If the account has no value in money, or nothing that is to be traded has a price.
        """
        return orders_for(self, _checks.number(lot, "The lot"), _checks.number(least_trade, "The minimum trade"))


def propose(
    market: Market,
    strategy: Strategy,
    holdings: Holdings | Mapping[Any, float] | pd.Series | None = None,
    date: Any = None,
    *,
    x0: Mapping[Any, float] | None = None,
    cash: float | None = None,
    worth: float | None = None,
    solver: str = "auto",
    start: Solution | None = None,
    corrections: Corrections | None = None,
    ignore_discrepancies: bool = False,
) -> Proposal:
    """Value `holdings` at the close of `date`, by default the latest, and decide from there.

    Parameters
    ----------
    holdings : Holdings or weights by asset, optional
        By default those in the strategy's constraints, or else cash. A purchase from nothing but cash is free of the
        turnover limit, as in a backtest.
    cash, worth, corrections
        As in `account_on`. With no holdings, `cash` is the sum to invest.
    x0, solver, start
        As in `Strategy.decide`.
    ignore_discrepancies
        Give orders even if the account does not reconcile. Each order then carries a note that says so.

    Raises
    ------
    DataError
        If the holdings belong to other data.
    ConstraintError
        If the limits cannot be met. Where a higher turnover limit is enough, it names the least. Other errors are
        those of `otcore.solve`.

    Examples
    --------
    >>> from otcore.market import bundled_market, read_holdings
    >>> held = read_holdings(b"Symbol,Shares\\nKO,100\\nPG,20\\nCash,1000")
    >>> proposal = propose(bundled_market(), Strategy.recommended(), held)
    >>> round(proposal.holdings.total), proposal.solution.weights.nlargest(2).round(2).to_dict()
    (10244, {'JNJ': 0.36, 'PEP': 0.17})
    """
    _checks.instance(strategy, Strategy, "strategy", "a Strategy")
    sample, limits = strategy.sample(market, date, x0), strategy.constraints or Constraints()
    day = strategy._seen(market).covariates.dropna().index[-1] if date is None else market.dates.asof(timestamp(date))
    stated: Any = limits.holdings
    account = account_on(
        market, stated if holdings is None else holdings, day, cash=cash, worth=worth, corrections=corrections
    )
    weights = account.weights[account.weights != 0]
    strange = other_data(weights, market.assets)
    if strange and not weights.index.isin(market.assets).any():
        raise unmatched(account, f"{strange} Load the prices that go with them, or other holdings.")
    notes = [*filter(None, [strange]), *account.warnings]
    if weights.empty and limits.turnover is not None:
        limits = replace(limits, turnover=None)
        notes.append("A purchase from nothing but cash is free of the turnover limit.")
    mandate = replace(limits, holdings=weights, sectors=sectors_with(limits, account))
    strategy = replace(strategy, constraints=(solved := _actionable(mandate, market, sample, day)))
    try:
        solution = strategy.solve(sample, solver=solver, start=start)
    except ConstraintError as error:
        if strange:
            cause = f"{strange} With those kept, no portfolio meets the limits. Load their prices."
            raise unmatched(account, cause) from error
        raise explained(error, strategy, sample) from None
    if solution.weights.abs().max() < 2 * SMALLEST:
        notes.append(
            "The optimal portfolio is empty, because no estimated return outweighs its risk. Raise η or lower ρ."
        )
    if isinstance(members := mandate.benchmark, dict) and members != solved.benchmark:
        left = listed(asset for asset in members if asset not in solved._entries()["benchmark"])
        notes.append(f"The benchmark's {left} is not among the chosen assets, so its other members are scaled up.")
    if solved.cash_asset in weights.index:
        notes.append(f"{mandate.cash_asset} is treated as the account's cash, so the holding in it is sold.")
    notes += name_notes(mandate, sample, solution.kept, market.assets)
    notes += [note for note in solution.notes if not isinstance(note, NameNote)]
    notes += strategy._seen(market)._past(day, sample).doubts(dict(x0)) if x0 else ()
    notes += filter(None, [cash_note(market, strategy, solution.weights)])
    return Proposal(
        market,
        strategy,
        day,
        dict(x0 or {}),
        account,
        sample,
        solution,
        tuple(map(str, notes)),
        mandate=invested(mandate, solution).resolved(sample),
        ignore_discrepancies=ignore_discrepancies,
    )


def sectors_with(limits: Constraints, account: Holdings) -> dict[Any, str]:
    """The sectors of `limits`, and those of the account's file for the assets that they give none."""
    return account.positions["sector"].dropna().map(str).to_dict() | dict(limits.sectors or {})


def _actionable(mandate: Constraints, market: Market, sample: Sample, day: pd.Timestamp) -> Constraints:
    """`mandate` without its entries for the assets that were not chosen, and the exclusions that cannot be sold."""
    held = dict(mandate.holdings or {})
    unchosen = set(market.assets).difference(sample.assets, sample.unavailable)
    named = {asset for entries in mandate._entries().values() for asset in entries}
    narrower = mandate.restricted_to(named - unchosen) if named & unchosen else mandate
    trading = {*closes(market, day).index, *market.returns.loc[:day].iloc[-1].dropna().index}
    halted = {asset for asset in sample.unavailable if asset in held and asset not in trading}
    barred = [asset for asset in mandate._barred if asset not in halted and (asset in held or asset not in unchosen)]
    excluded = [asset for asset in mandate.excluded if asset in barred]
    cash_asset = mandate.cash_asset if mandate.cash_asset in barred else None
    if isinstance(costs := mandate.trading_cost, dict):
        costs = {asset: x for asset, x in costs.items() if asset in held or asset not in unchosen}
    return replace(narrower, holdings=held, excluded=excluded, trading_cost=costs, cash_asset=cash_asset)
