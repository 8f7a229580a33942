"""Benchmarks, cash, long-short books and holdings without prices."""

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
    Group,
    MeanCVaR,
    MeanVariance,
    Move,
    OptimalTransport,
    Robust,
    RobustConditional,
    Sample,
    Strategy,
    UninformativeError,
    solve,
)
from otcore.evaluation.adversary import attack
from tests.core import oracles
from tests.core.test_solve import LOSSES

BASE = oracles.toy(41, days=11, assets=6)
DATES = pd.bdate_range("2024-01-01", periods=11)
RETURNS = pd.DataFrame(BASE.returns.to_numpy(), DATES, list("ABCDEF")).assign(F=0.01)
SAMPLE = BASE.changed(returns=RETURNS)
INDEX = RETURNS.mean(axis=1) + np.random.default_rng(0).normal(0, 0.3, 11)
POINT = OptimalTransport(Move(0.5), 0, 0.5).resolved(SAMPLE)
SCALES = np.array([0.5, 2, 1, 3, 0.2, 1])

# The constraints, then in the oracle's terms: b and σ over the six assets and the index, and the limits.
BOOKS = {
    "members": (Constraints(benchmark={"A": 0.6, "B": 0.4}, upper=0.5), [0.6, 0.4], 1, lambda w: [w >= 0, w <= 0.5]),
    "own members": (Constraints(benchmark={"A": 0.6, "B": 0.4}), [0.6, 0.4], 1, lambda w: [w >= 0]),
    "column": (Constraints(benchmark="A"), [1], 1, lambda w: [w >= 0, w[0] == 0]),
    "series": (Constraints(benchmark=INDEX), [0] * 6 + [1], 1, lambda w: [w >= 0]),
    "cash": (Constraints(riskless="F"), [], [1, 1, 1, 1, 1, 0, 1], lambda w: [w >= 0]),
    "130/30": (Constraints(lower=-1, gross=1.6), [], 1, lambda w: [w >= -1, cp.norm1(w) <= 1.6]),
    "neutral": (Constraints(lower=-1, total=0, gross=0.3), [], 1, lambda w: [cp.norm1(w) <= 0.3]),
    "scaled": (Constraints(total=0.8, benchmark={"C": 1}), [0, 0, 1], [*SCALES, 1], lambda w: [w >= 0]),
}


def exact_worst_case(model, loss, returns, norm):
    """The worst case of a portfolio is that of one asset with its returns, held in the amount of its norm."""
    alone, amount = BASE.changed(returns=returns / norm), np.array([norm])
    if isinstance(model, RobustConditional):
        return oracles.type_infinity_worst_case(alone, model, loss, amount)
    if isinstance(model, OptimalTransport):
        return oracles.dual_worst_case(alone, model, loss, amount)
    return loss.expected(returns[BASE.costs <= getattr(model, "gamma", np.inf)])


@LOSSES
@pytest.mark.parametrize("name", BOOKS)
def test_every_model_reaches_a_saddle_point_of_each_book(name, loss):
    constraints, members, scale, rules = BOOKS[name]
    sample = SAMPLE.changed(move_scale=SCALES) if name == "scaled" else SAMPLE
    benchmark, scale = np.pad(members, (0, 7 - len(members))), np.broadcast_to(scale, 7)
    columns, gamma = np.column_stack([RETURNS, INDEX]), SAMPLE.cost_quantile(0.6)
    for model in (Empirical(), Conditional(gamma), RobustConditional(0.1, gamma), POINT):
        solution = solve(sample, model, loss, constraints)
        value, weights, worst = pytest.approx(solution.value, abs=2e-5), solution.weights, solution.worst_case
        assert solve(sample, model, loss, constraints, "clarabel").value == value
        assert weights.sum() == pytest.approx(constraints.total, abs=1e-8)
        assert max(np.max(rule.violation()) for rule in rules(cp.Constant(weights.to_numpy()))) <= 1e-8
        active = np.append(weights, 0) - benchmark
        assert exact_worst_case(model, loss, columns @ active, max(np.linalg.norm(scale * active), 1e-9)) == value
        moved = worst.returns.to_numpy()
        best = oracles.best_response(
            moved, worst.probability, loss, rules, total=constraints.total, benchmark=worst.benchmark
        )
        assert best == value
    moves = np.column_stack([moved, worst.benchmark if name == "series" else INDEX.iloc[worst.source]])
    costs = np.square((moves - columns[worst.source]) / np.maximum(scale, 1e-20)).sum(axis=1)
    assert worst.pulling + worst.fiber_mass * worst.probability @ costs <= POINT.rho + 1e-9
    assert attack(sample, solution).stages.loc["moved returns", "loss"] == value


