from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from otcore import (
    Conditional,
    Constraints,
    DataError,
    Empirical,
    EqualWeight,
    MeanCVaR,
    MeanVariance,
    OptimalTransport,
    Robust,
    RobustConditional,
    SolverError,
    Strategy,
    classify,
    solve,
)
from otcore.evaluation import _scoring
from otcore.evaluation.metrics import block_metrics
from otcore.evaluation.study import Grid, StudySettings, open_study, plan_of, run_study
from otcore.evaluation.study._plan import schedule_of
from otcore.evaluation.tuning import Candidates, best_candidate, comparable_means
from otcore.market import Market

GRIDS = [
    Grid(EqualWeight),
    Grid(Robust, rho=[0.01, 0.1, 1]),
    Grid(OptimalTransport, rho_multiple=[1.05, 2], gamma=0, eps=[0.1, 0.3], cost="distance"),
]
SMALL = StudySettings(
    tuning=("2020-04-01", "2020-07-31"),
    test=("2020-08-03", "2020-11-30"),
    grids=GRIDS,
    pool_size=5,
    window=50,
    horizon=20,
    every=12,
)


@pytest.mark.parametrize("tail_excess", [False, True])
def test_the_tables_match_a_plain_loop(market, tail_excess):
    study = run_study(market, replace(SMALL, losses="cvar", etas=2, tau=0.2, tail_excess=tail_excess), workers=1)
    loss = MeanCVaR(2, 0.2)

    def judged(date, multiple, eps):
        pool = list(study.pools[date])
        sample = market.sample(date, 50, pool, cost="distance")
        model = OptimalTransport(multiple * classify(sample, 0, 0, eps).rho_min, 0, eps)
        block = market.returns.loc[market.dates > date, pool].iloc[:20]
        found = vars(block_metrics(block @ solve(sample, model, loss).weights, loss))
        return found | {"expected_loss": found["tail_excess" if tail_excess else "cvar"] - 2 * found["mean"]}

    tuning, test = study.pools[:"2020-07-31"].index, study.pools["2020-08-01":].index
    surface = {
        (multiple, eps): np.mean([judged(date, multiple, eps)["expected_loss"] for date in tuning])
        for eps in (0.1, 0.3)
        for multiple in (1.05, 2)
    }
    best = min(surface, key=surface.get)
    ours = study.tuning.query("model == 'OTCMC'")
    assert ours["expected_loss"].tolist() == pytest.approx(list(surface.values()), abs=2e-3)
    assert tuple(study.tuned.iloc[-1][["rho_multiple", "eps"]]) == best
    expected = pd.DataFrame([judged(date, *best) for date in test]).mean()
    row = study.summary.iloc[-1].drop(["loss", "eta", "model"])
    assert row.to_dict() == pytest.approx(expected[row.index].to_dict(), abs=1e-2)
    losses = study.losses("cvar", 2)
    assert study.significance["baseline"].tolist() == ["EW", "DRMC"]
    assert study.significance["difference"].iloc[0] == pytest.approx((losses["EW"] - losses["OTCMC"]).mean())


def test_purging_drops_exactly_the_blocks_that_share_a_return_with_the_test(market):
    daily = replace(SMALL, every=1)
    purged, kept = plan_of(market, daily), plan_of(market, replace(daily, purge=False))
    first_tested = market.future(purged.days["test"][0], 20).index[0]
    clean = [day for day in kept.days["tuning"] if market.future(day, 20).index[-1] < first_tested]
    assert purged.days["tuning"] == clean and (purged.purged, kept.leaking) == (19, 19)
    assert not purged.remarks() and "19 tuning blocks reach into the test" in kept.remarks()[0]


def test_no_data_of_the_test_period_reaches_the_tuning(market, scrambled):
    settings = replace(SMALL, bandwidths=("2020-01-01", "2020-07-31"))
    real, other = (run_study(data, settings, workers=1) for data in (market, scrambled("2020-08-03")))
    pd.testing.assert_frame_equal(real.tuning, other.tuning, check_exact=True)
    assert real.bandwidths == other.bandwidths == market.bandwidths("2020-01-01", "2020-07-31").to_dict()
    assert not real.summary.equals(other.summary)
    assert any("missing returns" in warning for warning in other.warnings) == ("A" in other.pools["2020-08-03"])


