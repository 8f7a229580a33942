import numpy as np
import pandas as pd
import pytest

from otcore.market import Market


@pytest.fixture(scope="session")
def market():
    """260 business days from 2020-01-01: eight assets whose volatility follows the first of two covariates."""
    rng = np.random.default_rng(7)
    dates = pd.bdate_range("2020-01-01", periods=260)
    covariates = pd.DataFrame(rng.normal(size=(260, 2)), dates, ["fear", "noise"])
    scale = np.exp(0.3 * covariates["fear"].shift(fill_value=0).to_numpy())[:, None] * np.linspace(0.7, 2, 8)
    returns = 0.05 + scale * (0.5 * rng.normal(size=(260, 1)) + rng.normal(size=(260, 8)))
    return Market(pd.DataFrame(returns, dates, list("ABCDEFGH")), covariates, name="Toy")


@pytest.fixture(scope="session")
def scrambled(market):
    """The market with other data after the close of a date."""

    def after(date):
        rng = np.random.default_rng(1)
        returns, covariates = market.returns.copy(), market.covariates.copy()
        later = market.dates > pd.Timestamp(date)
        returns[later] = 3 * rng.normal(size=returns[later].shape)
        covariates[later] = 5 * rng.normal(size=covariates[later].shape)
        returns.loc[later, "A"] = np.nan
        return Market(returns, covariates)

    return after
