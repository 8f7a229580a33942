import numpy as np
import pandas as pd
import pytest

from otcore.market import Market


@pytest.fixture(scope="session")
def make_market():
    """Assets A0, A1, ... that share one factor, with the `last` closes."""

    def make(last=(20.0, 55.5, 131.07, 7.31, 410.0, 88.0), days=260, seed=0):
        random = np.random.default_rng(seed)
        dates = pd.bdate_range("2021-01-04", periods=days)
        moves = random.normal(0, 0.007, (days, 1)) + random.normal(
            0, np.linspace(0.006, 0.02, len(last)), (days, len(last))
        )
        paths = np.exp(moves.cumsum(axis=0))
        prices = pd.DataFrame(paths / paths[-1] * last, dates, [f"A{at}" for at in range(len(last))])
        side = pd.DataFrame(random.normal(20, 4, (days, 2)), dates, ["fear", "rate"])
        return Market.from_prices(prices, side, adjusted=True)

    return make


@pytest.fixture(scope="session")
def market(make_market):
    return make_market()
