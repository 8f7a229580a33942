"""`max_positions` and `min_position`, against the enumeration of every choice of assets and sides."""

from contextlib import suppress
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from otcore import (
    Conditional,
    ConstraintError,
    Constraints,
    DataError,
    Empirical,
    EqualWeight,
    ExponentiallyWeighted,
    Exposure,
    FixedWeights,
    Group,
    InverseVolatility,
    LedoitWolf,
    Margin,
    MeanCVaR,
    MeanVariance,
    Move,
    OptimalTransport,
    Robust,
    RobustConditional,
    Sample,
    Share,
    SolverError,
    Strategy,
    solve,
)
from otcore.market import bundled_market
from otcore.solvers import _few_positions, _objectives
from otcore.solvers._mixed_integer import Feasibility

ASSETS = list("ABCDEF")
MIX = dict(zip(ASSETS, [0.3, 0.25, 0.2, 0.15, 0.1, 0.0], strict=True))
MODELS = [
    Empirical(),
    Robust(Move(0.3)),
    Conditional(Share(0.6)),
    RobustConditional(Share(0.05), Share(0.6)),
    OptimalTransport(Move(0.4), Share(0.1), 0.5),
    LedoitWolf(),
    ExponentiallyWeighted(20),
    EqualWeight(),
    InverseVolatility(),
    FixedWeights(MIX),
]


def sample_of(seed):
    rng = np.random.default_rng(seed)
    returns = rng.normal(size=(40, 1)) * rng.uniform(0, 1.5, 6) + rng.normal(0.1, 1, (40, 6)) * rng.uniform(0.5, 2, 6)
    return Sample(rng.normal(size=40), pd.DataFrame(returns, columns=ASSETS), x0=[0])


def mandate_of(seed):
    rng = np.random.default_rng(seed)
    held = dict(zip(ASSETS, rng.dirichlet(np.ones(6)), strict=True))
    options = [
        {"upper": rng.uniform(0.35, 0.7)},
        {"lower": {"A": -0.3, "B": -0.3, "C": -0.05}, "gross": 1.5},
        {"lower": {"D": 0.01}},
        {"groups": [Group("First", ["A", "B", "C"], 0.2, 0.5)]},
        {
            "exposures": [
                Exposure("beta", dict(zip([*ASSETS, "KEPT"], rng.uniform(0.5, 1.5, 7), strict=True)), 0.9, 1.05)
            ]
        },
        {"holdings": held, "turnover": rng.uniform(0.5, 1.2), "trading_cost": 0.1},
        {"holdings": {"A": 0.5, "B": 0.4, "KEPT": 0.1}, "trading_cost": 0.2},
        {"benchmark": held},
    ]
    most, least = [(3, 0.0), (3, 0.15), (None, 0.22), (4, 0.1)][rng.integers(4)]
    chosen = {key: x for option in options if rng.random() < 0.3 for key, x in option.items()}
    return Constraints(**chosen, max_positions=most, min_position=least)


def objective(solution, sample):
    """What the model minimises."""
    weights, model = solution.weights[ASSETS], solution.model
    if isinstance(model, InverseVolatility):
        return float(sample.returns.std() @ weights**2 / sample.returns.std().max())
    if isinstance(model, EqualWeight | FixedWeights):
        return float(((weights - (pd.Series(MIX) if isinstance(model, FixedWeights) else 0)) ** 2).sum())
    return solution.value


def enumerated(sample, model, loss, limits):
    """The least objective over every choice of assets and sides. Each is a convex problem with no position limits."""
    lower, upper = (pd.Series(limits._spread(x, sample.assets, y), ASSETS) for x, y in (("lower", 0), ("upper", 9)))
    most, least, best = (limits.max_positions or 7) - ("KEPT" in (limits.holdings or {})), limits.min_position, np.inf
    for held in (held for size in range(1, most + 1) for held in combinations(ASSETS, size)):
        if (lower.drop(list(held)) > 0).any() or least * len(held) > (limits.gross or 1):
            continue
        for sides in product(*((1, -1) if lower[x] < 0 and least else (1,) for x in held)):
            low, high = dict.fromkeys(ASSETS, 0.0), dict.fromkeys(ASSETS, 0.0)
            for x, side in zip(held, sides, strict=True):
                low[x] = max(lower[x], least) if side > 0 and least else lower[x]
                high[x] = upper[x] if side > 0 else -least
            with suppress(ConstraintError):
                convex = replace(limits, lower=low, upper=high, max_positions=None, min_position=0)
                best = min(best, objective(solve(sample, model, loss, convex), sample))
    return best


def assert_within(limits, weights):
    assert (weights != 0).sum() <= (limits.max_positions or np.inf)
    assert (weights[weights != 0].drop("KEPT", errors="ignore").abs() >= limits.min_position).all()
    assert weights.sum() == pytest.approx(limits.total)


