"""skfolio shares files with cvxpy, so .ci/skfolio runs these tests in a venv of its own."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk
from skfolio.pre_selection import SelectKExtremes
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from otcore import (
    Constraints,
    DataError,
    Empirical,
    Exposure,
    FixedWeights,
    Group,
    MeanVariance,
    Move,
    OptimalTransport,
    Share,
    Strategy,
)
from otcore.errors import DataWarning
from otcore.estimator import TransportPortfolio
from otcore.market import Market, build_market, bundled_market

STRATEGY = Strategy(OptimalTransport(Move(0.3), Share(0.05), 0.3), MeanVariance(1), window=250)
MARKET = bundled_market()
X, Y = MARKET.returns.loc["2019":"2021"] / 100, MARKET.covariates.loc["2019":"2021"]
FOLDS = WalkForward(train_size=300, test_size=100)


def decided(strategy, date, market=MARKET):
    return strategy.decide(market, date).weights[MARKET.assets].to_numpy()


@pytest.mark.parametrize("form", [lambda x: x, np.asarray, lambda x: x.reset_index(drop=True)], ids=range(3))
def test_the_weights_are_those_of_the_strategy(form):
    weights = TransportPortfolio(STRATEGY).fit(form(X), form(Y)).weights_
    assert weights == pytest.approx(decided(STRATEGY, X.index[-1]), abs=1e-6)


def test_by_default_it_is_the_recommended_strategy_on_derived_covariates():
    expected = decided(Strategy.recommended(), X.index[-1], build_market(100 * X, unit="percent").market)
    assert TransportPortfolio().fit(X).weights_ == pytest.approx(expected, abs=1e-6)


def test_each_fold_of_a_walk_forward_decides_at_its_last_close():
    path = cross_val_predict(TransportPortfolio(STRATEGY), X, Y, cv=FOLDS)
    assert len(path) == 4
    for portfolio, (train, _) in zip(path, FOLDS.split(X), strict=True):
        assert portfolio.weights == pytest.approx(decided(STRATEGY, X.index[train[-1]]), abs=1e-6)


def test_a_turnover_limit_refers_to_the_fold_before():
    limits = Constraints(holdings=dict.fromkeys(X, 0.05), turnover=0.2)
    path = cross_val_predict(TransportPortfolio(STRATEGY.varied(constraints=limits)), X, Y, cv=FOLDS)
    weights = np.array([np.full(20, 0.05), *(portfolio.weights for portfolio in path)])
    assert np.abs(np.diff(weights, axis=0)).sum(axis=1) == pytest.approx(0.2, abs=1e-4)


def selected(optimiser, output="pandas"):
    return Pipeline([("select", SelectKExtremes(k=8).set_output(transform=output)), ("optimise", optimiser)])


def least_variance(**limits):
    return TransportPortfolio(
        Strategy(Empirical(), MeanVariance(0), window=len(X) - 1).varied(constraints=Constraints(**limits))
    )


def test_after_a_pre_selection_the_limits_mean_what_they_mean_in_skfolio():
    lower, upper = dict.fromkeys(X, 0.02), dict(zip(X, np.linspace(0.15, 0.3, 20), strict=True))
    members = X.columns[::2]
    limits = {"lower": lower, "upper": upper, "groups": [Group("Even", members, upper=0.25)]}
    ours = selected(least_variance(**limits, holdings=dict.fromkeys(X, 0.05), trading_cost=0.1)).fit(X, Y)[-1]
    groups = {asset: ["Even" if asset in members else "Odd"] for asset in X}
    theirs = MeanRisk(min_weights=lower, max_weights=upper, groups=groups, linear_constraints=["Even <= 0.25"])
    assert ours.weights_.sum() == pytest.approx(1)
    assert ours.weights_ == pytest.approx(theirs.fit(X[ours.feature_names_in_].iloc[1:]).weights_, abs=2e-3)


def test_after_a_pre_selection_exposures_sectors_and_position_limits_hold():
    beta = pd.Series(np.linspace(0.5, 1.5, 20), X.columns)
    sectors = {asset: f"Sector {at % 2}" for at, asset in enumerate(X)}
    limits = {"exposures": [Exposure("beta", beta[::-1], upper=0.8)], "sectors": sectors, "sector_upper": 0.55}
    fitted = selected(least_variance(**limits, max_positions=3, min_position=0.2)).fit(X, Y)[-1]
    held = pd.Series(fitted.weights_, fitted.feature_names_in_).loc[lambda x: x != 0]
    assert len(held) <= 3 and held.min() >= 0.2 and held.sum() == pytest.approx(1)
    assert held @ beta[held.index] <= 0.8 + 1e-8 and held.groupby(sectors).sum().max() <= 0.55 + 1e-8


def test_after_a_pre_selection_a_mix_and_expected_returns_cover_what_is_left():
    strategy = STRATEGY.varied(model=FixedWeights(dict.fromkeys(X, 0.05)), expected_returns=dict.fromkeys(X, 5.0))
    assert selected(TransportPortfolio(strategy)).fit(X, Y)[-1].weights_ == pytest.approx(np.full(8, 1 / 8))


def test_selling_what_was_dropped_is_outside_the_turnover_limit():
    fitted = selected(least_variance(holdings=dict.fromkeys(X, 0.05), turnover=0.7)).fit(X, Y)[-1]
    assert (fitted.weights_.sum(), np.abs(fitted.weights_ - 0.05).sum()) == pytest.approx((1, 0.7))


def test_a_holding_with_too_few_returns_is_sold():
    young = X.assign(AAPL=X["AAPL"].where(X.index > "2021-10"))
    fitted = least_variance(upper=0.2).set_params(previous_weights={"AAPL": 0.5, "GONE": 0.5}).fit(young, Y)
    assert (fitted.weights_[X.columns.get_loc("AAPL")], fitted.weights_.sum()) == pytest.approx((0, 1))


def test_a_group_with_no_asset_left_is_ignored_with_a_warning():
    with pytest.warns(DataWarning, match="Drinks"):
        fitted = least_variance(groups=[Group("Drinks", ["KO"], lower=0.1)]).fit(X.drop(columns="KO"), Y)
    assert fitted.weights_ == pytest.approx(least_variance().fit(X.drop(columns="KO"), Y).weights_, abs=1e-6)


def test_a_plain_sequence_of_bounds_follows_the_columns():
    upper = np.linspace(0.04, 0.1, 20)
    by_name = least_variance(upper=dict(zip(X, upper, strict=True))).fit(X, Y).weights_
    assert least_variance(upper=upper).fit(X, Y).weights_ == pytest.approx(by_name)
    with pytest.raises(DataError, match="20 values and X has 8"):
        selected(least_variance(upper=upper)).fit(X, Y)


def test_limits_by_name_are_not_ignored_when_x_has_no_names():
    with pytest.raises(DataError, match="transform_output"):
        selected(least_variance(upper={"KO": 0.1}), output="default").fit(X, Y)


def test_a_grid_search_starts_every_fold_from_the_same_holdings():
    optimiser = TransportPortfolio(
        STRATEGY.varied(constraints=Constraints(holdings=dict.fromkeys(X, 0.05), turnover=0.2))
    )

    def traded(fitted, *_):
        return np.abs(fitted.weights_ - 0.05).sum()

    search = GridSearchCV(optimiser, {"strategy__eps": [0.5]}, cv=FOLDS, scoring=traded, refit=False).fit(X, Y)
    assert search.best_score_ == pytest.approx(0.2, abs=1e-4)


def test_a_search_varies_the_strategy():
    grid = {"strategy__rho_move": [0.1, 3.0], "strategy__model__eps": [0.2, 0.9]}
    search = GridSearchCV(TransportPortfolio(STRATEGY), grid, cv=FOLDS, error_score="raise").fit(X, Y)
    assert len(set(search.cv_results_["mean_test_score"])) == 4
    rho, eps = (search.best_params_[name] for name in grid)
    assert clone(search.best_estimator_).strategy == STRATEGY.varied(rho=Move(rho), eps=eps)
    assert search.best_estimator_.get_params()["strategy__eps"] == eps


def test_an_asset_without_history_or_outside_the_strategy_keeps_its_column():
    young = X.assign(AAPL=X["AAPL"].where(X.index > "2021-10"))
    weights = pd.Series(TransportPortfolio(STRATEGY.varied(assets=["KO", "AAPL"])).fit(young, Y).weights_, X.columns)
    assert weights["KO"] == pytest.approx(1) == weights.abs().sum()


@pytest.mark.parametrize(
    ("returns", "covariates", "message"),
    [
        (100 * X, Y, "decimal returns"),
        (100 * (1 + X).cumprod(), Y, "decimal returns"),
        (X, Y.iloc[1:], "same closes"),
        (X.iloc[1:], Y.iloc[:-1], "same closes"),
        (X.iloc[:100], Y.iloc[:100], "shorter window"),
    ],
    ids=["percent", "prices", "shorter", "shifted", "too few"],
)
def test_bad_input_is_named(returns, covariates, message):
    with pytest.raises(DataError, match=message):
        TransportPortfolio(STRATEGY).fit(returns, covariates)


def test_both_packages_still_solve_through_the_cvxpy_that_they_share():
    strategy = Strategy(Empirical(), MeanVariance(0), window=len(X) - 1)
    ours = strategy.decide(MARKET, X.index[-1], solver="clarabel").weights.to_numpy()
    assert MeanRisk().fit(X.iloc[1:]).weights_ == pytest.approx(ours, abs=2e-3)


def test_the_example_of_the_manual_runs(capsys):
    page = (Path(__file__).parents[2] / "docs" / "skfolio.md").read_text(encoding="utf-8")
    exec(page.split("```python")[1].split("```")[0], {})
    assert "strategy__eps" in capsys.readouterr().out


def test_recent_listings_expected_returns_betas_and_a_fixed_mix_reach_the_estimator():
    young = X.assign(KO=X["KO"].mask(X.index < X.index[-100]))
    beta = Exposure("beta", upper=0.9, index="JPM")
    limits = Constraints(exposures=[beta], benchmark={"PG": 1}, track_benchmark=False, cash_asset="WMT")
    strategy = STRATEGY.varied(min_history=63, expected_returns={"KO": 90}, constraints=limits)
    fitted = TransportPortfolio(strategy).fit(young, Y)
    assert fitted.weights_ == pytest.approx(decided(strategy, None, Market(100 * young, Y, unit="percent")), abs=1e-6)
    assert fitted.solution_.weights["KO"] > 0.01 and fitted.solution_.weights["WMT"] == 0
    mix = TransportPortfolio(STRATEGY.varied(model=FixedWeights({"PG": 1}))).set_params(strategy__weights={"KO": 1})
    assert clone(mix).fit(X, Y).weights_.tolist() == (X.columns == "KO").tolist()
