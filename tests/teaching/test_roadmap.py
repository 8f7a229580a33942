import numpy as np
import pytest

from otcore import DataError, MeanVariance, OptimalTransport, Sample, classify, solve
from otcore.evaluation.sensitivity import Setting
from otcore.market import bundled_market
from otcore.plots.roadmap import roadmap_figure
from otcore.teaching import LEAVES, find_leaf, leaf_setting

STARTS = [None, Setting(1.5, 0.05, 0.2, True, True), Setting(9, 1, 1, False, True), Setting(0, 1e-9, 1e-6)]


def holds(condition, sample, model):
    """Read a label of the tree literally."""
    regime = classify(sample, model.rho, model.gamma, model.eps)
    known = {"γ": model.gamma, "ε": model.eps, "ρ": model.rho, "0": 0, "ρ_min": regime.rho_min, "ρ_max": regime.rho_max}
    left, relation, right = condition.split()
    a, b = known[left], known[right]
    return {"=": a == b, "<": a < b, ">": a > b, "≥": a >= b}[relation]


@pytest.fixture(scope="module")
def samples(make_sample):
    market, plain = bundled_market(), make_sample()
    return [
        market.sample(market.dates[-1]),
        market.sample("2008-10-10", cost="distance"),
        make_sample(days=2),
        Sample(plain.covariates.round(), plain.returns, [0, 0]),
        Sample(np.r_[np.zeros(59), 1], plain.returns, [0]),
        Sample(np.ones(60), plain.returns, [0]),
    ]


@pytest.mark.parametrize("leaf", LEAVES, ids=lambda leaf: leaf.key)
def test_a_chosen_leaf_is_where_the_parameters_land(samples, leaf):
    for sample in samples:
        for near in STARTS:
            model = leaf_setting(sample, leaf, near).model(sample)
            assert find_leaf(sample, model) is leaf
            assert all(holds(condition, sample, model) for condition in leaf.path)
            regime = classify(sample, model.rho, model.gamma, model.eps)
            assert regime.kind == (leaf.kind or ("informative" if regime.days_inside else "infeasible"))


def test_a_leaf_keeps_the_parameters_that_suit_it(sample):
    found = leaf_setting(sample, LEAVES[-1], Setting(0.1, 0.07, 0.33, True, True))
    assert (found.gamma, found.eps) == (0.07, 0.33)


def test_a_leaf_that_the_data_cannot_reach_says_so(sample):
    still = Sample(np.zeros(60), sample.returns, [0])
    for leaf in LEAVES:
        if leaf.kind == "infeasible":
            with pytest.raises(DataError, match="every day has the state"):
                leaf_setting(still, leaf)
        else:
            assert find_leaf(still, leaf_setting(still, leaf).model(still)) is leaf


def test_any_parameters_light_a_true_path(sample):
    random = np.random.default_rng(0)
    for _ in range(200):
        model = OptimalTransport(*(random.choice([0, 1], 3, p=[0.3, 0.7]) * random.random(3) ** 3))
        assert all(holds(condition, sample, model) for condition in find_leaf(sample, model).path)


def test_the_dashed_arrow_joins_two_equal_problems(sample):
    leaf = next(leaf for leaf in LEAVES if leaf.path == ("γ > 0", "ε = 0", "ρ < ρ_max"))
    free = leaf_setting(sample, leaf).model(sample)
    general = OptimalTransport(free.rho, free.gamma, classify(sample, free.rho, free.gamma, 0).eps_floor)
    assert find_leaf(sample, general).path == ("γ > 0", "ε > 0", "ρ > ρ_min")
    values = [solve(sample, model, MeanVariance(1)).value for model in (free, general)]
    assert values[0] == pytest.approx(values[1], abs=1e-5)
    figure = roadmap_figure(sample, free)
    heights = {trace.customdata[0]: trace.y[0] for trace in figure.data if trace.customdata}
    arrow = next(trace for trace in figure.data if trace.line.dash == "dash")
    assert (arrow.y[0], arrow.y[-1]) == (heights[leaf.key], heights[find_leaf(sample, general).key])
    bold = {note.text for note in figure.layout.annotations if note.text.startswith("<b>")}
    assert {"<b>γ &gt; 0</b>", "<b>ε = 0</b>", "<b>ρ &lt; ρ<sub>max</sub></b>"} < bold and len(bold) == 5
