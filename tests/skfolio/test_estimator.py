"""skfolio shares files with cvxpy, so .ci/skfolio runs these tests in a venv of its own."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import MeanRisk
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from otcore import Constraints, DataError, Empirical, MeanVariance, Move, OptimalTransport, Share, Strategy
from otcore.estimator import TransportPortfolio
from otcore.market import build_market, bundled_market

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
