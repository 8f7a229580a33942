from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from otcore import (
    Conditional,
    ConstraintError,
    Constraints,
    DataError,
    Ellipsoid,
    Empirical,
    EqualWeight,
    Exposure,
    Group,
    MeanCVaR,
    MeanVariance,
    Robust,
    RobustConditional,
    solve,
)
from tests.core.oracles import best_response, regime_models, toy

SAMPLE = toy(21, days=60, assets=30)
HELD = np.r_[np.full(5, 0.2), np.zeros(25)]
HOLDINGS = dict(enumerate(HELD[:5]))
GROUPS = [Group("first", range(20), upper=0.3), Group("last", range(27, 30), lower=0.4)]

# Each mandate, and the same limits in cvxpy's terms.
MANDATES = {
    "cap": (Constraints(upper=0.05), lambda w: [w >= 0, w <= 0.05]),
    "no freedom": (Constraints(upper=1 / 30), lambda w: [w >= 0, w <= 1 / 30]),
    "by asset": (
        Constraints(lower={3: 0.2}, upper={3: 0.25, 4: 0}),
        lambda w: [w >= 0, w[3] >= 0.2, w[3] <= 0.25, w[4] == 0],
    ),
    "shorts": (Constraints(lower=-0.1, upper=0.3), lambda w: [w >= -0.1, w <= 0.3]),
    "excluded": (Constraints(lower=0.01, excluded=range(9)), lambda w: [w[:9] == 0, w[9:] >= 0.01]),
    "groups": (Constraints(groups=GROUPS), lambda w: [w >= 0, cp.sum(w[:20]) <= 0.3, cp.sum(w[27:]) >= 0.4]),
    "turnover": (Constraints(holdings=HOLDINGS, turnover=0.3), lambda w: [w >= 0, cp.norm1(w - HELD) <= 0.3]),
    "no trade": (Constraints(holdings=HOLDINGS, turnover=0), lambda w: [w == HELD]),
    "costs": (Constraints(holdings=HOLDINGS, trading_cost=0.4, holding_periods=2), lambda w: [w >= 0]),
}


@pytest.mark.parametrize("loss", [MeanVariance(2), MeanCVaR(2, 0.2)], ids=str)
@pytest.mark.parametrize("name", MANDATES)
def test_every_model_meets_the_mandate_and_is_optimal_under_it(name, loss):
    constraints, rules = MANDATES[name]
    gamma, transport = SAMPLE.cost_quantile(0.4), regime_models(SAMPLE)
    models = [Empirical(), Robust(0.1), Conditional(gamma), RobustConditional(0.1, gamma)]
    for model in [*models, transport["point"], transport["no mass"]]:
        direct, through = (solve(SAMPLE, model, loss, constraints, solver) for solver in ("auto", "clarabel"))
        tolerance = 3e-6 * (1 + abs(direct.value))
        assert direct.value == pytest.approx(through.value, abs=tolerance)
        for solution in (direct, through):
            weights = cp.Constant(solution.weights.to_numpy())
            assert max(np.max(rule.violation()) for rule in [*rules(weights), cp.sum(weights) == 1]) <= 1e-8
        if (type(model), type(loss)) != (Robust, MeanVariance):
            worst, fee = direct.worst_case, lambda w: 0.2 * cp.norm1(w - HELD) if name == "costs" else 0
            best = best_response(worst.returns.to_numpy(), worst.probability, loss, rules, fee)
            assert best == pytest.approx(direct.value, abs=tolerance)


