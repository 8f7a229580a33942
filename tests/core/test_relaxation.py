import numpy as np
import pytest
from scipy.optimize import linprog

from otcore import Constraints
from otcore.solvers._feasible import Prices
from otcore.solvers._relaxation import least_loss
from otcore.solvers._universe import universe_of
from tests.core.oracles import toy


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_is_the_linear_programs_value_whatever_price_the_total_is_given(seed):
    rng, size, eye = np.random.default_rng(seed), 12, np.eye(12)
    lower, upper, cost = rng.choice([0.0, -1.0]), rng.choice([0.3, 50.0]), rng.choice([0.0, 0.4])
    held, gradient = rng.dirichlet(np.ones(size)), rng.normal(size=size)
    rules = Constraints(lower, upper, holdings=held, trading_cost=cost)
    feasible = universe_of(toy(0, assets=size), rules, 1.0).feasible
    truth = linprog(  # over the weights and the amounts traded
        np.append(gradient, np.full(size, cost)),
        np.block([[eye, -eye], [-eye, -eye]]),
        np.append(held, -held),
        [np.repeat([1.0, 0.0], size)],
        [1.0],
        [(lower, upper)] * size + [(0, None)] * size,
    )
    prices = Prices(rng.normal(scale=10), np.zeros(0), np.zeros(len(feasible.distances)))
    assert least_loss(feasible, gradient, prices)[0] == pytest.approx(truth.fun, abs=1e-9)
