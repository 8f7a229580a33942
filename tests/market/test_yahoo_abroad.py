"""Downloads from several countries: closing times and currencies."""

import numpy as np
import pandas as pd
import pytest

from otcore import DataError
from otcore.cli import main
from otcore.market import Listing, Table, build_market, download, read_table
from tests.market.yahoo_stand_in import DATES

NEW_YORK, TOKYO = Listing("America/New_York"), Listing("Asia/Tokyo", "15:30")


@pytest.fixture
def spill_over(yahoo):
    """Tokyo stocks that follow New York's move of the night before."""
    random, dates = np.random.default_rng(0), pd.bdate_range("2020-01-06", periods=400)
    moves = random.normal(0, 0.01, len(dates))
    yahoo.closes["^GSPC"], yahoo.dates["^GSPC"] = 3000 * np.exp(moves.cumsum()), dates
    for name in ("A.T", "B.T"):
        yahoo.closes[name] = 900 * np.exp((0.7 * np.roll(moves, 1) + random.normal(0, 0.01, len(dates))).cumsum())
        yahoo.dates[name], yahoo.zones[name], yahoo.currencies[name] = dates, "Asia/Tokyo", "JPY"
    return yahoo


def foresight(assets, side):
    built = build_market(assets, side, forms={"^GSPC": "percent change"})
    return built.market.covariates.iloc[:, 0].corr(built.market.returns["A.T"].shift(-1)), " ".join(built.notes)


def test_new_yorks_close_does_not_reach_that_days_decision_in_tokyo(spill_over):
    result = download("A.T B.T ^GSPC")
    assets, side = result.table("A.T B.T"), result.table("^GSPC")
    assert foresight(assets, side.frame)[0] > 0.5  # a bare frame has no closing time
    correlation, notes = foresight(assets, side)
    assert abs(correlation) < 0.15 and "Lagged ^GSPC (16:00 New York) by 1 day" in notes
    assert "set a publication lag" in foresight(assets.frame, side)[1]


def test_the_commands_files_hold_what_was_known(spill_over, tmp_path, capsys):
    assert main(["download", "A.T", "B.T", "--side", "^GSPC", "--out", str(tmp_path)]) == 0
    assert "Lagged ^GSPC" in capsys.readouterr().err
    result = download("A.T B.T ^GSPC")
    written = build_market(read_table(tmp_path / "prices.csv"), read_table(tmp_path / "side.csv")).market
    direct = build_market(result.table("A.T B.T"), result.table("^GSPC")).market
    pd.testing.assert_frame_equal(written.covariates, direct.covariates)


@pytest.mark.parametrize(
    ("assets", "side", "given", "lag"),
    [
        ([NEW_YORK], NEW_YORK, 0, 0),
        ([NEW_YORK], TOKYO, 0, 0),
        ([NEW_YORK], Listing("America/Chicago", "15:00"), 0, 0),
        ([NEW_YORK], Listing("America/Chicago", "15:15"), 0, 1),
        ([NEW_YORK], Listing("UTC", "24:00"), 0, 1),
        ([NEW_YORK, TOKYO], Listing("Europe/London", "16:30"), 0, 1),
        ([Listing("Europe/Berlin", "17:30")], Listing("Europe/London", "16:30"), 0, 0),
        ([Listing("Pacific/Auckland", "16:45")], Listing("America/New_York", "23:59"), 0, 2),
        ([Listing("Australia/Sydney")], Listing("Asia/Tokyo", "14:30"), 0, 1),  # later only in Sydney's summer
        ([TOKYO], NEW_YORK, 3, 3),
    ],
)
def test_the_lag_is_the_least_that_every_asset_allows(history, assets, side, given, lag):
    prices, _ = history(periods=120, freq="D")
    listings = dict(zip(prices, assets * 4, strict=False))
    clock = Table(pd.DataFrame({"day": np.arange(120.0)}, prices.index), "side", "prices", listings={"day": side})
    built = build_market(Table(prices, "assets", "prices", listings=listings), clock, lag=given)
    assert built.market.covariates["day"].iloc[-1] == 119 - lag
    assert any("Lagged day" in note for note in built.notes) == (lag > given)


