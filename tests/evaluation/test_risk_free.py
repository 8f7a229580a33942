"""The risk-free rate, in each form that its sources have."""

import numpy as np
import pandas as pd
import pytest

from otcore import DataError
from otcore.evaluation._reference_returns import rate_warnings, riskless_returns
from otcore.market import read_table
from otcore.market._rates import rate_of
from tests.market.account_cases import ACCOUNTS, check

DAYS = pd.bdate_range("2024-01-01", "2024-06-30")
MONTHS = pd.date_range("2024-01-01", periods=6, freq="ME")
WOBBLE = np.random.default_rng(0).normal(0, 0.01, len(DAYS)).cumsum()
GROWTH = 1.0002 ** np.arange(len(DAYS))


def rate(values, heading="Rate", dates=DAYS, unit=None):
    text = pd.DataFrame({heading: values}, dates).rename_axis("Date").to_csv()
    return rate_of(read_table(text.encode(), name="it.csv"), unit)


@pytest.mark.parametrize(
    ("values", "heading", "dates", "percent", "doubted"),
    [
        ((5.04 + WOBBLE).round(2), "Rate", DAYS, 5.04, False),
        ((5.04 + WOBBLE).round(2), "RF", DAYS, 5.04, False),
        (np.where(np.arange(len(DAYS)) < 65, 45, 50), "Rate", DAYS, 47.5, False),
        (-0.5, "Rate", DAYS, -0.5, False),
        (np.resize([0.04, 0.05, 0.06], len(DAYS)), "DTB3", DAYS, 0.05, False),
        (0.02, "RF", DAYS, 5.04, True),
        (0.0002, "RF", DAYS, 5.04, True),
        ((5.04 + WOBBLE) / 100, "Rate", DAYS, 5.04, True),
        ((5.04 + WOBBLE) / 100, "Yield", DAYS, 5.04, True),
        (0.42, "RF", MONTHS, 5.04, True),
        (0.0042, "RF", MONTHS, 5.04, True),
        ((91.5 * GROWTH).round(2), "BIL", DAYS, 5.04, False),
        (GROWTH.round(5), "NAV", DAYS, 5.04, False),
    ],
)
def test_each_form_becomes_percent_a_year(values, heading, dates, percent, doubted):
    found = rate(values, heading, dates)
    assert found.percent.mean() == pytest.approx(percent, rel=0.03) and bool(found.doubt) == doubted


def test_a_stated_unit_is_not_doubted_and_a_months_return_covers_that_month():
    found = rate([0.1, 0.2, 0.3, 0.4, 0.5, 0.6], dates=MONTHS, unit="percent-per-period")
    daily = pd.Series(riskless_returns(found.percent, pd.Series(0.0, DAYS), 252), DAYS)
    assert daily.tolist() == pytest.approx(DAYS.month * 0.1 / 21) and not found.doubt
    assert not list(rate_warnings(found.percent, DAYS))


def test_prices_that_drop_at_each_payout_are_doubted():
    assert "adjusted prices" in rate(91.5 * 1.0002 ** (np.arange(len(DAYS)) % 21)).doubt


def test_the_column_rf_is_taken_from_frenchs_factors():
    factors = pd.DataFrame({"Mkt-RF": 100 * np.diff(WOBBLE, prepend=0), "RF": 0.02}, DAYS).rename_axis("Date")
    assert rate_of(read_table(factors.to_csv().encode())).percent.tolist() == pytest.approx(
        [5.04] * len(DAYS), abs=1e-9
    )
    with pytest.raises(DataError, match="one risk-free rate"):
        rate_of(read_table(factors.rename(columns={"RF": "SMB"}).to_csv().encode()))


@pytest.mark.parametrize("given", ["risk-free-a.csv", "5.04", "5.04%", "5,04 %"])
def test_the_command_gets_the_right_sharpe_ratio(given):
    check("risk-free-a", "--risk-free", given)


def test_a_file_that_ends_early_and_a_decimal_number_are_named(tmp_path):
    (tmp_path / "short.csv").write_text("\n".join((ACCOUNTS / "risk-free-a.csv").read_text().splitlines()[:60]))
    assert "rate ends on 2024-05-02" in check("risk-free-a", "--risk-free", tmp_path / "short.csv")
    assert "taken as 0.05 % a year" in check("risk-free-a", "--risk-free", "0.05", message=True)
