import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def closes():
    """300 days of five stocks, as they would be downloaded on the last of them."""
    moves = np.random.default_rng(0).normal(0.0003, 0.012, (300, 5))
    dates = pd.bdate_range(end="2024-03-15", periods=300, name="date").as_unit("us")
    return pd.DataFrame(80 * np.exp(moves.cumsum(axis=0)), dates, list("ABCDE"))


@pytest.fixture
def side(closes):
    random = np.random.default_rng(1)
    months = pd.date_range("2022-10-31", "2024-02-29", freq="ME")
    fear, jobs = pd.Series(random.normal(20, 3, 300), closes.index), pd.Series(random.normal(5, 1, 17), months)
    return pd.DataFrame({"fear": fear, "jobs": jobs}).rename_axis("date")
