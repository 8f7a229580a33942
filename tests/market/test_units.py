"""A unit is guessed right or called a close call, and a right one draws no warning."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from otcore.market import read_table
from otcore.market._table import table_of
from otcore.market._units import in_percent
from tests.market.specimens import read, walk

# Yearly mean and volatility in percent.
STOCK, COIN, BOND, SHORT, BILL, CASH = (8, 25), (30, 110), (3, 5), (3, 1.2), (4, 0.2), (5, 0)
MIXES = {
    "stocks": [STOCK] * 4,
    "coins": [COIN] * 3,
    "stocks and a coin": [STOCK, STOCK, COIN],
    "a stock and cash": [STOCK, CASH],
    "a stock and two bills": [STOCK, BILL, BILL],
    "bonds": [BOND, SHORT, BILL],
    "short bonds": [SHORT, BILL],
    "bills": [BILL, BILL],
    "euro bills": [(-0.5, 0.03)],
}


def percent_returns(mix, freq, rows, seed=0):
    per_year = {"B": 252, "W": 52, "ME": 12}[freq]
    mean, volatility = np.array(MIXES[mix]).T
    values = np.random.default_rng(seed).normal(mean / per_year, volatility / per_year**0.5, (rows, len(mean)))
    return pd.DataFrame(values, pd.date_range("2015-01-01", periods=rows, freq=freq)).add_prefix("S")


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize(("freq", "rows"), [("B", 40), ("B", 500), ("ME", 60)])
def test_never_wrong_in_silence(mix, freq, rows):
    percent = percent_returns(mix, freq, rows)
    for unit, frame in {"percent": percent, "decimal": percent / 100, "prices": (1 + percent / 100).cumprod()}.items():
        table = table_of(frame, "it")
        assert table.unit == unit or "close call" in table.unit_warnings()[0]
        assert table.with_unit(unit).unit_warnings() == []
        if "stock" in mix and "coin" not in mix:
            assert (table.unit, table.unit_warnings()) == (unit, [])


@pytest.mark.parametrize(("name", "unit"), [("lowvol_percent_a", "percent"), ("riskfree_returns_a", "decimal")])
def test_fault_files(name, unit):
    table = read_table(Path(__file__).parent / "faults" / f"{name}.csv")
    assert (table.unit, table.unit_warnings()) == (unit, [])
    assert "but looks like" in table.with_unit("prices").unit_warnings()[0]


def test_a_wandering_rate_has_no_vote():
    frame = percent_returns("stocks", "B", 60).iloc[:, :1] / 100
    table = read(frame.assign(RF=np.linspace(1e-4, 2e-4, 60), LIBOR=np.linspace(2e-4, 3e-4, 60)))
    assert (table.unit, table.unit_warnings()) == ("decimal", [])
    assert "RF looks like a price or a yearly rate" in read(frame.assign(RF=5.25)).unit_warnings()[0]


def test_mixed_columns_are_a_close_call():
    frame = percent_returns("stocks", "B", 60)
    assert "S3 may be in decimals" in read(frame / [1, 1, 1, 100]).unit_warnings()[0]
    assert "except in Change" in read(walk().assign(Change=walk().AAA.diff())).unit_warnings()[0]


def test_rounding_and_headings_are_evidence():
    frame = percent_returns("stocks", "B", 60) / 40
    assert read(frame).unit == "decimal"
    assert read(frame.round(2)).unit == "percent"
    assert "called percent" in read(frame.add_suffix(" (%)")).unit_warnings()[0]


@pytest.mark.parametrize(("unit", "scale"), [("log", 1), ("log-percent", 100)])
def test_log_returns(unit, scale):
    prices = walk()
    logs = scale * np.log(prices).diff().dropna()
    table = read(logs.add_suffix("_log_return"))
    assert (table.unit, table.unit_warnings()) == (unit, [])
    assert read(logs).with_unit(unit).unit_warnings() == []
    assert read(logs.set_axis(["LOGI", "LN R"], axis=1)).unit in ("decimal", "percent")
    np.testing.assert_allclose(in_percent(table.frame, unit), 100 * prices.pct_change().dropna(), atol=1e-10)
