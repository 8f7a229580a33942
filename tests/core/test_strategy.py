import pickle

import numpy as np
import pandas as pd
import pytest

from otcore import (
    Conditional,
    Constraints,
    DataError,
    Ellipsoid,
    Empirical,
    ExponentiallyWeighted,
    FixedWeights,
    Group,
    Margin,
    MeanCVaR,
    MeanVariance,
    Move,
    Multiple,
    OptimalTransport,
    Robust,
    Sample,
    Share,
    Strategy,
    classify,
    solve,
)
from otcore._terms import strategy_terms
from otcore.market import Market, bundled_market
from otcore.models import MODELS

DATE = "2021-06-01"
PAPER = Strategy(OptimalTransport(Multiple(1.5), Share(0.05), 0.2), MeanVariance(1))
MANDATE = Constraints(
    lower={"KO": 0.01},
    upper=0.3,
    excluded=["GE"],
    groups=[Group('a "b"', ["KO", "PG"], upper=0.4)],
    holdings={"KO": 1.0},
    turnover=1.9,
)
STRATEGIES = [
    *(Strategy(model.usual(), MeanCVaR(3, 0.1)) for model in MODELS.values()),
    PAPER.varied(rho_move=0.3, window=100, cost="distance", scaling="bandwidth", assets=["KO", "PG"], covariates=()),
    PAPER.varied(constraints=MANDATE, scaling={"VIX": 2.0}),
    PAPER.varied(constraints=Constraints(upper=[0.5, 0.7], holdings={}), assets=np.arange(2)),
    PAPER.varied(constraints=Constraints()),
    PAPER.varied(assets=[("US", "KO")], constraints=Constraints(upper={("US", "KO"): 1}, riskless=[("US", "KO")])),
    PAPER.varied(support_margin=0.2),
    PAPER.varied(support=Ellipsoid([0, 1], np.eye(2))),
]


@pytest.fixture(scope="module")
def market():
    return bundled_market()


def test_units_come_to_the_numbers_that_define_them(market):
    sample = market.sample(DATE)
    gamma = np.quantile(sample.costs, 0.05)
    least = classify(sample, 0, gamma, 0.2).rho_min
    for unit, rho in ((Multiple(1.5), 1.5 * least), (Move(0.3), least + 0.2 * 0.09), (0.7, 0.7)):
        solution = PAPER.varied(rho=unit).decide(market, DATE)
        assert (solution.model.rho, solution.model.gamma) == pytest.approx((rho, gamma), rel=1e-12)
        assert solution.value == pytest.approx(solve(sample, OptimalTransport(rho, gamma, 0.2), PAPER.loss).value)


def test_where_rho_min_is_zero_a_multiple_is_zero_and_a_move_is_not(market):
    sample = market.sample(DATE)
    assert OptimalTransport(Multiple(3), Share(0.5), 0.2).resolved(sample).rho == 0
    assert OptimalTransport(Move(2), Share(0.5), 0.2).resolved(sample).rho == pytest.approx(0.8)


def test_a_model_moves_in_its_own_units_where_they_reach(market):
    sample = market.sample(DATE)
    for unit in (Multiple(1.5), Move(0.3)):
        model = OptimalTransport(unit, Share(0.05), 0.2)
        assert model.moved_to(sample) == model
        moved = model.moved_to(sample, rho=2.0, gamma=sample.cost_quantile(0.1))
        assert (type(moved.rho), moved.gamma) == (type(unit), Share(0.1))
        assert moved.resolved(sample).rho == pytest.approx(2.0)
    assert model.moved_to(sample, rho=1e-9, gamma=1e-9) == OptimalTransport(1e-9, 1e-9, 0.2)


@pytest.mark.parametrize("strategy", STRATEGIES, ids=range(len(STRATEGIES)))
def test_a_strategy_survives_toml_and_pickling_as_the_same_key(strategy):
    for copy in (Strategy.from_toml(strategy.to_toml()), pickle.loads(pickle.dumps(strategy))):
        assert {strategy: "found"}[copy] == "found"
    assert STRATEGIES.count(strategy) == 1


