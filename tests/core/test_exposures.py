"""Exposures, defaults with exceptions, and limits on every sector."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from otcore import (
    Constraints,
    DataError,
    Empirical,
    EqualWeight,
    Exposure,
    Group,
    MeanVariance,
    Sample,
    Strategy,
    solve,
)
from tests.market.account_cases import check

NAMES = list("ABCDEF")


def sample_of(names=NAMES, seed=0):
    returns = np.random.default_rng(seed).normal(0.1, np.arange(1, len(names) + 1), (80, len(names)))
    return Sample(np.zeros(80), pd.DataFrame(returns, columns=names), x0=[0])


@pytest.mark.parametrize("size", [1e-4, 1, 100, 1e11])
def test_exposures_of_any_size_match_a_plain_optimiser(size):
    sample, random = sample_of(), np.random.default_rng(1)
    loadings, overlapping = np.sort(random.uniform(-1, 2, 6)), [Group("x", "A"), Group("y", ["A", "B"], upper=0.5)]
    floor = loadings.mean()
    exposure = Exposure("score", pd.Series(size * loadings, NAMES)[::-1], lower=size * floor)
    found = solve(sample, Empirical(), MeanVariance(0), Constraints(exposures=[exposure], groups=overlapping))
    covariance = np.cov(sample.returns.T, ddof=0)
    rows = [
        {"type": "eq", "fun": lambda w: w.sum() - 1},
        {"type": "ineq", "fun": lambda w: np.array([w @ loadings - floor, 0.5 - w[0] - w[1]])},
    ]
    best = minimize(lambda w: w @ covariance @ w, np.full(6, 1 / 6), bounds=[(0, 1)] * 6, constraints=rows, tol=1e-12)
    assert found.weights.to_numpy() == pytest.approx(best.x, abs=1e-3)
    assert found.weights @ loadings == pytest.approx(floor, abs=1e-5)


def test_a_missing_loading_is_an_error_unless_the_asset_is_excluded_or_has_a_default():
    def weights(loadings, **limits):
        limits = Constraints(exposures=[Exposure("beta", loadings, upper=0.1)], **limits)
        return solve(sample_of(["A", "B"]), EqualWeight(), MeanVariance(0), limits).weights.tolist()

    with pytest.raises(DataError, match="beta has no loading for B"):
        weights({"A": 0})
    with pytest.raises(DataError, match="beta has no loading for OLD"):
        weights({"A": 0, "B": 0}, holdings={"OLD": 0.1})
    with pytest.raises(DataError, match="numbers by asset name"):
        weights([0, 1])
    assert weights({"A": 0}, excluded=["B"]) == pytest.approx([1, 0])
    assert weights({"A": 0, "*": 1}) == pytest.approx([0.9, 0.1], abs=1e-6)


def test_a_default_with_exceptions_covers_an_asset_that_is_added_later():
    limits = Constraints(upper={"*": 0.2, "B": 0.5}, sectors={"B": "x", "C": "x", "NEW": "y"}, sector_upper=0.45)
    weights = solve(sample_of(["NEW", *NAMES]), Empirical(), MeanVariance(0), limits).weights
    assert weights[["NEW", "A"]].tolist() == pytest.approx([0.2, 0.2], abs=1e-6)
    assert (weights["B"] > 0.21, weights["B"] + weights["C"] <= 0.45 + 1e-8) == (True, True)
    assert limits.restricted_to(["A"]).upper == {"*": 0.2}


@pytest.mark.parametrize(
    "limits",
    [
        {"upper": {"*": 0.2, "B": 0.5}},
        {"exposures": [Exposure("beta", {"A": 1, "B.X": 2}, 0.5)]},
        {"sectors": {"A": "x"}, "sector_lower": {"x": 0.1}, "sector_upper": 0.3},
        {"max_positions": 3, "min_position": 0.1},
    ],
)
def test_a_strategy_with_new_limits_is_written_in_version_2_and_reads_back(limits):
    strategy = Strategy.recommended(constraints=Constraints(**limits))
    assert strategy.to_toml().startswith("version = 2")
    assert {Strategy.from_toml(strategy.to_toml())} == {strategy}


def test_the_command_names_a_misspelt_member():
    check("group-name-a", message=True)
