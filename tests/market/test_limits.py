"""The units and the tickers of a table of limits or of expected returns."""

import pytest

from otcore.market import read_expected_returns, read_limits


def limits(text, *assets):
    return read_limits(text.replace(" / ", "\n").encode(), assets).table


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Min,Max / A,0.5,60",
        "Ticker,Min,Max / A,0.005,0.6",
        "Ticker,Min,Max / A,0.5%,0.6",
        "Ticker,Min (bps),Max / A,50,0.6",
    ],
)
def test_the_minimum_and_the_maximum_weight_share_a_unit(text):
    assert limits(text).loc["A"].to_dict() == {"lower": 0.5, "upper": 60}


@pytest.mark.parametrize("weight", [0.5, 0.005])
def test_the_sum_of_a_broad_benchmark_shows_its_unit(weight):
    table = limits("Ticker,Benchmark / " + " / ".join(f"S{n},{weight}" for n in range(200)))
    assert table["benchmark"].tolist() == [0.5] * 200


def test_every_asset_of_the_data_gets_its_limit():
    table = limits("Ticker,Max weight / SUM,5 / BRK.B,3 / Total,8", "SUM", "BRK-B")
    assert table["upper"].to_dict() == {"SUM": 5, "BRK-B": 3}


def test_expected_returns_in_basis_points():
    assert read_expected_returns(b"Ticker,Expected return (bps)\nKO,600\nPG,550").tolist() == [6, 5.5]
