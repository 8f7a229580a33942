import numpy as np
import pandas as pd
import pytest

from otcore import (
    DataError,
    Ellipsoid,
    EqualWeight,
    InfeasibleError,
    Margin,
    MeanCVaR,
    MeanVariance,
    OptimalTransport,
    Polyhedron,
    RobustConditional,
    Sample,
    Strategy,
    TwoStageProgram,
    classify,
    fiber_days,
    frontier_over_eps,
    frontier_over_gamma,
    solve,
    solve_two_stage,
)
from otcore.evaluation.adversary import attack
from tests.core.oracles import regime_models, toy
from tests.core.test_solve import LOSSES, assert_certified, baselines


def pair(seed, days=30, assets=5, cost="squared"):
    """A sample with whole-number weights, some of them 0, and the same with its rows repeated."""
    base, counts = toy(seed, days, assets, cost=cost), np.random.default_rng(seed).integers(0, 4, days)
    rows = np.repeat(np.arange(days), counts)
    x, y = base.covariates.to_numpy(), base.returns.to_numpy().copy()
    y[counts == 0] = -90  # absent days must not matter, however wild
    return Sample(x, y, base.x0, cost, probability=counts), Sample(x[rows], y[rows], base.x0, cost)


@pytest.mark.parametrize("seed", range(6))
def test_the_regimes_are_those_of_repeated_rows(seed):
    weighted, repeated = pair(seed, cost=("squared", "distance")[seed % 2])
    for share in np.linspace(0, 1, 14):
        gamma = repeated.cost_quantile(share)
        assert weighted.cost_quantile(share) == pytest.approx(gamma)
        assert weighted.cost_quantile(weighted.share_within(gamma)) == pytest.approx(gamma)
        for rho, eps in ((0, 0), (0.01, 0), (0, 7 / len(repeated)), (0.05, 0.3), (9, 1)):
            ours, theirs = (classify(sample, rho, gamma, eps) for sample in (weighted, repeated))
            assert ours.kind == theirs.kind
            for name in ("rho_min", "rho_max", "eps_floor"):
                assert getattr(ours, name) == pytest.approx(getattr(theirs, name))
    grid = np.linspace(0, 1, 9)
    pd.testing.assert_frame_equal(*(frontier_over_eps(sample, 0.5, grid) for sample in (weighted, repeated)))
    pd.testing.assert_frame_equal(*(frontier_over_gamma(sample, grid, 0.4) for sample in (weighted, repeated)))
    days = fiber_days(weighted, 0.1, 0.6)
    assert weighted.probability @ (days["inside"] + days["pulled"]) == pytest.approx(0.6)
    assert not days["pulled"][weighted.probability == 0].any()


@LOSSES
@pytest.mark.parametrize(("solver", "cost"), [("auto", "squared"), ("auto", "distance"), ("clarabel", "squared")])
def test_every_model_treats_whole_weights_as_repeated_rows(solver, cost, loss):
    weighted, repeated = pair(3, cost=cost)
    for model in [EqualWeight(), *regime_models(repeated).values(), *baselines(repeated)]:
        solution = solve(weighted, model, loss, solver=solver)
        assert_certified(solution)
        assert solution.value == pytest.approx(solve(repeated, model, loss).value, abs=1e-5), model
        worst = solution.worst_case
        held = np.bincount(worst.source, worst.probability, len(weighted)) * worst.fiber_mass
        assert held == pytest.approx(weighted.probability * worst.share, abs=1e-9)
        assert worst.share.max() <= 1 + 1e-12
        if isinstance(model, OptimalTransport):
            assert worst.fiber_mass >= model.eps - 1e-9
            assert worst.pulling + worst.pushing + worst.moving <= model.rho + 1e-9
            attained = loss.expected(worst.returns @ solution.weights, worst.probability)
            assert attained == pytest.approx(solution.value, abs=1e-5)


@LOSSES
@pytest.mark.parametrize(("rho", "eps"), [(2, 0.25), (500, 0.25), (1, 0)])
def test_so_does_a_bounded_support(rho, eps, loss):
    weighted, repeated = pair(31, days=12, assets=3)
    model = OptimalTransport(rho, 0, eps, Ellipsoid.around(repeated.returns, margin=0))
    assert solve(weighted, model, loss).value == pytest.approx(solve(repeated, model, loss).value, abs=3e-5)


