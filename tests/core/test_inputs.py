import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from otcore import (
    Conditional,
    Constraints,
    DataError,
    Empirical,
    EqualWeight,
    InfeasibleError,
    MeanCVaR,
    MeanVariance,
    OptimalTransport,
    Robust,
    RobustConditional,
    Sample,
    UninformativeError,
    classify,
    solve,
)
from tests.core.oracles import toy

X, Y = np.arange(6.0).reshape(3, 2), np.ones((3, 2))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Sample(X, pd.DataFrame({"A": [1, np.nan, 2]}), [0, 0]), "NaN.*column A, row 1"),
        (lambda: Sample(X + np.inf, Y, [0, 0]), "covariates holds an infinite"),
        (lambda: Sample(X, Y[:2], [0, 0]), "3 rows and returns has 2"),
        (lambda: Sample(X, Y, [0]), "x0 has 1 values"),
        (lambda: Sample(X, Y, [0, np.nan]), "x0 holds NaN"),
        (lambda: Sample(X, np.ones((3, 2, 2)), [0, 0]), "shape"),
        (lambda: Sample(X[:0], Y[:0], [0, 0]), "shape"),
        (lambda: Sample(X, [["a", "b"]] * 3, [0, 0]), "numbers"),
        (lambda: Sample(X, pd.DataFrame(Y, columns=["A", "A"]), [0, 0]), "more than one column named A"),
        (lambda: Sample(pd.DataFrame(X, columns=["a", "b"]), Y, {"a": 0, "c": 0}), "x0 names a, c"),
        (lambda: Sample(X, Y, [0, 0], cost="cubic"), "cost"),
        (lambda: OptimalTransport(-1, 0, 0.1), "rho.*negative"),
        (lambda: OptimalTransport(1, -1, 0.1), "gamma.*negative"),
        (lambda: OptimalTransport(1, 0, 1.1), "eps.*between 0 and 1"),
        (lambda: Robust(np.nan), "rho.*NaN"),
        (lambda: Conditional("1"), "gamma.*number"),
        (lambda: MeanVariance(-1), "eta.*negative"),
        (lambda: MeanCVaR(1, tau=0), "tau"),
        (lambda: Constraints(max_positions=10**10), "max_positions.*at most 1,000,000,000"),
        (lambda: classify(toy(0), 0, 0, -0.1), "eps"),
        (lambda: solve(toy(0), Empirical, MeanVariance(1)), "model must be"),
        (lambda: solve(toy(0), Empirical(), MeanVariance(1), solver="scs"), "solver must be"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(DataError, match=cause):
        make()


@pytest.mark.parametrize(
    ("model", "error", "cause"),
    [
        (Conditional(0), InfeasibleError, "fiber is empty"),
        (RobustConditional(1e-9, 0), InfeasibleError, "fiber is empty"),
        (OptimalTransport(0, 0, 0), InfeasibleError, "fiber is empty"),
        (OptimalTransport(1e-9, 0, 0.5), InfeasibleError, "Raise ρ"),
        (OptimalTransport(0.1, 0, 0), UninformativeError, "Raise ε"),
    ],
)
def test_a_problem_with_no_answer_gives_no_portfolio(model, error, cause):
    with pytest.raises(error, match=cause):
        solve(toy(0), model, MeanVariance(1))


def test_x0_is_matched_by_name_and_the_inputs_are_copied():
    covariates, returns = pd.DataFrame(X, columns=["a", "b"]), Y.copy()
    sample = Sample(covariates, returns, pd.Series({"b": 1.0, "a": 0.0}))
    returns[:] = 7
    assert sample.costs[0] == 0
    assert solve(sample, EqualWeight(), MeanVariance(1)).value == -1


def test_an_unavailable_asset_has_weight_zero():
    sample = Sample(X, pd.DataFrame(Y, columns=["A", "B"]), [0, 0], unavailable={"C": "not listed yet"})
    assert solve(sample, EqualWeight(), MeanVariance(1)).weights.to_dict() == {"A": 0.5, "B": 0.5, "C": 0}


def test_the_losses_on_a_small_distribution():
    returns = [-4, -2, 0, 10]
    assert MeanVariance(2).expected(returns) == pytest.approx(29 - 2)
    assert MeanCVaR(2, tau=0.375).expected(returns) == pytest.approx((4 + 0.5 * 2) / 1.5 - 2)


def test_a_solution_is_frozen_and_survives_pickling():
    solution = solve(toy(0), OptimalTransport(1, 0, 0.2), MeanCVaR(1))
    assert pickle.loads(pickle.dumps(solution)).worst_case.fiber_mass == pytest.approx(0.2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.value = 0


def test_the_direct_path_imports_neither_cvxpy_nor_streamlit():
    code = (
        "import sys, otcore as o\n"
        "o.solve(o.Sample([0, 1, 2], [[1, 0], [0, 2], [1, -1]], [0]), o.OptimalTransport(1, 0, .5), o.MeanCVaR(1))\n"
        "print(sorted({'cvxpy', 'streamlit', 'plotly'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