@pytest.mark.parametrize("seed", range(20))
def test_the_search_finds_what_enumeration_finds(seed):
    model, loss = MODELS[seed % 10], [MeanVariance(1), MeanCVaR(1, 0.2)][seed // 10 % 2]
    sample, limits = sample_of(seed), mandate_of(seed)
    if (best := enumerated(sample, model, loss, limits)) == np.inf:
        with pytest.raises(ConstraintError, match="contradict"):
            solve(sample, model, loss, limits)
        return
    full = solve(sample, model, loss, limits)
    assert full.proved
    assert objective(full, sample) == pytest.approx(best, abs=1e-5)
    for found in (full, *(solve(sample, model, loss, limits, search=x) for x in ("quick", 0, 12))):
        assert_within(limits, found.weights)
        assert objective(found, sample) >= best - 1e-5
        assert not found.proved or objective(found, sample) <= best + 1e-5
        assert found.value - found.gap <= best + 1e-5 or objective(found, sample) != found.value
        assert found.proved != any("not proved optimal" in note for note in found.notes)


@pytest.mark.parametrize(
    ("model", "limits", "solver"),
    [
        (OptimalTransport(Move(0.4), Share(0.1), 0.5, Margin(1.2)), Constraints(max_positions=2), "auto"),
        (Empirical(), Constraints(max_positions=1), "clarabel"),
        (Empirical(), Constraints(lower=-0.5, total=0, gross=1, max_positions=2, min_position=0.2), "auto"),
    ],
    ids=["bounded support", "through cvxpy", "market neutral"],
)
def test_the_other_ways_to_solve(model, limits, solver):
    sample, loss = sample_of(1), MeanVariance(3)
    found = solve(sample, model, loss, limits, solver)
    assert_within(limits, found.weights)
    assert found.value == pytest.approx(enumerated(sample, model, loss, limits), abs=1e-5)


def test_a_market_neutral_book_may_hold_nothing():
    limits = Constraints(lower=-0.5, total=0, max_positions=2, min_position=0.2)
    assert not solve(sample_of(1), Empirical(), MeanVariance(0), limits).weights.any()


def test_a_full_search_does_not_depend_on_the_start_and_a_quick_one_is_no_worse_than_it():
    market, strategy = bundled_market(), Strategy.recommended(constraints=Constraints(max_positions=4))
    full, other = (strategy.decide(market, date, search=40) for date in ("2021-06-01", "2018-06-01"))
    assert strategy.decide(market, "2021-06-01", search=40, start=other).weights.equals(full.weights)
    assert strategy.decide(market, "2021-06-01", search="quick", start=full).value <= full.value + 1e-6


def test_the_budget_counts_solves(monkeypatch):
    calls, convex = [], _objectives.WorstLoss.solve
    monkeypatch.setattr(_objectives.WorstLoss, "solve", lambda *given: calls.append(0) or convex(*given))
    found = Strategy.recommended(constraints=Constraints(max_positions=4)).decide(bundled_market(), search=25)
    assert (len(calls), found.proved) == (25, False)
    assert "25 solves" in found.notes[-1]


def test_equal_weights_keep_the_largest_holdings():
    limits = Constraints(holdings={"B": 0.1, "D": 0.5, "F": 0.4}, max_positions=2)
    weights = solve(sample_of(0), EqualWeight(), MeanVariance(0), limits).weights
    assert weights[weights != 0].to_dict() == pytest.approx({"D": 0.5, "F": 0.5})


def test_equal_weights_hold_as_many_as_the_minimum_allows():
    found = Strategy(EqualWeight(), MeanVariance(0), constraints=Constraints(min_position=0.07)).decide(
        bundled_market()
    )
    assert found.proved
    assert found.weights[found.weights != 0].to_numpy() == pytest.approx(np.full(14, 1 / 14))


SPLIT = [Group(name, pair, lower=0.1) for name, pair in {"One": ["A", "B"], "Two": ["C", "D"], "Three": ["E"]}.items()]


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"upper": 0.3, "max_positions": 3, "min_position": 0.1}, "no portfolio exists .* has at most 3 positions. "),
        ({"upper": 0.45, "min_position": 0.4}, "has at least 40 % in each position"),
        ({"groups": SPLIT, "gross": 2, "max_positions": 2}, "2 positions; .* One; .* Two; at least 10 % in Three. "),
        ({"lower": {"A": 0.01}, "upper": {"A": 0.02}, "min_position": 0.05}, "bounds of A require a position"),
        ({"holdings": {"KEPT": 0.1}, "max_positions": 1}, r"kept holdings \(KEPT\) count as positions"),
    ],
)
@pytest.mark.parametrize("model", [Empirical(), EqualWeight()])
def test_when_none_exists_the_conflict_is_named(model, limits, message):
    with pytest.raises(ConstraintError, match=message):
        solve(sample_of(0), model, MeanVariance(0), Constraints(**limits))


def test_none_found_is_not_called_a_contradiction(monkeypatch):
    monkeypatch.setattr(_few_positions, "feasible_sides", lambda *_: (Feasibility.UNKNOWN, None))
    limits = Constraints(groups=SPLIT, max_positions=2)
    with pytest.raises(ConstraintError, match="no portfolio exists"):  # branch and bound proves it too
        solve(sample_of(0), Empirical(), MeanVariance(0), limits)
    monkeypatch.setattr(_few_positions, "FULL_SEARCH", 3)
    with pytest.raises(SolverError, match="one may exist"):
        solve(sample_of(0), Empirical(), MeanVariance(0), limits)


def test_a_branch_that_cannot_be_solved_is_not_taken_as_searched(monkeypatch):
    sample, limits, convex = sample_of(2), Constraints(max_positions=2), _objectives.WorstLoss.solve
    best = solve(sample, Empirical(), MeanVariance(0), limits)

    def failing(self, feasible, near):
        if np.array_equal(feasible.usable, best.weights != 0):
            raise SolverError("No answer.")
        return convex(self, feasible, near)

    monkeypatch.setattr(_objectives.WorstLoss, "solve", failing)
    found = solve(sample, Empirical(), MeanVariance(0), limits)
    assert not found.proved
    assert found.value - found.gap <= best.value < found.value


@pytest.mark.parametrize("search", ["fast", -1, 2.5, True, None])
def test_a_bad_search_is_refused(search):
    with pytest.raises(DataError, match="search must be"):
        solve(sample_of(0), Empirical(), MeanVariance(0), search=search)