def test_so_do_a_two_stage_program_and_the_attack():
    weighted, repeated = pair(4, assets=2)
    model, one = regime_models(repeated)["wide"], np.eye(2)
    program = TwoStageProgram(
        choices=Polyhedron.box([0, 0], [5, 5]),
        support=Polyhedron.box([-6, -6], [6, 6]),
        first_profit=[-0.2, -0.2],
        second_profit=[1, 2],
        first=np.vstack([-one, 0 * one]),
        second=np.vstack([one, one]),
        uncertain=np.vstack([0 * one, one]),
    )
    ours, theirs = (solve_two_stage(sample, model, MeanCVaR(1, 0.2), program) for sample in (weighted, repeated))
    assert ours.value == pytest.approx(theirs.value, abs=1e-4)
    ours, theirs = (attack(sample, solve(sample, model, MeanVariance(1))) for sample in (weighted, repeated))
    pd.testing.assert_frame_equal(ours.stages, theirs.stages, atol=2e-3)
    assert not ours.days["role"][weighted.probability == 0].isin(["pulled in", "pushed out"]).any()


def test_a_fiber_of_absent_days_is_empty():
    sample = Sample([0, 5], [1.0, 2.0], [0], probability=[0, 1])
    for model in (OptimalTransport(0, 1, 0), RobustConditional(1, 1)):
        with pytest.raises(InfeasibleError):
            solve(sample, model, MeanVariance(1))


@LOSSES
@pytest.mark.parametrize("half_life", [1.5, 20])
def test_days_of_next_to_no_probability_are_solved(half_life, loss):
    sample = toy(8, days=150, assets=10).changed(half_life=half_life)
    for model in [*regime_models(sample).values(), *baselines(sample)]:
        assert_certified(solve(sample, model, loss))


def test_a_half_life_weighs_the_last_row_most_and_survives_a_change():
    sample = Sample([1, 2, 3], [1, 2, 3], [0], half_life=1)
    assert sample.changed(x0=[1]).probability == pytest.approx(np.array([1, 2, 4]) / 7)
    assert sample.changed(probability=[1, 0, 1]).changed(x0=[1]).probability.tolist() == [0.5, 0, 0.5]
    equal = sample.changed(probability=[0.3] * 3)
    assert equal.cost_quantile(0.4) == np.quantile(equal.costs, 0.4)
    assert classify(equal, 1, 2, 0.5) == classify(sample.changed(half_life=None), 1, 2, 0.5)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"probability": [1, 1]}, "2 values for 3 rows"),
        ({"probability": [1, -1, 1]}, "negative"),
        ({"probability": [0, 0, 0]}, "above 0"),
        ({"probability": [1, np.nan, 1]}, "NaN"),
        ({"half_life": 0}, "above 0"),
        ({"half_life": 5}, "oldest first"),
        ({"half_life": 5, "probability": [1, 1, 1]}, "not both"),
        ({"move_scale": {"B": 1}}, "lacks A"),
        ({"move_scale": [-1]}, "not negative"),
    ],
)
def test_bad_weights_are_refused(given, cause):
    with pytest.raises(DataError, match=cause):
        Sample([1, 2, 3], pd.DataFrame({"A": [1, 2, 3]}, pd.date_range("2020", periods=3)[::-1]), [0], **given)


def test_a_margin_fits_the_support_of_repeated_rows():
    weighted, repeated = (Margin(0.1).absolute(sample, {}) for sample in pair(0)[:2])
    assert weighted.center == pytest.approx(repeated.center) and weighted.shape == pytest.approx(repeated.shape)


def test_probabilities_are_matched_to_labelled_rows_and_else_taken_in_order():
    given, returns = pd.Series({2: 3, 0: 1, 1: 0}), pd.Series({0: 0.1, 2: 0.2, 1: 0.3})
    assert Sample([1, 2, 3], returns, [0], probability=given).probability == pytest.approx([0.25, 0.75, 0])
    assert Sample([1, 2, 3], returns.to_numpy(), [0], probability=given).probability == pytest.approx([0.75, 0.25, 0])


def test_a_strategys_half_life_leaves_an_absent_day_absent():
    x, y, kept = np.arange(12.0), np.random.default_rng(0).normal(size=(12, 3)), np.arange(12) % 3 > 0
    rule = Strategy.recommended(half_life=4)
    masked, cut = rule.weighed(Sample(x, y, [0], probability=kept)), rule.weighed(Sample(x[kept], y[kept], [0]))
    assert masked.probability[kept] == pytest.approx(cut.probability) and not masked.probability[~kept].any()
