import numpy as np
import pandas as pd
import pytest

from otcore import Sample


@pytest.fixture(scope="session")
def make_sample():
    def make(seed=0, days=60, assets=4, cost="squared", names=None):
        random = np.random.default_rng(seed)
        index = pd.bdate_range("2020-01-01", periods=days)
        states = pd.DataFrame(random.normal(size=(days, 2)), index, ["fear", "rate"])
        returns = random.normal(0.1, 1, (days, assets)) + np.outer(states["fear"], np.linspace(-0.5, 0.5, assets))
        names = names or [f"A{number}" for number in range(assets)]
        return Sample(states, pd.DataFrame(returns, index, names), [0.5, -0.2], cost)

    return make


@pytest.fixture(scope="session")
def sample(make_sample):
    return make_sample()


@pytest.fixture(scope="session")
def future(sample):
    return pd.DataFrame(np.random.default_rng(9).normal(0.1, 1, (25, 4)), columns=sample.assets)