@pytest.mark.parametrize("name", MANDATES)
def test_equal_weight_is_the_feasible_portfolio_of_least_norm(name):
    constraints, rules = MANDATES[name]
    weights = cp.Variable(30)
    cp.Problem(cp.Minimize(cp.sum_squares(weights)), [cp.sum(weights) == 1, *rules(weights)]).solve(solver="CLARABEL")
    found = solve(SAMPLE, EqualWeight(), MeanVariance(1), constraints).weights
    assert found.to_numpy() == pytest.approx(weights.value, abs=1e-4)


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
@pytest.mark.parametrize("model", [EqualWeight(), regime_models(SAMPLE)["point"]], ids=["EW", "OT"])
@pytest.mark.parametrize(
    ("constraints", "cause"),
    [
        (Constraints(upper=0.02), "add up to 60 %"),
        (Constraints(lower=0.05), "add up to 150 %"),
        (Constraints(lower={2: 0.5}, upper=0.4), "lower bound of 2 is above"),
        (Constraints(excluded=range(30)), "the 0 assets"),
        (Constraints(groups=GROUPS, upper=0.1), "meets at least 40 % in last. Loosen"),
        (Constraints(groups=[*GROUPS, Group("x", range(5), lower=0.5)]), "at most 30 % in first; at least 50 % in x"),
        (Constraints(groups=[Group("absent", ["Z"], lower=0.1)]), "at least 10 % in absent"),
        (Constraints(holdings=HOLDINGS, turnover=0.5, upper=0.1), "meets the turnover limit"),
    ],
)
def test_a_contradiction_is_named(constraints, cause, model, solver):
    with pytest.raises(ConstraintError, match=f"contradict each other.*{cause}"):
        solve(SAMPLE, model, MeanVariance(1), constraints, solver)


def test_a_misspelt_asset_is_refused_until_it_is_dropped():
    constraints = Constraints(upper={0: 0.0, "APPL": 0.1})
    with pytest.raises(DataError, match="APPL"):
        solve(SAMPLE, EqualWeight(), MeanVariance(1), constraints)
    assert solve(SAMPLE, EqualWeight(), MeanVariance(1), constraints.restricted_to(SAMPLE.assets)).weights[0] == 0


def test_the_report_and_the_trades():
    groups = Group.from_table({"A": "Energy", "B": "Energy", "C": "Banks"}, upper={"Energy": 0.7})
    constraints = Constraints(upper=0.5, groups=groups, holdings={"A": 0.4, "D": 0.6}, trading_cost=0.1, turnover=2)
    weights = pd.Series({"A": 0.5, "B": 0.2, "C": 0.3})
    report, trades = constraints.report(weights), constraints.trades(weights)
    assert report.loc[report["binds"], "subject"].tolist() == ["A", "Energy"]
    assert trades["trade"].to_dict() == pytest.approx({"A": 0.1, "B": 0.2, "C": 0.3, "D": -0.6})
    assert trades["cost"].sum() == pytest.approx(0.12)


def test_a_turnover_limit_needs_holdings():
    with pytest.raises(DataError, match="holdings"):
        Constraints(turnover=0.2)


def test_equal_constraints_are_one_cache_key():
    first = Constraints(upper={"A": 0.5, "B": 1}, excluded={"C", "D"}, groups=[Group("g", {"B", "A"}, upper=1)])
    second = Constraints(
        upper=pd.Series({"B": 1, "A": 0.5}), excluded=["C", "D"], groups=Group("g", ["A", "B"], None, 1)
    )
    assert len({first, second, replace(first, upper={"A": 0.5}), Constraints(), Constraints(lower=0)}) == 3
    assert len({Ellipsoid([0.0], [[1]]), Ellipsoid([-0.0], [[1.0]]), Ellipsoid([0], [[2]])}) == 2


def test_one_declaration_gives_a_limit_its_rows_its_report_and_its_name():
    betas = np.linspace(0.5, 1.5, 30)

    def with_beta(most):
        return Constraints(exposures=[Exposure("beta", dict(enumerate(betas)), upper=most)])

    weights = solve(SAMPLE, Empirical(), MeanVariance(1), with_beta(0.6)).weights
    assert weights @ betas == pytest.approx(0.6)
    assert with_beta(0.6).report(weights).query("binds")["constraint"].tolist() == ["exposure upper limit"]
    with pytest.raises(ConstraintError, match=r"beta of at most 0\.4"):
        solve(SAMPLE, Empirical(), MeanVariance(1), with_beta(0.4))