@LOSSES
@pytest.mark.parametrize("name", BOOKS)
def test_the_robust_models_match_their_closed_forms(name, loss):
    constraints, members, scale, rules = BOOKS[name]
    sample = SAMPLE.changed(move_scale=SCALES) if name == "scaled" else SAMPLE
    weights, eta = cp.Variable(6), loss.eta
    active = cp.hstack([weights, np.zeros(1)]) - np.pad(members, (0, 7 - len(members)))
    returns, norm = np.column_stack([RETURNS, INDEX]) @ active, cp.norm(cp.multiply(scale, active))
    if isinstance(loss, MeanVariance):
        objective = cp.std(returns) - eta * cp.mean(returns) + (0.05 * (1 + eta**2)) ** 0.5 * norm
    else:  # min over λ of λρ + n²·a²/(4λ) needs one variable for λ and one for n²/λ
        beta, price, reach = cp.Variable(), cp.Variable(), cp.Variable()
        pieces = [-a * returns + b * beta + a * a * reach / 4 for a, b in ((eta, 1), (eta + 5, -4))]
        objective = 0.05 * price + cp.mean(cp.maximum(*pieces))
    extra = [cp.quad_over_lin(norm, price) <= reach] if isinstance(loss, MeanCVaR) else []
    limits = [cp.sum(weights) == constraints.total, *rules(weights), *extra]
    value = cp.Problem(cp.Minimize(objective), limits).solve(solver="CLARABEL")
    assert solve(sample, Robust(0.05), loss, constraints).value == pytest.approx(value, abs=2e-5)


@LOSSES
@pytest.mark.parametrize("name", ["members", "series", "cash", "scaled"])
def test_a_bounded_support_confines_the_moves_of_each_book(name, loss):
    constraints, _, _, rules = BOOKS[name]
    returns = RETURNS.assign(F=np.linspace(-0.3, -0.2, 11))
    sample = SAMPLE.changed(returns=returns, move_scale=SCALES if name == "scaled" else None)
    support = Ellipsoid.around(returns, margin=0)
    for model in (OptimalTransport(5, 0, 0.5, support), OptimalTransport(5, 0, 0, support)):
        if name == "series" and not model.eps:
            with pytest.raises(UninformativeError, match="benchmark"):
                solve(sample, model, loss, constraints)
            model = replace(model, support=Ellipsoid.around(returns.assign(index=INDEX)))
        solution = solve(sample, model, loss, constraints)
        worst, value = solution.worst_case, pytest.approx(solution.value, abs=5e-5)
        moved = worst.returns.to_numpy()
        assert support.reach(moved).max() <= 1 + 1e-8 or model.support is not support
        assert name != "cash" or worst.returns["F"].tolist() == returns["F"].iloc[worst.source].tolist()
        assert loss.expected(moved @ solution.weights - worst.benchmark, worst.probability) == value
        total, benchmark = constraints.total, worst.benchmark
        assert oracles.best_response(moved, worst.probability, loss, rules, total=total, benchmark=benchmark) == value


@pytest.mark.parametrize("loss", [MeanVariance(0), MeanVariance(1), MeanCVaR(1)], ids=str)
def test_riskless_cash_loses_nothing_but_its_own_return(loss, shared):
    returns = 100 * pd.read_csv(shared / "user-files/faults/cash_a.csv", index_col=0).pct_change().dropna()
    sample = Sample(returns["AAA"].shift(fill_value=0), returns, [0])
    model = OptimalTransport(Move(2), 0, 0.5)
    forced = Constraints(lower={"CASH": 1})
    assert solve(sample, model, loss, forced).value > 0.1
    for constraints in (replace(forced, riskless=["CASH"]), Constraints(riskless=["CASH"])):
        solution = solve(sample, model, loss, constraints)
        assert solution.weights.tolist() == [0, 0, 1]
        assert solution.value == pytest.approx(loss.expected(returns["CASH"]), abs=1e-7)


def test_an_index_is_matched_by_the_date_on_which_each_return_ended():
    daily = pd.Series(np.arange(1.0, 12), DATES)
    rows = DATES[[0, 1, 4]]
    sample = Sample([0, 0, 0], pd.DataFrame({"A": 0.0}, rows), [0], return_dates=pd.Series(DATES[[1, 2, 6]], rows))
    for index in (daily, daily.tz_localize("Asia/Tokyo")[::-1], daily.set_axis(DATES.date).to_dict()):
        worst = solve(sample, Empirical(), MeanVariance(1), Constraints(benchmark=index)).worst_case
        assert worst.benchmark == pytest.approx([2, 3, 100 * (1.06 * 1.07 - 1)])
    with pytest.raises(DataError, match=r"no return for 1 .* 2024-01-09"):
        solve(sample, Empirical(), MeanVariance(1), Constraints(benchmark=daily[:6]))


