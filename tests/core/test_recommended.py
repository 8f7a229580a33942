import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from otcore import (
    Constraints,
    DataError,
    Empirical,
    MeanCVaR,
    MeanVariance,
    OptimalTransport,
    RegimeKind,
    Sample,
    Strategy,
    Usual,
)
from otcore.market import Market, build_market, bundled_market
from otcore.models import MODELS

DATE = "2012-06-29"
RULE = Strategy.recommended()
PLAIN = Strategy(Empirical(), MeanVariance(0))


@pytest.fixture(scope="module")
def market():
    whole = bundled_market()
    return Market(whole.returns.loc["2009":"2013"], whole.covariates.loc["2009":"2013"])


def weights(market, strategy=RULE, date=DATE):
    return strategy.decide(market, date).weights


def same(first, second, within=2e-4):
    pd.testing.assert_series_equal(first, second, rtol=0, atol=within)


def sample_of(returns):
    return Sample(np.zeros(len(returns)), returns, x0=[0])


def test_it_is_optimal_transport_without_means_and_takes_changes():
    assert isinstance(RULE.model, OptimalTransport)
    assert RULE.loss == MeanVariance(0)
    changed = Strategy.recommended(eta=1, half_life=20, constraints=Constraints(upper=0.2))
    assert (changed.loss.eta, changed.half_life, changed.model) == (1, 20, RULE.model)
    for strategy in (RULE, changed, RULE.varied(half_life_usual=2), RULE.varied(half_life=None)):
        assert Strategy.from_toml(strategy.to_toml()) == strategy
    ingredients = [{}, {"half_life": None}, {"outliers": "keep"}, {"move_scale": "equal"}]
    assert len({RULE.varied(**change).sample_key for change in ingredients}) == 4


@pytest.mark.parametrize(
    "change",
    [{"half_life": 0}, {"half_life": Usual(0)}, {"half_life": -1}, {"half_life": "long"}, {"outliers": True}],
    ids=repr,
)
def test_a_senseless_setting_is_refused_by_name(change):
    with pytest.raises(DataError, match=next(iter(change))):
        Strategy.recommended(**change)


def test_later_rows_do_not_reach_it(market):
    later = market.dates > DATE
    returns, covariates = market.returns.copy(), market.covariates.copy()
    returns[later], covariates[later] = 3 * returns[later].abs(), -50 * covariates[later]
    same(weights(Market(returns, covariates)), weights(market), 0)
    same(weights(Market(returns[~later], covariates[~later])), weights(market), 0)


@pytest.mark.parametrize("factor", [0.05, 3])
def test_the_scale_of_returns_and_covariates_is_immaterial(market, factor):
    same(weights(Market(factor * market.returns, 7 + market.covariates / factor, unit="percent")), weights(market))


def test_the_means_are_set_aside(market):
    same(weights(Market(market.returns + np.linspace(-1, 1, 20), market.covariates)), weights(market))


def test_it_is_informative_on_every_date_and_heeds_the_state(market):
    samples = [RULE.sample(market, date) for date in RULE.dates(market)[::40]]
    assert {RULE.model.regime(sample).kind for sample in samples} == {RegimeKind.INFORMATIVE}
    stressed = RULE.decide(market, DATE, x0={market.covariates.columns[0]: 80}).weights
    assert (stressed - weights(market)).abs().sum() > 0.02


def test_without_conditioning_it_is_volatility_plus_a_penalty_on_own_risk(market):
    sample = RULE.sample(market, DATE)
    covariance = np.cov(sample.returns.T, aweights=sample.probability, ddof=0)
    found = optimize.minimize(
        lambda w: np.sqrt(w @ covariance @ w) + 0.25 * np.linalg.norm(w * sample.move_scale.to_numpy()),
        np.full(20, 0.05),
        bounds=[(0, 1)] * 20,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    solution = RULE.varied(eps=1).solve(sample)
    assert solution.value == pytest.approx(found.fun**2, rel=1e-5)
    assert solution.weights.to_numpy() == pytest.approx(found.x, abs=1e-3)


def test_a_discount_is_the_weight_of_students_t():
    returns = np.random.default_rng(0).standard_t(4, (60, 3)) @ np.triu(np.ones((3, 3)))
    covariance, shrinkage = np.cov(returns.T, ddof=0), 3 / 63
    shape = (1 - shrinkage) * covariance + shrinkage * np.diag(covariance.diagonal())
    expected = stats.multivariate_t(returns.mean(axis=0), shape, df=4).pdf(returns) ** (2 / 7)
    found = PLAIN.varied(outliers="discount").weighed(sample_of(returns))
    assert found.probability == pytest.approx(expected / expected.sum())
    assert np.array_equal(found.returns, returns)


def test_own_risk_is_what_the_closest_peer_leaves():
    a, b, c = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
    returns = np.column_stack([2 * a, 4 * a + 3 * b, c, -3 * c, np.full(4, 0.1)])
    scale = PLAIN.varied(move_scale="own-risk").weighed(sample_of(returns)).move_scale
    assert scale.tolist() == pytest.approx([2 * 0.36, 5 * 0.36, 0.02, 0.06, 0], abs=1e-12)


@pytest.mark.parametrize(("frequency", "half_life"), [("B", 63), ("W-FRI", 42), ("ME", 30), ("QE", 22)])
@pytest.mark.parametrize("rows", [22, 200])
def test_it_follows_the_period_and_takes_a_short_history(market, frequency, half_life, rows):
    returns = market.returns.iloc[:rows].set_axis(pd.date_range("1970", periods=rows, freq=frequency))
    short = Market(returns, market.covariates.iloc[:rows].set_axis(returns.index))
    assert RULE.varied(outliers="keep").sample(short).half_life == half_life
    assert RULE.decide(short).weights.sum() == pytest.approx(1)


def test_more_assets_than_days_and_a_single_asset(market):
    assert weights(market, RULE.varied(window=5)).sum() == pytest.approx(1)
    assert weights(market, RULE.varied(assets=["KO"])).tolist() == pytest.approx([1])


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-3])
def test_cash_is_the_least_risky_unless_it_is_capped(market, noise):
    cash = 0.01 + noise * np.random.default_rng(0).standard_normal(len(market.dates))
    wider = Market(market.returns.assign(CASH=cash), market.covariates)
    assert weights(wider)["CASH"] > 0.999
    capped = weights(wider, RULE.varied(constraints=Constraints(upper={"CASH": 0.5})))
    same(2 * capped.drop("CASH"), weights(market), 0.01)


def test_twins_share_their_weight_and_constant_data_is_solved(market):
    twins = weights(Market(market.returns.assign(TWIN=market.returns["JNJ"]), market.covariates))
    assert twins["TWIN"] == pytest.approx(twins["JNJ"], abs=0.01)
    assert twins["TWIN"] > 0.05
    for flat in (
        Market(market.returns, 0 * market.covariates),
        Market(0 * market.returns, market.covariates, unit="percent"),
    ):
        assert weights(flat).sum() == pytest.approx(1)


@pytest.mark.parametrize("loss", [MeanVariance(0), MeanCVaR(0)], ids=repr)
@pytest.mark.parametrize("kind", MODELS.values(), ids=list(MODELS))
def test_every_model_takes_the_same_ingredients(market, kind, loss):
    strategy = RULE.varied(model=kind.usual(), loss=loss, assets=market.assets[:5], window=100)
    assert weights(market, strategy).sum() == pytest.approx(1)


def test_it_needs_no_side_information_from_the_user(market):
    assert weights(build_market(market.returns, unit="percent").market).sum() == pytest.approx(1)