def test_a_pool_depends_on_the_seed_the_date_and_the_assets_that_can_be_held(market):
    def draw_pool(data, settings, day):
        return schedule_of(data, settings).pool(day, settings.assets)

    days = market.dates[100:120].strftime("%Y-%m-%d")
    pools = [draw_pool(market, SMALL, day) for day in days]
    late = market.returns.iloc[:, ::-1].assign(Late=market.returns["A"].iloc[110:])
    assert pools == [draw_pool(Market(late, market.covariates), replace(SMALL, every=3), day) for day in days]
    assert pools != [draw_pool(market, replace(SMALL, seed=1), day) for day in days]
    assert {len(set(pool)) for pool in pools} == {5} and set().union(*pools) == set(market.assets)
    assert draw_pool(market, replace(SMALL, assets=["C", "B"]), days[0]) == ["B", "C"]


def test_a_failed_solve_is_counted_and_never_replaced(market, monkeypatch):
    def flaky(sample, model, *rest, **options):
        if isinstance(model, Robust) and sample.returns.index[-1].month in (4, 9):
            raise SolverError("No answer could be certified.")
        return solve(sample, model, *rest, **options)

    monkeypatch.setattr(_scoring, "solve", flaky)
    grids = [*GRIDS[:2], Grid(Conditional, gamma=0), Grid(OptimalTransport, rho_multiple=[0.5, 1.1], gamma=0, eps=0.2)]
    study = run_study(market, replace(SMALL, grids=grids), workers=1)
    assert study.failures.groupby(["phase", "model", "error"]).size().to_dict() == {
        ("test", "DRMV", "SolverError"): 2,
        ("tuning", "CMV", "InfeasibleError"): 6,
        ("tuning", "DRMV", "SolverError"): 3,
        ("tuning", "OTCMV", "InfeasibleError"): 6,
    }
    losses = study.losses("variance", 5)
    assert losses.isna().sum().to_dict() == {"EW": 0, "DRMV": 2, "CMV": 8, "OTCMV": 0}
    assert study.summary["expected_loss"].tolist() == pytest.approx(losses.mean().tolist(), nan_ok=True)
    assert study.significance["days"].tolist() == [8, 6, 0]
    assert study.tuned["model"].tolist() == ["EW", "DRMV", "OTCMV"] and study.tuned["rho_multiple"].iloc[-1] == 1.1
    assert "17 solves had no answer" in study.warnings[0] and "CMV had no answer" in study.warnings[1]


def test_a_candidate_gains_nothing_by_failing_on_a_bad_day():
    losses = np.tile([1.0, 2.0, 0.0], (10, 1))
    losses[0] = [100, np.nan, np.nan]
    losses[1:6, 2] = np.nan
    assert comparable_means(losses).tolist() == pytest.approx([1, 2, np.nan], nan_ok=True)
    assert best_candidate(losses) == 0 and best_candidate(np.full((3, 2), np.nan)) is None


def test_days_with_nothing_to_hold_and_impossible_constraints_are_failures(market):
    returns = market.returns.copy()
    returns.loc["2020-10-15":] = np.nan
    study = run_study(Market(returns, market.covariates), replace(SMALL, grids=GRIDS[:1]), workers=1)
    assert study.failures["error"].tolist() == ["DataError"] * 3 and study.significance.empty
    study = run_study(market, replace(SMALL, constraints=Constraints(upper=0.1)), workers=1)
    assert set(study.failures["error"]) == {"ConstraintError"} and study.summary["mean"].isna().all()


def test_constraints_apply_to_every_model(market):
    study = run_study(market, replace(SMALL, constraints=Constraints(upper=0.2)), workers=1)
    assert np.ptp(study.losses("variance", 5), axis=1).max() < 1e-6  # five assets at 20 % leave no choice


def test_an_edge_is_where_the_grid_could_go_further(market):
    strategy = Strategy(OptimalTransport.usual(), MeanVariance(1))
    grid = Candidates.over(strategy, gamma=[0, 1], eps=[0.1, 0.5, 1], rho_multiple=[1, 2, 3])
    assert grid.edges(grid.points.index({"rho_multiple": 1, "gamma": 0, "eps": 1})) == {}
    assert grid.edges(2) == {"rho_multiple": "highest", "eps": "lowest"}
    study = run_study(market, replace(SMALL, grids=Grid(Robust, rho=[50, 100])), workers=1)
    assert study.tuned["edge"].tolist() == ["rho lowest"]
    assert "DRMV is tuned to the edge" in study.warnings[0] and "ρ = 50, its lowest" in study.warnings[0]


def test_shares_are_quantiles_of_the_costs(market):
    sample = market.sample("2020-06-01", 50, cost="distance")
    distances = np.linalg.norm(sample.covariates - sample.x0, axis=1)
    grid = Grid(RobustConditional, rho_share=0.1, gamma_share=0.25)
    model = grid.model_on(sample, grid.candidates[0])
    assert [model.rho, model.gamma] == pytest.approx(np.quantile(distances, [0.1, 0.25]))


