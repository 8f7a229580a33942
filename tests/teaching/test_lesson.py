"""Each claim of the lesson, quoted beside its check against the solver."""

import numpy as np
import pandas as pd
import pytest

from otcore import Empirical, InfeasibleError, OptimalTransport, Sample, UninformativeError, classify, solve
from otcore._paths import APP_ROOT
from otcore.plots.lesson import lesson_figure
from otcore.plots.real_markets import findings_figure
from otcore.teaching import LESSON, real_markets, toy_sample, toy_scene
from otcore.teaching._real_markets import findings
from otcore.teaching._toy import LOSS

TOY = toy_sample()
INSIDE = TOY.costs <= 1


def step(number, *claims):
    found = LESSON[number - 1]
    for claim in claims:
        assert claim in f"{found.text} {found.question} {found.answer}".replace("*", "")
    return found


def solved(rho, eps, gamma=1):
    return solve(TOY, OptimalTransport(rho, gamma, eps), LOSS)


def best_on(returns):
    """The weight of stocks, by brute force."""
    grid = np.linspace(0, 1, 2001)
    mixed = returns.to_numpy() @ [grid, 1 - grid]
    return grid[np.argmin(mixed.var(axis=0) - 3 * mixed.mean(axis=0))]


def test_why_condition():
    scenes = step(1, "Over all twelve, stocks earned more", "75 % stocks").scenes()
    assert TOY.returns.shape == (12, 2) and TOY.returns["Stocks"].mean() > TOY.returns["Gold"].mean()
    assert scenes[0].regime.days_inside == 12
    for stocks in (scenes[0].solution.weights["Stocks"], best_on(TOY.returns)):
        assert round(100 * stocks) == 75
    step(1, "today fear is high", "γ = 1, and four days remain", "all gold")
    assert (TOY.covariates["Fear index"] < TOY.x0["Fear index"]).mean() > 0.7
    assert (scenes[-1].model.gamma, scenes[-1].regime.days_inside) == (1, 4)
    assert scenes[-1].solution.weights["Gold"] == pytest.approx(1, abs=1e-5) and best_on(TOY.returns[INSIDE]) == 0
    step(1, "At γ = 0.05 one is left, and at γ = 0 none")
    assert classify(TOY, 0, 0.05, 0).days_inside == 1
    with pytest.raises(InfeasibleError):
        solved(0, 0, gamma=0)


def test_why_be_robust():
    scenes = step(2, "keeping four in the fiber", "38 % stocks at ρ = 0.8").scenes()
    assert [12 * scene.fiber_mass for scene in scenes] == pytest.approx([4] * len(scenes), abs=1e-3)
    assert scenes[-1].model.rho == 0.8 and round(100 * scenes[-1].solution.weights["Stocks"]) == 38
    step(2, "pushes gold's good days out, pulls bad ones in and moves the returns")
    moves, gold = scenes[-1].moves, TOY.returns["Gold"].to_numpy()
    pushed, pulled = (gold[moves["source"][moves["role"] == role]] for role in ("pushed out", "pulled in"))
    assert pushed.min() > gold[INSIDE].mean() > pulled.max() and (scenes[-1].budget > 0.01).all()
    step(2, "half and half", "hurts a concentrated portfolio most", "nothing else counts")
    far = solved(1e5, 1 / 3)
    assert far.weights["Stocks"] == pytest.approx(0.5, abs=0.002)
    assert far.value == pytest.approx(1e5 * 3 * (far.weights**2).sum(), rel=0.02)  # (ρ/ε)·‖α‖²


def test_why_a_small_radius_is_infeasible():
    scenes = step(3, "ε = 0.5, or six days. Only four are there", "two nearest costs ρ_min = 0.083").scenes()
    nearest = np.argsort(TOY.costs)[:6]
    least = ((np.sqrt(TOY.costs[nearest[4:]]) - 1) ** 2).sum() / 12
    assert round(least, 3) == 0.083 and scenes[0].regime.rho_min == pytest.approx(least)
    assert {scene.model.eps for scene in scenes} == {0.5} and scenes[0].regime.days_inside == 4
    step(3, "On a smaller budget no distribution qualifies", "no portfolio")
    short = [scene for scene in scenes if scene.model.rho < 0.083]
    assert short and all(scene.solution is None and scene.fiber_mass < 0.5 for scene in short)
    with pytest.raises(InfeasibleError):
        solved(0.9999 * least, 0.5)
    step(3, "Not at all: pulling takes the whole budget", "six nearest days")
    edge = scenes[len(short)]
    assert edge.budget.tolist() == pytest.approx([least, 0, 0]) and set(edge.moves["source"]) == set(nearest)
    plain = solve(Sample(np.zeros(6), TOY.returns.iloc[nearest], [0]), Empirical(), LOSS)
    assert edge.solution.value == pytest.approx(plain.value, abs=1e-5)


