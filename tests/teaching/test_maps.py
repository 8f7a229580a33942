from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from otcore import (
    ConstraintError,
    Constraints,
    DataError,
    Ellipsoid,
    Empirical,
    EqualWeight,
    MeanCVaR,
    MeanVariance,
    Move,
    OptimalTransport,
    Sample,
    SolverError,
    Strategy,
    classify,
    solve,
)
from otcore.evaluation.sensitivity import (
    MEASURES,
    Setting,
    _sweep,
    average_maps,
    axis_values,
    maps_over_dates,
    parameter_map,
    spread_dates,
)
from otcore.market import bundled_market
from otcore.plots.sensitivity import map_figure

LOSS = MeanVariance(1)
POINT = OptimalTransport(0.05, 0.4, 0.3)
VALUES = {"rho": [0.001, 0.05, 1], "gamma": [0, 0.4, 2], "eps": [0, 0.05, 0.5], "eta": [0, 4]}


def small_map(sample, x="eps", y="rho", setting=POINT, loss=LOSS, **options):
    return parameter_map(sample, setting, loss, x, y, values={x: VALUES[x], y: VALUES[y]}, **options)


@pytest.fixture
def solves(monkeypatch):
    calls = []

    def counted(sample, model, loss, constraints, solver, start, search):
        calls.append((model, start))
        return solve(sample, model, loss, constraints, solver, start)

    monkeypatch.setattr(_sweep, "solve", counted)
    return calls


@pytest.mark.parametrize(("x", "y"), list(permutations(VALUES, 2)))
def test_each_cell_is_what_a_cold_solve_gives(sample, future, x, y):
    loss, limits = (LOSS if x < y else MeanCVaR(1, 0.2)), Constraints(upper=0.4)
    result = small_map(sample, x, y, loss=loss, future=future, constraints=limits).against(Empirical())
    assert "informative" in set(result.cells["status"])
    for (_, cell), (_, weights) in zip(result.cells.iterrows(), result.weights.iterrows(), strict=True):
        model = replace(POINT, **{name: cell[name] for name in (x, y) if name != "eta"})
        its_loss = replace(loss, eta=cell.get("eta", loss.eta))
        assert cell["status"] == classify(sample, model.rho, model.gamma, model.eps).kind
        if cell["status"] != "informative":
            assert cell[list(MEASURES)].isna().all() and weights.isna().all() and cell["note"]
            continue
        returns, baseline = future @ weights, solve(sample, Empirical(), its_loss, limits).weights
        assert cell["value"] == pytest.approx(solve(sample, model, its_loss, limits).value, rel=1e-5, abs=1e-5)
        assert weights.max() <= 0.4 + 1e-8
        assert cell["realised_loss"] == pytest.approx(its_loss.expected(returns))
        assert cell["sharpe"] == pytest.approx(np.sqrt(252) * returns.mean() / returns.std())
        assert cell["effective_assets"] == pytest.approx(1 / (weights**2).sum())
        assert cell["distance"] == pytest.approx((weights - baseline).clip(lower=0).sum(), abs=1e-3)


def test_a_draft_is_a_part_of_the_map_and_its_cells_start_the_rest(sample, solves):
    values, drafts = {"rho": np.linspace(1, 3, 7), "eps": np.linspace(0.1, 0.4, 7)}, []
    whole = parameter_map(sample, POINT, LOSS, values=values, draft=lambda found: drafts.append((found, len(solves))))
    [(draft, solved)] = drafts
    assert (solved, len(solves)) == (16, 49) and all(start is not None for _, start in solves[16:])
    assert draft.table("value").equals(whole.table("value").iloc[::2, ::2])


def test_the_number_of_threads_changes_no_bit(sample):
    values = {"rho": np.geomspace(0.01, 3, 7), "eps": np.linspace(0, 0.4, 7)}
    alone, together = (parameter_map(sample, POINT, LOSS, values=values, workers=count) for count in (1, 3))
    assert alone.cells.equals(together.cells) and alone.weights.equals(together.weights)


def test_the_frontier_of_weighted_days_is_where_the_answers_begin(sample):
    weighted = sample.changed(half_life=8)
    found = parameter_map(weighted, POINT, LOSS, values={"rho": np.geomspace(1e-3, 3, 6), "eps": [0.5, 0.7]})
    gamma = POINT.gamma
    days = np.argsort(weighted.costs)
    mass, cost = np.asarray(weighted.probability)[days], np.maximum(weighted.costs[days] ** 0.5 - gamma**0.5, 0) ** 2
    least = np.interp(found.frontier["eps"], np.append(0, mass.cumsum()), np.append(0, (mass * cost).cumsum()))
    assert len(least) and found.frontier["rho"].to_numpy() == pytest.approx(least)


def test_masses_below_the_guaranteed_one_share_a_solve(sample, solves):
    floor = classify(sample, 0.01, 2, 0).eps_floor
    masses = [0, floor / 2, floor, 1.2 * floor]
    result = parameter_map(sample, Setting(0, 2, 0), LOSS, values={"rho": [0.01], "eps": masses})
    assert len(solves) == 2
    cold = [solve(sample, OptimalTransport(0.01, 2, eps), LOSS).value for eps in masses]
    assert result.cells["value"].tolist() == pytest.approx(cold, abs=1e-5)


