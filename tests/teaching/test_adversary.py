import numpy as np
import pytest

from otcore import DataError, Empirical, MeanCVaR, MeanVariance, OptimalTransport, classify, solve
from otcore.evaluation.adversary import attack
from otcore.evaluation.sensitivity import Setting
from otcore.plots import worst_case as plots


@pytest.mark.parametrize("loss", [MeanVariance(2), MeanCVaR(1, 0.2)])
@pytest.mark.parametrize("model", [(0.3, 0, 0.2), (0.3, 1, 0.1), (0.02, 1.5, 0), (0, 1, 0), (0.5, 1, 1)])
def test_the_account_adds_up(make_sample, model, loss):
    sample = make_sample(1)
    rho, gamma, eps = model
    rho += classify(sample, 0, gamma, eps).rho_min
    solution = solve(sample, OptimalTransport(rho, gamma, eps), loss)
    found = attack(sample, solution)
    days, atoms = found.days, found.atoms
    radii = np.linalg.norm(sample.covariates - sample.x0, axis=1)
    inside, crossing = radii**2 <= gamma, (radii - np.sqrt(gamma)) ** 2
    assert days["role"].isin(["kept in", "pushed out"]).tolist() == inside.tolist()
    assert days["probability"].tolist() == pytest.approx((days["share"] / days["share"].sum()).tolist(), abs=1e-6)
    moving = days["share"].mean() * (atoms["probability"] @ atoms["distance"] ** 2)
    costs = [np.mean(~inside * days["share"] * crossing), np.mean(inside * (1 - days["share"]) * crossing), moving]
    assert found.budget.tolist() == pytest.approx(costs, abs=1e-4)
    assert sum(costs) == pytest.approx(rho, abs=1e-4)
    assert found.stages.loc["moved returns", "loss"] == pytest.approx(solution.value, abs=1e-4)
    assert found.stages.loc["all days", "loss"] == pytest.approx(loss.expected(sample.returns @ solution.weights))
    assert found.stages.loc["nearest days", "loss"] <= solution.value + 1e-6
    # The pages say that each asset moves in proportion to its weight, and what the moves look like.
    shift, weights = atoms["after"] - atoms["before"], solution.weights
    assert found.asset_moves.tolist() == pytest.approx(
        (found.typical_move * weights / (weights @ weights)).tolist(), rel=1e-3
    )
    assert (np.diff(shift.to_numpy()[np.argsort(atoms["after"].to_numpy())]) >= -1e-4).all()
    assert isinstance(loss, MeanVariance) or (shift <= 1e-12).all()
    before, after = (np.asarray(trace.y).sum() / 2 for trace in plots.distribution_figure(found).data[1:])
    assert (before, after) == pytest.approx((1, 1), abs=1e-3)


def test_at_the_least_radius_it_only_pulls_the_nearest_days(sample):
    found = attack(sample, solve(sample, Setting(1, 0, 0.25, True).model(sample), MeanVariance(1)))
    assert set(np.flatnonzero(found.days["role"] == "pulled in")) == set(np.argsort(sample.costs)[:15])
    assert found.typical_move == found.budget["moving"] == found.budget["pushing"] == 0
    assert list(plots.budget_figure(found).data[0].x) == [1, 0, 0]


def test_other_models_and_other_samples_are_refused(make_sample, sample):
    with pytest.raises(DataError, match="not of Empirical"):
        attack(sample, solve(sample, Empirical(), MeanVariance(1)))
    with pytest.raises(DataError, match="another sample"):
        attack(make_sample(days=30), solve(sample, OptimalTransport(1, 0, 0.2), MeanVariance(1)))