def test_why_no_mass_says_nothing():
    scenes = step(4, "ε = 0", "ρ_max = 0.128 the adversary can push all four days out", "no longer matter").scenes()
    most = ((1 - np.sqrt(TOY.costs[INSIDE])) ** 2).sum() / 12
    assert round(most, 3) == 0.128 and scenes[0].regime.rho_max == pytest.approx(most)
    assert scenes[-1].moves["role"].tolist() == ["pushed out"] * 4
    assert [scene.solution is None for scene in scenes] == [scene.model.rho > most for scene in scenes]
    step(4, "it jumps", "Just below ρ_max it is only 1.2", "Past ρ_max it is infinite")
    assert round(solved(most * (1 - 1e-6), 0).value, 1) == 1.2
    with pytest.raises(UninformativeError):
        solved(most * (1 + 1e-6), 0)
    step(4, "a sliver of probability with a ruinous return")
    thin, thinner = (solved(0.2, eps) for eps in (1e-3, 1e-4))
    assert thinner.value > 5 * thin.value > 100 and thinner.worst_case.fiber_mass == pytest.approx(1e-4, rel=0.01)


def test_how_mass_mends_it():
    scenes = step(5, "The same budgets", "ε = 0.25: three days' worth must stay", "finite past ρ_max").scenes()
    assert [scene.model.rho for scene in scenes] == [model.rho for model in LESSON[3].models]
    assert scenes[-1].model.rho > 2 * scenes[-1].regime.rho_max
    step(5, "still leans to gold")
    for scene in scenes:
        assert scene.model.eps == 0.25 and 12 * scene.fiber_mass > 3 - 1e-6
        assert scene.solution.value < 3 and scene.solution.weights["Gold"] > 0.7
    step(5, "Less.", "the worst-case loss can only fall", "ask too much, and you are back at step 3")
    assert (np.diff([solved(0.3, eps).value for eps in (0.05, 0.15, 0.25, 0.4, 0.6)]) < 0).all()
    with pytest.raises(InfeasibleError):
        solved(0.3, 0.9)


@pytest.mark.parametrize("lesson", LESSON, ids=lambda lesson: lesson.key)
def test_the_moves_drawn_cost_the_budget_and_give_the_value(lesson):
    scenes = lesson.scenes()
    days = np.c_[TOY.covariates, TOY.returns]
    for scene in scenes:
        moves = scene.moves
        ends = moves[["Fear index", "Stocks", "Gold"]].to_numpy()
        assert np.abs(ends[:, 1:]).max() < 2.7
        cost = moves["share"] @ ((ends - days[moves["source"]]) ** 2).sum(axis=1) / 12
        spendable = scene.regime.rho_max if scene.regime.kind == "uninformative" else scene.model.rho
        assert cost == pytest.approx(spendable, abs=2e-3) and scene.budget.sum() == pytest.approx(spendable, abs=1e-5)
        if scene.solution:
            held = moves[moves["role"] != "pushed out"]
            loss = LOSS.expected(held[TOY.assets] @ scene.solution.weights, held["share"] / held["share"].sum())
            assert loss == pytest.approx(scene.solution.value, abs=0.03)
    figure = lesson_figure(scenes)
    assert [len(frame.data) for frame in figure.frames] == [len(figure.data)] * len(scenes)


def test_a_scene_can_be_made_of_any_parameters():
    for model in (OptimalTransport(0, 0, 0), OptimalTransport(1, 0, 0), OptimalTransport(1, 100, 0)):
        scene = toy_scene(model)
        assert scene.regime.kind == classify(TOY, model.rho, model.gamma, model.eps).kind
        assert len(lesson_figure([scene]).frames) == 1


def test_each_step_opens_on_a_picture_of_its_own():
    films = [lesson_figure(each.scenes(), each.opens_on) for each in LESSON]
    assert len({film.layout.title.text for film in films}) == len(LESSON)
    assert [film.layout.sliders[0].active for film in films] == [each.opens_on for each in LESSON]


def test_the_last_step_says_what_the_figures_do():
    table = findings().set_index("finding")
    assert table.loc["long only", "t"].abs().max() < 2 < table.loc["long-short", "t"].min()
    assert len(table.loc["long-short"]) == 5 and table.loc["risk forecast", "reduction"].min() > 20
    assert [len(trace.y) for trace in findings_figure(findings()).data[:3]] == [5, 5, 5]


def test_long_only_the_recommended_strategy_beats_the_papers_and_ties_with_ewma():
    losses = real_markets()
    for better, worse in (("OTCMV", "EW"), ("EWMA", "OTCMV"), ("Recommended", "OTCMV")):
        assert (losses.loc[better] < losses.loc[worse]).all()
    against_ewma = pd.read_csv(APP_ROOT / "data" / "rule.csv").query("dates == 'all' and strategy == 'Recommended'")
    assert against_ewma["t"].abs().max() < 2