def test_a_strategy_with_a_book_is_a_key_and_survives_toml():
    for constraints, *_ in BOOKS.values():
        strategy = Strategy(POINT, MeanVariance(1), constraints=constraints)
        assert len({strategy, Strategy.from_toml(strategy.to_toml())}) == 1
    assert Constraints(benchmark=INDEX) != Constraints(benchmark=INDEX + 1e-9)


@pytest.mark.parametrize("model", [EqualWeight(), POINT], ids=["EW", "OT"])
def test_a_holding_without_prices_is_kept_and_not_spent(model):
    sample = SAMPLE.changed(unavailable={"HALT": "not traded"})
    constraints = Constraints(
        holdings={"A": 0.9, "HALT": 0.04, "PRIVATE": 0.06},
        turnover=1,
        groups=[Group("g", ["A", "HALT"], upper=0.44)],
    )
    solution = solve(sample, model, MeanVariance(1), constraints)
    trades = constraints.trades(solution.weights)["trade"]
    assert solution.kept == solution.weights[["HALT", "PRIVATE"]].to_dict() == {"HALT": 0.04, "PRIVATE": 0.06}
    assert (trades.sum(), trades.abs().sum(), trades["A"]) == pytest.approx((0, 1, -0.5), abs=1e-7)
    assert "HALT (4 %" in solution.notes[0] and "not in the data" in solution.notes[1]
    with pytest.raises(ConstraintError, match=r"more than 90 %.*kept in HALT, PRIVATE"):
        solve(sample, model, MeanVariance(1), replace(constraints, lower=0.16))


def test_holdings_that_are_all_misspelt_are_refused_and_not_returned_as_the_portfolio():
    for holdings in ({"a": 0.5, "b": 0.5}, np.full(4, 0.25)):
        with pytest.raises(DataError, match="none of which the sample has"):
            solve(SAMPLE, POINT, MeanVariance(1), Constraints(holdings=holdings, turnover=0.3))
    assert solve(SAMPLE, POINT, MeanVariance(1), Constraints(holdings={"PRIVATE": 0.6})).kept == {"PRIVATE": 0.6}


def test_a_member_without_returns_passes_its_weight_to_the_others():
    constraints = Constraints(benchmark={"A": 0.3, "B": 0.2, "NEW": 0.5})
    solution = solve(SAMPLE.changed(unavailable={"NEW": "not listed"}), POINT, MeanVariance(0), constraints)
    assert solution.weights[["A", "B"]].tolist() == pytest.approx([0.6, 0.4], abs=1e-12)
    assert "NEW" in solution.notes[0]
    assert constraints.restricted_to("AB").benchmark == {"A": 0.6, "B": 0.4}


def test_the_report_and_the_contradictions_cover_the_new_limits():
    report = Constraints(total=0, gross=2).report(pd.Series({"A": 1.0, "B": -1.0}))
    assert report.query("binds")["constraint"].tolist() == ["gross limit", "total"]
    with pytest.raises(ConstraintError, match="gross exposure of at most 90 %"):
        solve(SAMPLE, POINT, MeanVariance(1), Constraints(lower=-1, gross=0.9))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"benchmark": "SPX"}, "SPX has no returns"),
        ({"benchmark": {"Z": 1}}, "'benchmark' names Z"),
        ({"benchmark": {"A": 60, "B": 40}}, "add up to 100"),
        ({"benchmark": pd.Series(4000.0, pd.date_range("2024", periods=30))}, "levels"),
        ({"riskless": ["CSAH"]}, "'riskless' names CSAH"),
    ],
)
def test_a_bad_book_is_refused(given, cause):
    with pytest.raises(DataError, match=cause):
        solve(SAMPLE, Empirical(), MeanVariance(1), Constraints(**given))


def test_an_excluded_holding_outside_the_sample_is_sold_and_that_counts_as_trading():
    sample = Sample([0, 1], pd.DataFrame({"A": [1.0, 1.0]}), [0])
    constraints = Constraints(holdings={"A": 0.75, "B": 0.25}, trading_cost=0.2, excluded="B")
    assert solve(sample, Empirical(), MeanVariance(1), constraints).value == pytest.approx(-1 + 0.5 * 0.2)
    with pytest.raises(ConstraintError, match="turnover"):
        solve(sample, Empirical(), MeanVariance(1), replace(constraints, turnover=0.4))