def test_format_1_opens():
    text = """
    version = 1
    window = 252
    [model]
    name = "optimal-transport"
    rho_move = 0.3
    gamma_share = 0.05
    eps = 0.2
    [loss]
    name = "cvar"
    eta = 0
    [constraints]
    upper = 0.25
    [[constraints.groups]]
    name = "Staples"
    assets = ["KO", "PG"]
    upper = 0.3
    """
    limits = Constraints(upper=0.25, groups=[Group("Staples", ["KO", "PG"], upper=0.3)])
    assert Strategy.from_toml(text) == PAPER.varied(rho=Move(0.3), loss=MeanCVaR(0), window=252, constraints=limits)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 3", "format 3"),
        ("version = 1", "windw = 3", "no setting windw"),
        ("version = 1", "window = 2.5", "whole number"),
        ("version = 1", "assets = 3", "list of names"),
        ("version = 1", "scaling = 3", "'std' or 'bandwidth'"),
        ("version = 1", "constraints = {groups = [{name = 'a', assets = 3}]}", "list of names"),
        ("eps = 0.2", "", "lacks eps"),
        ("eps = 0.2", "eps = 'x'", "must be a number"),
        ("eps = 0.2", "eps = 0.2\nrho = 1", "two units"),
        ("eps = 0.2", "eps 0.2", "not valid TOML"),
        ("optimal-transport", "transport", "must be one of"),
    ],
)
def test_a_slip_in_the_file_is_named(old, new, message):
    with pytest.raises(DataError, match=message):
        Strategy.from_toml(PAPER.to_toml().replace(old, new))


@pytest.mark.parametrize(
    "make",
    [
        lambda: Conditional(Multiple(2)),
        lambda: Robust(Share(0.1)),
        lambda: OptimalTransport(1, 0, Share(0.1)),
        lambda: OptimalTransport(Margin(1), 0, 0.1),
        lambda: Share(1.5),
        lambda: Move(-1),
        lambda: Strategy(Empirical, MeanVariance(1)),
        lambda: PAPER.varied(tau=0.1),
        lambda: PAPER.decide(Sample([1], [1], [0])),
        lambda: PAPER.varied(covariates=["absent"]).decide(bundled_market()),
    ],
)
def test_what_makes_no_sense_is_refused(make):
    with pytest.raises(DataError):
        make()


def test_chosen_covariates_equal_a_market_that_has_only_those(market):
    name = market.covariates.columns[0]
    alone = Market(market.returns, market.covariates[[name]], max_gap=market.max_gap)
    pd.testing.assert_series_equal(PAPER.varied(covariates=[name]).decide(market).weights, PAPER.decide(alone).weights)
    blind = Strategy(Conditional(0), PAPER.loss, covariates=()).decide(market, DATE)
    assert blind.value == pytest.approx(Strategy(Empirical(), PAPER.loss).decide(market, DATE).value)


def test_the_usual_window_depends_on_the_past_alone(market):
    date = market.decision_dates(100)[0]
    cut = Market(market.returns.loc[:date], market.covariates.loc[:date], max_gap=market.max_gap)
    assert len(PAPER.sample(market, date)) == 100
    pd.testing.assert_series_equal(PAPER.decide(market, date).weights, PAPER.decide(cut).weights)


def test_a_half_life_is_the_models_where_it_has_one():
    rival = Strategy(ExponentiallyWeighted(), MeanVariance(0), half_life=5)
    assert (rival.varied(half_life=10).model, rival.varied(half_life=10).half_life) == (ExponentiallyWeighted(10), 5)
    assert rival.varied(half_life=None) == Strategy(ExponentiallyWeighted(), MeanVariance(0))
    assert PAPER.varied(half_life=10).half_life == 10


def test_the_terms_of_a_strategy_have_their_units():
    changes = {"scaling": {"VIX": 2}, "volatility_target": 8, "expected_returns": {"KO": 6}}
    terms = strategy_terms(PAPER.varied(model=FixedWeights({"KO": 0.6}), **changes))
    assert {"VIX divided by 2", "8 % a year", "KO 6 % a year", "KO 60 %"} <= set(terms.values())


def test_what_has_no_order_makes_equal_strategies():
    assert PAPER.varied(scaling={"a": 1, "b": 2}) == PAPER.varied(scaling={"b": 2, "a": 1})
    assert PAPER.varied(assets={"PG", "KO", "XOM", "GE"}).assets == ("GE", "KO", "PG", "XOM")


@pytest.mark.parametrize(
    "change", [{"model": "robust"}, {"scaling": (1, 2)}, {"half_life": 1, "half_life_usual": 1}, {"eta": 10**400}]
)
def test_a_senseless_change_is_a_data_error(change):
    with pytest.raises(DataError):
        PAPER.varied(**change)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("window = 100", "Move it above"),
        ("upper = {BRK.B = 0.1}", 'write "BRK.B"'),
        ("upper = {by_key = [[1]]}", "must list pairs"),
        ("upper = [[1], [1, 2]]", "must be a number"),
        ("excluded = 3", "excluded must be a list of names"),
        ("riskless = [{KO = 1}]", "riskless must be a list of names"),
        ('benchmark = ["KO", "PG"]', "a weight for each member"),
    ],
)
def test_a_slip_in_a_hand_edited_file_is_named(line, remedy):
    with pytest.raises(DataError, match=remedy):
        Strategy.from_toml(f"{PAPER.to_toml()}[constraints]\n{line}")
