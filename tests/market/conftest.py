import numpy as np
import pandas as pd
import pytest

from tests.market.yahoo_stand_in import yahoo  # noqa: F401


@pytest.fixture(scope="session")
def history():
    """Seeded prices of four assets and two covariates, one of which goes negative."""

    def make(periods=160, freq="B", seed=0):
        random = np.random.default_rng(seed)
        dates = pd.date_range("2020-01-06", periods=periods, freq=freq, name="date")
        walk = np.exp(random.normal(0, 0.01, (periods, 4)).cumsum(axis=0))
        prices = pd.DataFrame(walk * [20, 150, 990, 2500], dates, list("ABCD")).round(2)
        side = pd.DataFrame(random.normal([20, 0], [4, 1], (periods, 2)), dates, ["fear", "spread"]).round(2)
        return prices, side

    return make


@pytest.fixture(scope="session")
def big(shared):
    """The 436 stocks and the paper's indicators, as plain pandas reads them."""
    names = ("stocks.csv.gz", "side_information.csv")
    return [pd.read_csv(shared / "market" / name, index_col=0, parse_dates=True) for name in names]
