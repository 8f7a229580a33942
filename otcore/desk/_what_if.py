"""What if the state were another: the risk and the proposal under it, and the most stressed states of the past."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from otcore.desk._forecast import forecaster_of, movable
from otcore.desk._proposal import Proposal
from otcore.evaluation.clocks import clocks


@dataclass(frozen=True, eq=False)
class WhatIf:
    """A proposal in its own state, beside the one for an imagined state.

    Attributes
    ----------
    figures : DataFrame, with the rows "today" and "imagined"
        The forecast volatility of the `current` and the `proposed` portfolio, in percent a year, and the proposal's
        `cash` and `turnover` as shares of the account. A strategy that tracks a benchmark also has the forecast
        `current_tracking_error` and `proposed_tracking_error`.
    weights : DataFrame, by asset
        The proposal "today" and "imagined".
    notes
        A sentence for each value outside all history, and for a volatility target that the state puts out of reach.
    """

    figures: pd.DataFrame
    weights: pd.DataFrame
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Stress:
    """One of the market's worst holding periods. The losses are in percent, and NaN where the assets had no returns."""

    start: pd.Timestamp
    date: pd.Timestamp
    state: dict[Any, float]
    current_loss: float
    proposed_loss: float


def what_if(proposal: Proposal, x0: Mapping[Any, float]) -> WhatIf:
    """Decide and forecast again from the same holdings and limits, with these values for some covariates.

    An absolute ρ keeps its distance from ρ_min, so that a far state still has an answer.

    Examples
    --------
    >>> from otcore import Strategy
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> proposal = propose(bundled_market("vix"), Strategy.recommended(volatility_target=12))
    >>> what_if(proposal, {"VIX": 36}).figures[["proposed", "cash"]].round(1).to_dict("list")
    {'proposed': [12.0, 12.0], 'cash': [0.4, 0.5]}
    """
    state, strategy = {**proposal.x0, **x0}, proposal.strategy
    strategy = replace(strategy, model=movable(strategy.model, proposal.sample))
    sample = strategy.sample(proposal.market, proposal.date, state)
    solution = strategy.solve(sample, start=proposal.solution)
    sides = {"today": proposal, "imagined": replace(proposal, x0=state, sample=sample, solution=solution)}
    figures = pd.DataFrame.from_dict({name: _figures(x) for name, x in sides.items()}, orient="index")
    missed = [solution.target.summary] if solution.target and solution.target.exceeded else []
    notes = (*forecaster_of(proposal).past.doubts(state), *missed)
    return WhatIf(figures, pd.DataFrame({name: x.weights for name, x in sides.items()}), notes)


def _figures(proposal: Proposal) -> dict[str, float]:
    ahead, sides = forecaster_of(proposal), {"current": proposal.current, "proposed": proposal.weights}
    found = {name: ahead.total(x, proposal.weights).volatility for name, x in sides.items()}
    if ahead.relative:
        found |= {f"{name}_tracking_error": ahead.active(x, proposal.weights).volatility for name, x in sides.items()}
    return found | {"cash": 1 - proposal.weights.sum(), "turnover": proposal.turnover}


def observed_state(proposal: Proposal) -> dict[Any, float]:
    """The covariates that the proposal conditions on, in their own units. It is empty if the strategy uses none."""
    if proposal.strategy.covariates == ():
        return {}
    covariates = proposal.strategy._seen(proposal.market).covariates
    return {**covariates.loc[proposal.date].to_dict(), **proposal.x0}


def stresses(proposal: Proposal, count: int = 4) -> list[Stress]:
    """The holding periods up to the proposal's date in which the average asset lost most, at least half a year apart.

    Each has the state at its end, and what today's weights would have lost in it. The state leaves out a trending
    covariate such as an index, whose level of years ago says nothing about stress.

    Examples
    --------
    >>> from otcore import Strategy
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> found = stresses(propose(bundled_market(), Strategy.recommended(), {"KO": 1}), 2)
    >>> [(f"{x.date:%Y-%m-%d}", round(x.current_loss)) for x in found]
    [('2020-03-23', 37), ('2008-10-10', 23)]
    """
    ahead, seen = forecaster_of(proposal), proposal.strategy._seen(proposal.market)
    dates, trending = ahead.past.returns.index, [clock.name for clock in clocks(seen)]
    states = ahead.past.covariates[[x for x in observed_state(proposal) if x not in trending]]

    def losses(returns: pd.Series) -> pd.Series:
        return -100 * np.expm1(np.log1p(returns.clip(lower=-99.999) / 100).rolling(ahead.horizon).sum())

    market = losses(ahead.past.returns[ahead.assets].mean(axis=1)).iloc[ahead.horizon :]
    market = market[market > 0].reindex(states.dropna().index).dropna()
    lost = [losses(ahead.returns(x)) for x in (proposal.current, proposal.weights)]
    found: list[Stress] = []
    while len(market) and len(found) < count:
        start = dates[dates.get_loc(date := market.idxmax()) - ahead.horizon]
        found.append(Stress(start, date, states.loc[date].to_dict(), *(float(x[date]) + 0.0 for x in lost)))
        market = market[abs(market.index - date) > max(pd.Timedelta(days=182), date - start)]
    return found