def test_named_strategies_decide_by_their_own_loss_and_are_judged_by_the_studys(market, tmp_path):
    plain = Strategy(Empirical(), MeanVariance(0), window=50)
    trading = Constraints(upper=0.4, holdings={}, turnover=0.1)
    strategies = {
        "Short": plain.varied(window=30, constraints=trading),
        "Tuned": Candidates.over(plain, window=[40, 50], eta=[0, 9]),
        "Either": [plain.varied(covariates=["fear"]), plain.varied(model=EqualWeight())],
    }
    lengths = {"tuning": SMALL.tuning, "test": SMALL.test, "horizon": 20, "every": 30, "pool_size": 5}
    study = run_study(market, StudySettings(strategies=strategies, losses="cvar", **lengths), tmp_path, workers=1)
    for name, strategy in study.winners("cvar", 5).items():
        for date, loss in study.losses("cvar", 5)[name].items():
            limits = strategy.constraints and Constraints(upper=0.4)
            weights = strategy.varied(assets=study.pools[date], constraints=limits).decide(market, date).weights
            assert loss == pytest.approx(MeanCVaR(5).expected(market.future(date, 20, weights.index) @ weights), 1e-4)
    assert study.tuning["own_eta"].dropna().tolist() == [0, 9, 0, 9] and study.reference("cvar") == "Short"
    assert any("turnover limits and trading costs are ignored" in text for text in study.warnings)
    opened = open_study(tmp_path)
    assert opened.settings == study.settings and opened.tuning.equals(study.tuning)
    with pytest.raises(DataError, match="bring their own window"):
        StudySettings(strategies=strategies, window=50, **lengths)


def test_the_paper_preset():
    paper = StudySettings.paper()
    assert (paper.pool_size, paper.window, paper.horizon, paper.tau, paper.etas) == (50, 504, 60, 0.05, (1, 3, 5, 7, 9))
    assert [day.year for day in (*paper.bandwidths, *paper.tuning, *paper.test)] == [2017, 2020, 2019, 2020, 2021, 2022]
    grids = paper.contestants(MeanVariance(1)) | paper.contestants(MeanCVaR(1))
    assert {name for name, grid in grids.items() if grid.strategies[0].cost == "distance"} == {
        "OTCMV",
        "DRCMV",
        "DRCMC",
    }
    assert sorted(len(grid) for grid in grids.values()) == [1, 1, 1, 3, 3, 3, 3, 9, 9, 9, 9]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"tuning": ("2020-04-01", "2020-08-03")}, "End it before the test"),
        ({"bandwidths": ("2020-01-01", "2020-12-01")}, "bandwidth period ends"),
        ({"test": ("2020-12-01", "2020-11-01")}, "after its end"),
        ({"test": ("2020-12-01", "never")}, "not a date"),
        ({"test": "2021"}, "pair of dates"),
        ({"test": ("2025-01-01", "2025-12-31")}, "No day of the test period"),
        ({"tuning": ("2020-07-20", "2020-07-31")}, "Every tuning block"),
        ({"window": 250}, "Shorten the window"),
        ({"every": 0}, "every must be"),
        ({"pool_size": 2.5}, "pool_size must be"),
        ({"etas": []}, "etas is empty"),
        ({"etas": [float("nan")]}, "NaN"),
        ({"losses": ["var"]}, "losses must name"),
        ({"grids": [Grid(Empirical), Grid(Empirical)]}, "MV has more than one grid"),
        ({"assets": ["Z"]}, "no asset named Z"),
        ({"constraints": Constraints(holdings={}, turnover=1)}, "Use a backtest"),
    ],
)
def test_bad_settings_name_the_cause(market, changes, cause):
    with pytest.raises(DataError, match=cause):
        run_study(market, replace(SMALL, **changes), workers=1)


@pytest.mark.parametrize(
    ("model", "values", "cause"),
    [
        (Robust, {}, "needs values for rho"),
        (Robust, {"rho": 1, "eps": 0.1}, "no parameter eps"),
        (Robust, {"rho": "1"}, "must be a number"),
        (Conditional, {"gamma": 1, "gamma_share": 0.1}, "two units"),
        (Conditional, {"gamma_share": 25}, "between 0 and 1"),
        (Robust(1), {}, "model class"),
    ],
)
def test_bad_grids_name_the_cause(model, values, cause):
    with pytest.raises(DataError, match=cause):
        Grid(model, **values)