def test_the_average_of_assets_that_close_apart_is_lagged_too(spill_over):
    spill_over.closes["US"], spill_over.dates["US"] = spill_over.closes["^GSPC"], spill_over.dates["^GSPC"]
    table = download("A.T US").table()
    built, naive = build_market(table), build_market(table.frame)
    assert built.market.covariates.loc["2021-03-03"].tolist() == naive.market.covariates.loc["2021-03-02"].tolist()
    assert any("A.T closes 13 hours before US" in warning for warning in built.warnings)


@pytest.fixture
def abroad(yahoo):
    yahoo.currencies |= {"BBB": "GBp", "CCC": "GBP", "DDD": "EUR"}
    yahoo.closes |= {"GBPUSD=X": np.linspace(1.2, 1.4, 80), "USDEUR=X": np.linspace(0.9, 0.8, 80)}
    return yahoo


def test_mixed_currencies_are_warned_of_but_pence_and_pounds_are_one(abroad):
    result = download("AAA BBB CCC ^VIX")
    for said in (result.notes, build_market(result.table("AAA BBB CCC")).warnings):
        assert any("different currencies: USD (AAA)" in text and "GBP (BBB" in text for text in said)
    assert not any("currenc" in text for text in build_market(result.table("BBB CCC"), result.table("^VIX")).warnings)
    assert result.table("BBB").notes == ("BBB: quoted in GBp, of which 100 make one GBP.",)


def test_assets_are_converted_and_side_information_is_not(abroad):
    abroad.currencies["^VIX"] = "EUR"
    result, true = download("AAA BBB CCC DDD ^VIX", currency="usd"), pd.DataFrame(abroad.closes)
    pound = true["GBPUSD=X"]
    rates = pd.DataFrame({"AAA": 1, "BBB": pound / 100, "CCC": pound, "DDD": 1 / true["USDEUR=X"], "^VIX": 1})
    np.testing.assert_allclose(result.closes, true[rates.columns] * rates)
    assert abroad.histories.count("GBPUSD=X") == 1 and "BBB: converted from GBp to USD" in result.notes[0]
    assert not any("currenc" in text for text in build_market(result.table("AAA BBB DDD")).warnings)
    assert download("BBB DDD", currency="USD", offline=True).closes.equals(result.closes[["BBB", "DDD"]])
    np.testing.assert_allclose(download("BBB", currency="GBP").closes["BBB"], true["BBB"] / 100)


def test_no_price_is_made_up_where_the_rate_is_missing(abroad):
    abroad.closes["GBPUSD=X"][[*range(10), 30]] = np.nan
    result = download("CCC", currency="USD")
    assert result.closes.index.equals(DATES[10:]) and "GBPUSD=X runs from 2021-01-18" in result.notes[1]
    assert result.closes["CCC"][DATES[30]] == abroad.closes["CCC"][30] * abroad.closes["GBPUSD=X"][29]
    result = download("CCC DDD", currency="EUR")
    assert list(result.closes) == ["DDD"] and "GBPEUR=X, failed" in result.failures["CCC"]
    with pytest.raises(DataError, match="three letters"):
        download("AAA", currency="dollars")


def test_the_command_warns_or_converts(abroad, capsys):
    assert main(["download", "AAA", "BBB"]) == 0 and "different currencies" in capsys.readouterr().err
    assert main(["download", "AAA", "BBB", "--currency", "USD"]) == 0
    printed = capsys.readouterr()
    assert "different currencies" not in printed.err
    assert float(printed.out.split(",")[-1]) == pytest.approx(abroad.closes["BBB"][-1] * 1.4 / 100)
