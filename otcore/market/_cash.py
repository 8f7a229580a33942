"""Recognise the columns of a market that behave like cash, such as Treasury bills or a money-market fund."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from otcore.constraints import Constraints
from otcore.market._market import Market
from otcore.models import EqualWeight, FixedWeights
from otcore.strategy import Strategy

_MOST_DOWNSIDE = 0.4  # percent a year; two-year Treasuries have about 1, and a fund of bills about 0.2
_MOST_VOLATILITY = 2.0  # percent a year, which leaves room for decades of changing interest rates
_SHARE_OF_RISKIEST = 0.1
_FEWEST_RETURNS = 6
_MUCH = 0.25  # of a portfolio


def cash_like(market: Market) -> list[Hashable]:
    """The assets that almost never lose, the steadiest first.

    Over the whole history, such an asset has a downside deviation below 0.4 % a year and below a tenth of the riskiest
    asset's, and a volatility below 2 % a year. The answer only informs the user, and enters no decision.
    """
    returns = market.returns.loc[:, market.returns.count() >= _FEWEST_RETURNS]
    root = np.sqrt(market.periods_per_year)
    downside = root * np.sqrt(returns.clip(upper=0).pow(2).mean())
    volatility = root * returns.std()
    steady = downside < min(_MOST_DOWNSIDE, _SHARE_OF_RISKIEST * downside.max())
    return list(volatility[steady & (volatility < _MOST_VOLATILITY)].sort_values(kind="stable").index)


def favoured_cash(market: Market, strategy: Strategy, weights: pd.Series) -> Hashable | None:
    """The cash-like asset that takes much of the `weights`, unless the user chose that or has said how to treat it."""
    limits = strategy.constraints or Constraints()
    if limits.cash_asset is not None or limits._relative or isinstance(strategy.model, FixedWeights | EqualWeight):
        return None
    large = weights.index[weights >= _MUCH].difference(limits.riskless, sort=False)
    return next((asset for asset in cash_like(market) if asset in large), None) if len(large) else None


def cash_note(market: Market, strategy: Strategy, weights: pd.Series) -> str | None:
    """A warning about `favoured_cash`, if there is any."""
    if (asset := favoured_cash(market, strategy, weights)) is None:
        return None
    return (
        f"{asset} behaves like cash, and takes {100 * weights[asset]:.0f} % of the portfolio. A strategy that lowers "
        "risk favours it whatever it earns. To allocate among the other assets, make it the cash asset, which "
        "treats it as the account's cash."
    )
