import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from otcore import ConstraintError, Constraints, DataError, FixedWeights, Group, MeanCVaR, MeanVariance, Sample, solve

NAMES = list("ABCDE")
SAMPLE = Sample(range(30), pd.DataFrame(np.random.default_rng(0).normal(size=(30, 5)), columns=NAMES), x0=[0])
MIX = FixedWeights({"A": 0.6, "B": 0.4})


@pytest.mark.parametrize("loss", [MeanVariance(1), MeanCVaR(1)], ids=repr)
def test_a_mix_that_is_allowed_is_held_exactly_whatever_it_costs(loss):
    found = solve(SAMPLE, MIX, loss, Constraints(holdings={"C": 1}, trading_cost=5, benchmark={"D": 1}))
    assert found.weights.tolist() == [0.6, 0.4, 0, 0, 0] and not found.notes


@pytest.mark.parametrize("seed", range(8))
def test_it_is_the_projection_of_the_mix(seed):
    rng = np.random.default_rng(seed)
    mix, held = rng.dirichlet(np.full(5, 0.3)), rng.dirichlet(np.full(5, 30))
    cap = held[:2].sum() + 0.02
    limits = Constraints(
        upper=0.4,
        groups=[Group("h", ["A", "B"], upper=cap)],
        holdings=dict(zip(NAMES, held, strict=True)),
        turnover=0.5,
    )
    found = solve(SAMPLE, FixedWeights(pd.Series(mix, NAMES)), MeanVariance(0), limits).weights
    x = cp.Variable(5, nonneg=True)
    rows = [cp.sum(x) == 1, x <= 0.4, x[0] + x[1] <= cap, cp.norm1(x - held) <= 0.5]
    cp.Problem(cp.Minimize(cp.sum_squares(x - mix)), rows).solve(solver="SCS", eps=1e-9)
    assert found.to_numpy() == pytest.approx(x.value, abs=1e-5)


def test_it_says_why_it_departs_from_the_mix():
    (capped,) = solve(SAMPLE, MIX, MeanVariance(0), Constraints(upper=0.5)).notes
    assert "constraints do not allow" in capped and "50.0 % in A instead of 60 %" in capped
    assert "adds up to 90 %" in solve(SAMPLE, FixedWeights({"A": 0.9}), MeanVariance(0)).notes[0]
    late = solve(SAMPLE.changed(unavailable={"Z": "not traded"}), FixedWeights({"A": 0.5, "Z": 0.5}), MeanVariance(0))
    assert "Z (not traded)" in late.notes[0] and late.weights["A"] == pytest.approx(0.6)


def test_a_mix_is_a_value():
    assert {MIX: 1}[FixedWeights(pd.Series({"B": 0.4, "A": 0.6}))] == 1 and FixedWeights({"A": 1}) != MIX


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({}, "empty"),
        ({"A": 60, "B": 40}, "0.6 is 60 %"),
        ([0.6, 0.4], "by asset"),
        ({"A": np.nan}, "finite"),
        ({"X": 1}, "name X"),
    ],
)
def test_a_bad_mix_is_refused(weights, message):
    with pytest.raises(DataError, match=message):
        solve(SAMPLE, FixedWeights(weights), MeanVariance(0))


def test_limits_that_contradict_each_other_are_named():
    with pytest.raises(ConstraintError, match="tight"):
        solve(SAMPLE, MIX, MeanVariance(0), Constraints(upper=0.2, groups=[Group("tight", ["A"], upper=0.1)]))
