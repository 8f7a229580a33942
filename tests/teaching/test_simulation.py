import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from otcore import DataError, MeanCVaR, MeanVariance
from otcore.evaluation.sensitivity import Setting
from otcore.teaching import SimulatedMarket, regrets
from otcore.teaching._simulation import verdicts

SETTING = Setting(1.1, 0, 0.2, rho_as_multiple=True)
LOSSES = [MeanVariance(3), MeanCVaR(3, 0.1)]


def test_the_draws_follow_the_stated_law():
    market = SimulatedMarket(signal=0.7, decoys=1, days=100_000)
    sample = market.draw(3)
    design = np.c_[np.ones(len(sample)), sample.covariates]
    fit = np.linalg.lstsq(design, sample.returns)[0]
    assert fit == pytest.approx(np.array([market.mean(0), market.mean(1) - market.mean(0), np.zeros(4)]), abs=0.015)
    assert np.cov((sample.returns - design @ fit).T) == pytest.approx(market.covariance.to_numpy(), abs=0.03)
    assert SimulatedMarket(0).mean(2).equals(SimulatedMarket(0).mean(-2))


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("fear", [-1.0, 0.0, 0.8])
def test_the_true_loss_and_its_optimum(loss, fear):
    market = SimulatedMarket()
    best = market.optimum(fear, loss)
    draws = np.random.default_rng(0).multivariate_normal(market.mean(fear), market.covariance, 200_000)
    assert market.true_loss(best, fear, loss) == pytest.approx(loss.expected(draws @ best), abs=0.03)
    searched = minimize(
        lambda weights: market.true_loss(pd.Series(weights, best.index), fear, loss),
        np.full(4, 0.25),
        bounds=[(0, 1)] * 4,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        tol=1e-12,
    )
    assert best.tolist() == pytest.approx(searched.x.tolist(), abs=2e-3)


def test_side_information_helps_with_a_signal_and_harms_as_noise():
    found = verdicts(regrets(SimulatedMarket(), SETTING, LOSSES[0], signals=[0, 1.5]))
    assert found.loc[0].tolist() == ["worse", "worse", "better"]
    assert found.loc[1.5].tolist()[:2] == ["better", "better"]


def test_a_long_history_nears_the_optimum_only_by_conditioning():
    market = SimulatedMarket(days=20_000)
    regret = market.contest(market.draw(0, fear=1), Setting(1.1, 0, 0.05, True), LOSSES[0])["regret"]
    assert regret["True optimum"] == 0 and regret["OTCMV"] < 0.02 and regret["CMV"] < 0.02 and regret["MV"] > 0.3


def test_decoys_leave_the_history_as_it_is():
    plain, cluttered = SimulatedMarket().draw(5), SimulatedMarket(decoys=3).draw(5)
    assert plain.returns.equals(cluttered.returns) and plain.x0["Fear"] == cluttered.x0["Fear"]


@pytest.mark.parametrize("bad", [{"signal": -1}, {"decoys": 1.5}, {"days": 1}, {"signal": float("nan")}])
def test_nonsense_is_refused(bad):
    with pytest.raises(DataError, match=next(iter(bad))):
        SimulatedMarket(**bad)
