import numpy as np
import pytest
from scipy.optimize import linprog

from otcore import DataError, Sample, classify, fiber_days, frontier_over_eps, frontier_over_gamma
from tests.core.oracles import crossing_costs, toy

# Days at the distances 1, 2, 3 and 4. With γ = 6.25 the fiber's radius is 2.5.
LINE = Sample([1.0, 2.0, 3.0, 4.0], np.zeros(4), [0.0])


@pytest.mark.parametrize(
    ("rho", "gamma", "eps", "kind"),
    [
        (1.24, 0, 0.5, "infeasible"),
        (1.25, 0, 0.5, "informative"),
        (99, 6.25, 0.5, "informative"),
        (1e-9, 0, 0, "uninformative"),
        (0.62, 6.25, 0, "informative"),
        (0.625, 6.25, 0, "uninformative"),
        (0.1, 0.5, 0, "uninformative"),
        (0, 1, 0, "informative"),
        (0, 0.5, 0, "infeasible"),
        (0, 0, 0, "infeasible"),
        (0, 6.25, 0.5, "informative"),
    ],
)
def test_the_regime_table(rho, gamma, eps, kind):
    assert classify(LINE, rho, gamma, eps).kind == kind


@pytest.mark.parametrize("cost", ["squared", "distance"])
@pytest.mark.parametrize("seed", range(6))
def test_the_sorts_equal_the_linear_programs(seed, cost):
    sample, rng = toy(seed, cost=cost), np.random.default_rng(seed)
    days, gamma, eps = len(sample), sample.cost_quantile(rng.uniform(0.1, 0.5)), rng.uniform(0.4, 1)
    enter, leave = crossing_costs(sample, gamma)
    rho = rng.uniform() * leave.mean()
    regime = classify(sample, rho, gamma, eps)
    assert regime.rho_min == pytest.approx(linprog(enter / days, [-np.ones(days)], [-days * eps], bounds=(0, 1)).fun)
    assert regime.rho_max == pytest.approx(leave.mean())
    floor = linprog((leave > 0) / days, [-leave], [days * rho - leave.sum()], bounds=(0, 1)).fun
    assert regime.eps_floor == pytest.approx(floor)
    table = fiber_days(sample, gamma, eps)
    assert (table["pulled"] * table["crossing"]).mean() == pytest.approx(regime.rho_min)


def test_a_mass_that_is_whole_up_to_rounding_pulls_in_no_further_day():
    sample = Sample(np.r_[np.zeros(7), np.full(93, 1e6)], np.zeros(100), [0.0])
    assert 0.07 * 100 > 7
    assert classify(sample, 0, 0, 0.07).rho_min == 0


@pytest.mark.parametrize("cost", ["squared", "distance"])
def test_the_frontiers_agree_with_classify(cost):
    sample, grid = toy(1, cost=cost), np.linspace(0, 1, 14)
    for row in frontier_over_eps(sample, 0.4, grid).itertuples():
        assert row.rho_min == pytest.approx(classify(sample, 0, 0.4, row.eps).rho_min)
    for row in frontier_over_gamma(sample, 5 * grid, 0.33).itertuples():
        regime = classify(sample, 0, row.gamma, 0.33)
        assert (row.rho_min, row.rho_max) == pytest.approx((regime.rho_min, regime.rho_max))


def test_a_frontier_refuses_a_mass_above_one():
    with pytest.raises(DataError, match="eps"):
        frontier_over_eps(LINE, 0, [0.5, 1.5])
