"""Made-up bars and prices for the reader's tests."""

import numpy as np
import pandas as pd

from otcore.market import read_table


def walk(rows=40, columns=2, seed=0, dates=None, move=0.01):
    dates = pd.bdate_range("2024-01-02", periods=rows) if dates is None else dates
    steps = np.random.default_rng(seed).normal(0, move, (len(dates), columns))
    names = [3 * chr(65 + at) for at in range(columns)]
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates.rename("Date"), names).round(2)


def bars(rows=40, seed=0, level=50, night=0.5):
    """Open, high, low, close and volume of a random walk that also moves overnight."""
    random = np.random.default_rng(seed)
    steps = random.normal(0, 0.003, (rows, 20))
    steps[:, 0] = random.normal(0, 0.013 * night, rows)
    path = level * np.exp(steps.cumsum().reshape(rows, 20))
    columns = {"o": path[:, 0], "h": path.max(axis=1), "l": path.min(axis=1), "c": path[:, -1]}
    frame = pd.DataFrame(columns, pd.bdate_range("2024-01-02", periods=rows, name="d")).round(2)
    return frame.assign(v=random.integers(50_000, 150_000, rows))


def read(data, **options):
    text = data.to_csv() if isinstance(data, pd.DataFrame) else data
    return read_table(text.encode() if isinstance(text, str) else text, name="XYZ.csv", **options)


def holds(table, expected):
    """Assert that a table has these dates and values, and these names unless a Series is given."""
    assert list(table.frame.index) == list(expected.index)
    if isinstance(expected, pd.DataFrame):
        assert list(table.frame) == list(expected)
    np.testing.assert_allclose(table.frame, pd.DataFrame(expected), rtol=1e-12)
