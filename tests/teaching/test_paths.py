import numpy as np
import pytest

from otcore import Constraints, DataError, Empirical, MeanCVaR, MeanVariance, OptimalTransport, Sample, classify, solve
from otcore.evaluation.sensitivity import Setting, weight_path, what_if
from otcore.market import bundled_market
from otcore.plots.sensitivity import path_figure

LOSS = MeanVariance(1)


@pytest.mark.parametrize("loss", [LOSS, MeanVariance(20), MeanCVaR(1, 0.2)])
def test_the_radius_leads_from_the_nearest_neighbours_to_equal_weights(sample, loss):
    path = weight_path(sample, Setting(1.5, 0, 0.25, rho_as_multiple=True), loss)
    nearest = sample.returns.iloc[np.argsort(sample.costs)[:15]]
    assert path.weights.index[0] == pytest.approx(np.sort(sample.costs)[:15].sum() / 60)
    assert path.current == pytest.approx(1.5 * path.weights.index[0])
    best = solve(Sample(np.zeros(15), nearest, [0]), Empirical(), loss)
    assert loss.expected(nearest @ path.weights.iloc[0]) == pytest.approx(best.value, abs=1e-5)
    assert path.weights.iloc[-1].tolist() == pytest.approx([0.25] * 4, abs=0.02)
    assert (np.diff(path.points["value"]) > 0).all()


def test_without_mass_the_path_ends_at_the_emptying_radius(sample):
    path = weight_path(sample, OptimalTransport(0.01, 1, 0), LOSS)
    beyond = path.weights.index >= classify(sample, 0, 1, 0).rho_max
    assert beyond.any() and path.points["status"].tolist() == np.where(beyond, "uninformative", "informative").tolist()
    assert path.weights[beyond].isna().all(axis=None)
    assert "Uninformative" in [trace.name for trace in path_figure(path).data]


@pytest.mark.parametrize("along", ["gamma", "eps"])
def test_a_path_holds_the_other_parameters(sample, along):
    path = weight_path(sample, OptimalTransport(0.3, 0.5, 0.2), LOSS, along)
    model = OptimalTransport(**{"rho": 0.3, "gamma": 0.5, "eps": 0.2, along: path.weights.index[9]})
    assert path.weights.iloc[9].tolist() == pytest.approx(solve(sample, model, LOSS).weights.tolist(), abs=2e-3)


def test_what_if_equals_overriding_the_covariate_in_its_own_units():
    market, setting = bundled_market("vix"), Setting(1.2, 0.05, 0.2, True, True)
    date, name, assets = market.dates[-1], market.covariates.columns[0], list(market.assets[:4])
    sample, scale = market.sample(date, 100, assets), market.scales(date, 100, assets)[name]
    path = what_if(sample, setting, LOSS, name, scale=scale)
    seen = market.covariates[name].iloc[-101:-1]
    assert path.weights.index[[0, -1]].tolist() == pytest.approx([seen.min(), seen.max()])
    assert path.current == pytest.approx(market.covariates[name].iloc[-1])
    for value in path.weights.index[::13]:
        moved = market.sample(date, 100, assets, x0={name: value})
        assert path.points.loc[value, "value"] == pytest.approx(
            solve(moved, setting.model(moved), LOSS).value, abs=1e-5
        )
    with pytest.raises(DataError, match="no covariate 'mood'"):
        what_if(sample, setting, LOSS, "mood")


def test_the_bands_stack_longs_above_zero_and_shorts_below(make_sample):
    sample = make_sample(assets=40, days=80, names=["<b>", *map(str, range(39))])
    limits = Constraints(lower=dict.fromkeys(sample.assets, -0.05) | {"<b>": 0.5})
    path = weight_path(sample, Setting(1, 0, 0.9, True), LOSS, values=[1.01, 2], constraints=limits)
    figure = path_figure(path)
    heights = [y for trace in figure.data if trace.fill == "toself" for y in trace.y if y is not None]
    assert max(heights) == pytest.approx(path.weights.clip(lower=0).sum(axis=1).max(), abs=1e-3)
    assert min(heights) == pytest.approx(path.weights.clip(upper=0).sum(axis=1).min(), abs=1e-3)
    assert figure.data[0].name == "&lt;b&gt;"
