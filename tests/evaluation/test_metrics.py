import math
import statistics
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from otcore import DataError, MeanCVaR, MeanVariance
from otcore.evaluation.metrics import METRIC_LABELS, _metric_arrays, block_metrics, missing_returns, portfolio_returns


def test_a_block_worked_by_hand():
    metrics = block_metrics([-10, 20, -25, 5], MeanCVaR(eta=2, tau=0.5), periods_per_year=12)
    std = math.sqrt(1125 / 3)
    assert asdict(metrics) == pytest.approx(
        {
            "expected_loss": 17.5 + 5,
            "mean": -2.5,
            "std": std,
            "cvar": 17.5,
            "tail_excess": 15.0,  # the median is −2.5
            "sharpe": -2.5 * math.sqrt(12) / std,
            "max_drawdown": 25.0,
        }
    )
    assert list(asdict(metrics)) == list(METRIC_LABELS)


@pytest.mark.parametrize("n", [2, 7, 20, 21, 60, 61])
def test_against_the_definitions(n):
    returns = np.random.default_rng(n).standard_t(4, n)
    metrics = block_metrics(returns, MeanVariance(3))
    assert metrics.expected_loss == pytest.approx(statistics.pvariance(returns) - 3 * statistics.fmean(returns))
    assert metrics.std == pytest.approx(statistics.stdev(returns))
    assert metrics.cvar == pytest.approx(min(b + np.maximum(-returns - b, 0).mean() / 0.05 for b in -returns))
    edge = statistics.quantiles(returns, n=20, method="inclusive")[0]
    assert metrics.tail_excess == pytest.approx(statistics.fmean(edge - r for r in returns if r < edge - 1e-12))
    wealth = [1, *np.cumprod(1 + returns / 100)]
    falls = (1 - later / earlier for i, earlier in enumerate(wealth) for later in wealth[i:])
    assert metrics.max_drawdown == pytest.approx(100 * max(falls))


def test_empty_single_and_constant_blocks():
    with pytest.raises(DataError, match="No returns follow"):
        block_metrics([], MeanVariance(1))
    single = block_metrics([-2.0], MeanVariance(1))
    assert (single.expected_loss, single.cvar, single.max_drawdown) == pytest.approx((2, 2, 2))
    assert math.isnan(single.std) and math.isnan(single.sharpe)
    constant = block_metrics([0.1] * 60, MeanVariance(1))
    assert (constant.std, constant.tail_excess, constant.max_drawdown) == (0, 0, 0)
    assert math.isnan(constant.sharpe)
    assert block_metrics([-150, -150], MeanVariance(1)).max_drawdown == 100


def test_a_missing_return_earns_nothing_and_is_named():
    future = pd.DataFrame({"a": [1.0, 2.0], "b": [4.0, np.nan], "c": np.nan})
    weights = pd.Series({"b": 0.5, "a": 0.5, "c": 0.0, "gone": 0.0})
    assert portfolio_returns(weights, future).tolist() == [2.5, 1.0]
    assert missing_returns(weights, future).to_dict() == {"b": 1}
    assert portfolio_returns(weights, future.iloc[:0]).empty
    with pytest.raises(DataError, match="gone"):
        portfolio_returns(pd.Series({"gone": 1.0}), future)


def test_many_portfolios_at_once_keep_a_failed_one_apart():
    returns = np.random.default_rng(0).normal(size=(60, 3))
    returns[:, 1] = np.nan
    table = pd.DataFrame(_metric_arrays(returns, MeanCVaR(5), 252))
    assert table.iloc[1].isna().all()
    assert table.iloc[2].to_dict() == pytest.approx(asdict(block_metrics(returns[:, 2], MeanCVaR(5))))


def test_figures_against_cash_and_a_benchmark_match_their_definitions():
    rng, dates = np.random.default_rng(3), pd.bdate_range("2021-01-04", periods=80)
    index = pd.Series(rng.normal(0.05, 1, 80), dates)
    returns = 0.7 * index + rng.normal(0.02, 0.3, 80)
    rate = pd.Series([2.52, 5.04], pd.to_datetime(["2020-12-01", "2021-03-01"]))
    cash = np.where(dates < "2021-03-01", 0.01, 0.02)
    found, active = block_metrics(returns[5:], MeanVariance(2), risk_free=rate, benchmark=index), (returns - index)[5:]
    excess = (returns - cash)[5:]
    assert found.sharpe == pytest.approx(np.sqrt(252) * excess.mean() / excess.std())
    assert found.beta == pytest.approx(np.polyfit((index - cash)[5:], excess, 1)[0])
    assert (found.tracking_error, found.std) == pytest.approx((active.std(), returns[5:].std()))
    assert found.information_ratio == pytest.approx(np.sqrt(252) * active.mean() / active.std())
    assert found.expected_loss == pytest.approx(active.var(ddof=0) - 2 * active.mean())
    flat = block_metrics(returns, MeanVariance(2), risk_free=2.52).sharpe
    assert flat == pytest.approx(np.sqrt(252) * (returns.mean() - 0.01) / returns.std())


def test_a_daily_index_is_compounded_to_weekly_returns_and_a_copy_has_no_ratio():
    daily = pd.Series(np.random.default_rng(4).normal(0, 1, 100), pd.bdate_range("2021-01-04", periods=100))
    weekly = 100 * ((1 + daily / 100).resample("W-FRI").prod() - 1)
    found = block_metrics(weekly[1:], MeanVariance(0), benchmark=daily)
    assert (found.tracking_error, found.beta) == pytest.approx((0, 1)) and np.isnan(found.information_ratio)
    for against, cause in (({"benchmark": daily[:50]}, "no return for"), ({"risk_free": daily[50:]}, "starts on")):
        with pytest.raises(DataError, match=cause):
            block_metrics(weekly, MeanVariance(0), **against)