def test_a_failed_solve_is_shown_and_never_replaced(sample, monkeypatch):
    def failing(sample, model, *rest, search):
        if model.rho == 1:
            raise SolverError("No certificate.")
        return solve(sample, model, *rest)

    monkeypatch.setattr(_sweep, "solve", failing)
    result = small_map(sample)
    failed = result.cells["status"] == "failed"
    assert failed.tolist() == result.cells.eval("rho == 1 and eps > 0").tolist()
    assert result.weights[failed].isna().all(axis=None) and set(result.cells["note"][failed]) == {"No certificate."}
    assert "Solve failed" in [trace.name for trace in map_figure(result).data]
    monkeypatch.undo()
    assert (average_maps([small_map(sample), result]).cells["status"] == "failed").equals(failed)


def test_progress_counts_the_cells_and_can_stop_the_work(sample, solves):
    told = []
    small_map(sample, progress=lambda *counts: told.append(counts))
    assert told == [(done, 9) for done in range(1, 10)]
    solves.clear()
    with pytest.raises(ZeroDivisionError):
        small_map(sample, progress=lambda done, total: 1 / (2 - done))
    assert len(solves) <= 2


@pytest.mark.parametrize("eps", [0.0, 0.3])
@pytest.mark.parametrize(("x", "y"), list(permutations(VALUES, 2)))
def test_the_frontier_lies_where_the_regime_changes(sample, x, y, eps, monkeypatch):
    monkeypatch.setattr(_sweep, "solve", lambda *_, search: None)
    setting = Setting(0.02, 0.1, eps, gamma_as_share=True)
    result = parameter_map(sample, setting, LOSS, x, y)
    with_mass = result.cells.get("eps", eps + 0 * result.cells[x]) > 0
    for curve, cells in (("rho_min", result.cells[with_mass]), ("rho_max", result.cells[~with_mass])):
        assert (curve in set(result.frontier["curve"])) == (cells["status"].nunique() > 1)
    for point in result.frontier.to_dict("records"):
        model = replace(setting, **{name: point[name] for name in (x, y) if name != "eta"}).model(sample)
        regime = classify(sample, model.rho, model.gamma, model.eps)
        assert model.rho == pytest.approx(getattr(regime, point["curve"]), rel=1e-9 if "rho" in (x, y) else 0.05)


