import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from benchmarks.level import block_losses, rates
from otcore import DataError
from otcore.evaluation.significance import _calibration, _newey_west, paired_tests


def test_ours_holds_its_level_where_the_sign_test_does_not():
    found = rates(runs=150, clustered=True)
    assert found["sign test, one-sided"] > 0.3 and found["plain Newey–West"] > 0.1
    assert 0.015 < found["calibrated"] < 0.07 and found["calibrated and corrected, any of five"] < 0.08


def test_it_finds_a_real_difference():
    assert rates(runs=30, edge=0.1)["calibrated"] > 0.75


def test_sign_tests_match_scipy_and_drop_ties():
    gaps = np.array([1.0] * 30 + [-1.0] * 12 + [1e-12] * 5 + [np.nan])
    row = paired_tests(pd.DataFrame({"ours": 0.0, "other": gaps}), "ours", overlap=1).loc["other"]
    assert (row["days"], row["wins"]) == (47, 30)
    assert row["p_plus"] == pytest.approx(stats.binomtest(30, 42, alternative="greater").pvalue)
    assert row["p_minus"] == pytest.approx(stats.binomtest(30, 42, alternative="less").pvalue)


def test_the_variance_is_that_of_a_regression_on_a_constant():
    values = np.random.default_rng(0).normal(size=200).cumsum()
    fit = sm.OLS(values, np.ones(200)).fit(cov_type="HAC", cov_kwds={"maxlags": 19, "use_correction": False})
    assert _newey_west(values, 20) == pytest.approx(fit.bse[0] ** 2)


def test_the_calibration_is_students_without_overlap_and_matches_simulation_with_it():
    assert _calibration(25, 1.0, 1) == pytest.approx((24 / 25, 24))
    rng = np.random.default_rng(0)
    draws = [np.convolve(rng.normal(size=109), np.ones(10), "valid") for _ in range(4000)]
    estimates = np.array([_newey_west(draw, 10) for draw in draws])
    simulated = estimates.mean() / np.var([draw.mean() for draw in draws]), 2 * estimates.mean() ** 2 / estimates.var()
    assert _calibration(100, 10.0, 10) == pytest.approx(simulated, rel=0.08)
    assert _calibration(5040, 600.0, 600) == pytest.approx(_calibration(504, 60.0, 60), rel=0.01)


def test_an_interval_leaves_out_zero_exactly_when_the_corrected_test_rejects():
    rng = np.random.default_rng(3)
    tests = pd.concat([paired_tests(block_losses(rng, edge=0.09), "A", 60) for _ in range(8)])
    rejected = tests["p_corrected"] < 0.05
    assert rejected.equals((tests["low"] > 0) | (tests["high"] < 0)) and 0 < rejected.sum() < len(tests)
    assert tests["p_corrected"].tolist() == pytest.approx(np.minimum(5 * tests["p_value"], 1).tolist())


def test_equal_missing_and_short_series():
    losses = pd.DataFrame({"ours": np.arange(10.0), "same": np.arange(10.0), "failed": np.nan})
    tests = paired_tests(losses, "ours", overlap=2)
    assert tests.loc["same", ["p_plus", "p_minus", "p_corrected", "low", "high"]].tolist() == [1, 1, 1, 0, 0]
    assert tests.loc["failed", "days"] == 0 and tests.loc["failed", "p_plus":].isna().all()
    assert paired_tests(losses, "ours", overlap=6)["p_value"].isna().all()
    with pytest.raises(DataError, match="'other' among them"):
        paired_tests(losses, "other", overlap=1)