def test_relative_units_follow_each_cell(sample):
    values = {"rho": [0.9, 1, 2], "gamma": [0, 0.1]}
    result = parameter_map(sample, Setting(1, 0, 0.3, True, True), LOSS, "gamma", "rho", values=values)
    assert result.table("status").to_numpy().tolist() == [["infeasible"] * 2] + [["informative"] * 2] * 2
    gamma = np.quantile(sample.costs, 0.1)
    model = OptimalTransport(2 * classify(sample, 0, gamma, 0.3).rho_min, gamma, 0.3)
    assert result.table("value").loc[2, 0.1] == pytest.approx(solve(sample, model, LOSS).value, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_default_axes_rise_and_reach_the_current_point(make_sample, seed):
    random = np.random.default_rng(seed)
    sample = make_sample(seed, days=int(random.choice([2, 7, 60])), cost=random.choice(["squared", "distance"]))
    if seed % 5 == 0:
        sample = Sample(sample.covariates.round() * (seed % 2), sample.returns, [0, 0])
    share = bool(seed % 3)
    rho, gamma = random.choice([0, 1e-7, 1.5, 1e6]), random.choice([0, 0.3, 1] if share else [0, 0.3, 1e5])
    setting, loss = Setting(rho, gamma, random.choice([0, 0.6, 1]), seed % 4 == 1, share), MeanVariance(seed**2)
    for name, other in permutations(VALUES, 2):
        values = axis_values(sample, setting, loss, name, int(random.choice([5, 20, 30])), other)
        assert len(values) > 1 and (np.diff(values) > 0).all() and values[0] >= 0
        assert values[-1] >= getattr(loss if name == "eta" else setting, name)


def test_adopting_a_cell_leaves_the_axes_as_they_are(sample):
    setting = Setting(0.05, 0.1, 0.3, gamma_as_share=True)
    for x, y in permutations(("rho", "gamma", "eps"), 2):
        axes = {name: axis_values(sample, setting, LOSS, name, 20, other) for name, other in ((x, y), (y, x))}
        for place in (0, 7, -1):
            moved = replace(setting, **{name: values[place] for name, values in axes.items()})
            assert axis_values(sample, moved, LOSS, x, 20, y).tolist() == axes[x].tolist()


def test_an_average_covers_the_same_dates_in_every_cell(make_sample, future):
    maps = [small_map(make_sample(seed), future=future).against(EqualWeight()) for seed in range(4)]
    cells = average_maps(maps).cells
    answered = np.sum([each.cells["status"] == "informative" for each in maps], axis=0)
    partial = (answered > 0) & (answered < 4)
    assert partial.any() and (cells["status"][partial] == "partial").all()
    assert cells["note"][partial].str.contains("of 4 dates").all()
    for measure in MEASURES:
        stack = np.array([each.cells[measure] for each in maps])[:, answered == 4]
        assert cells[measure].notna().tolist() == (answered == 4).tolist()
        assert cells[measure].dropna().tolist() == pytest.approx(stack.sum(axis=0) / 4)
        assert cells[f"{measure}_error"].dropna().tolist() == pytest.approx(stack.std(axis=0, ddof=1) / 2)


def test_the_dates_of_an_average_have_whole_blocks_that_do_not_overlap():
    market = bundled_market("vix")
    dates = spread_dates(market, 5, horizon=40)
    assert np.diff(market.dates.get_indexer(dates)).tolist() == [40] * 4
    assert market.future(dates[-1], 99).shape[0] == 40
    assert spread_dates(market, 50, "2017-03-06", "2017-03-10").day.tolist() == [6, 7, 8, 9, 10]
    with pytest.raises(DataError, match="Widen the range"):
        spread_dates(market, 5, market.dates[-10])


def test_the_figure_shades_and_targets_every_cell(sample, future):
    result = small_map(sample, future=future)
    figure = map_figure(result, "sharpe", current=(0.05, 0.05))
    layers = [np.isfinite(np.asarray(trace.z, dtype=float)) for trace in figure.data if trace.type == "heatmap"]
    assert len(layers) == 3 and (np.sum(layers, axis=0) == 1).all()
    targets = figure.data[-1]
    for x, y, row in zip(targets.x, targets.y, targets.customdata, strict=True):
        assert result.cells.loc[row, ["eps", "rho"]].tolist() == [VALUES["eps"][x], VALUES["rho"][y]]
    here = next(trace for trace in figure.data if trace.name == "Your point")
    assert (here.x[0], here.y[0]) == (1, 1)


def test_bad_input_names_its_cause(sample, future):
    bounded = replace(POINT, support=Ellipsoid.around(sample.returns))
    cases = {
        "two different": lambda: parameter_map(sample, POINT, LOSS, "rho", "rho"),
        "one of rho": lambda: parameter_map(sample, POINT, LOSS, "tau"),
        "one of eps, rho": lambda: parameter_map(sample, POINT, LOSS, values={"eta": [1]}),
        "rising order": lambda: parameter_map(sample, POINT, LOSS, values={"rho": [2, 1]}),
        "between 0 and 1": lambda: parameter_map(sample, POINT, LOSS, values={"eps": [0.5, 2]}),
        "bounded support": lambda: parameter_map(sample, bounded, LOSS),
        "column for each": lambda: small_map(sample, future=future.iloc[:, 1:]),
        "against": lambda: small_map(sample).table("distance"),
        "different cells": lambda: average_maps([small_map(sample), small_map(sample, "eta")]),
        "no map": lambda: average_maps([]),
    }
    for cause, call in cases.items():
        with pytest.raises(DataError, match=cause):
            call()
    with pytest.raises(ConstraintError):
        small_map(sample, constraints=Constraints(upper=0.1))


def test_a_strategy_is_mapped_over_dates_in_its_units_and_judged_by_another_loss():
    market, judge = bundled_market(), MeanCVaR(3)
    strategy = Strategy(OptimalTransport(Move(0.3), 0, 0.5), MeanVariance(0), window=100, assets=["KO", "PG", "AMD"])
    dates, values = market.dates[[50, 500]], {"eps": [0.2], "rho": [0.1, 2]}
    early, late = dict(
        maps_over_dates(market, strategy, dates, values, baselines={"EW": EqualWeight()}, loss=judge)
    ).values()
    weights = strategy.varied(eps=0.2, rho_move=2).decide(market, dates[1]).weights
    cell = late.against("EW").cells.iloc[1]
    assert cell["realised_loss"] == pytest.approx(
        judge.expected(market.future(dates[1], 60, weights.index) @ weights), 1e-3
    )
    assert cell["distance"] == pytest.approx((weights - 1 / 3).abs().sum() / 2, abs=1e-3)
    assert isinstance(early, DataError) and late.setting.rho_as_move and late.frontier.empty


@pytest.mark.parametrize("tracked", [True, False])
def test_the_realised_loss_is_that_of_the_active_return_where_a_benchmark_is_tracked(sample, future, tracked):
    result = small_map(sample, future=future, constraints=Constraints(benchmark="A0", track_benchmark=tracked))
    cell, returns = result.cells.iloc[-1], future @ result.weights.iloc[-1]
    assert cell["realised_loss"] == pytest.approx(LOSS.expected(returns - tracked * future["A0"]))
    assert cell["sharpe"] == pytest.approx(np.sqrt(252) * returns.mean() / returns.std())


def test_an_index_that_ends_before_the_block_leaves_only_the_realised_loss_blank(sample, future):
    cells = small_map(sample, future=future, constraints=Constraints(benchmark=sample.returns["A0"])).cells
    assert cells["realised_loss"].isna().all() and cells.iloc[-1][["value", "sharpe"]].notna().all()
