"""The study over the whole history, and losses by block."""

import shutil

import numpy as np
import pandas as pd
import pytest

from otcore import Constraints, DataError, Empirical, EqualWeight, MeanVariance, Robust, Strategy
from otcore.cli import main
from otcore.evaluation.backtest import BacktestSettings, run_backtest
from otcore.evaluation.blocks import block_losses
from otcore.evaluation.significance import paired_tests, verdict
from otcore.evaluation.study import StudySettings, open_study, plan_of, run_study
from otcore.evaluation.tuning import Candidates
from otcore.market import Market

PLAIN = Strategy(Empirical(), MeanVariance(0), window=50)
RADII = Candidates.over(PLAIN.varied(model=Robust(0)), rho=[30, 90, 270])
SETTINGS = StudySettings(strategies={"Robust": RADII, "Plain": PLAIN}, horizon=20, etas=0)


@pytest.fixture(scope="module")
def finished(market, tmp_path_factory):
    folder = tmp_path_factory.mktemp("forward")
    return run_study(market, SETTINGS, folder, workers=1), folder


def by_hand(market, strategy, dates, horizon=20):
    return [(market.future(date, horizon) @ strategy.decide(market, date).weights).var(ddof=0) for date in dates]


def test_each_block_tests_the_best_of_the_blocks_before_it_on_a_grid_that_widens(market, finished):
    study, dates = finished[0], market.dates[50:-20:20]
    ladder = [270, 90, 30, 10, 3.3, 1.1, 0.37, 0.12]
    losses = pd.DataFrame({rho: by_hand(market, PLAIN.varied(model=Robust(rho)), dates) for rho in ladder})
    chosen = [90] * 3
    for block in range(3, len(dates) + 1):
        means, size = losses[:block].mean(), 3
        while means.iloc[:size].idxmin() == ladder[size - 1] and size < len(ladder):
            size += 1
        chosen.append(means.iloc[:size].idxmin())
    rows = study.daily.query("model == 'Robust'")
    assert rows["date"].tolist() == dates.tolist() and min(chosen) < 10
    assert rows["parameters"].tolist() == [f"ρ = {rho:g}" for rho in chosen[:-1]]
    assert rows["expected_loss"].tolist() == pytest.approx([losses[x][at] for at, x in enumerate(chosen[:-1])], 1e-3)
    assert study.winners("variance", 0)["Robust"].model.rho == chosen[-1]
    returns = pd.concat([market.future(date, 20) @ PLAIN.decide(market, date).weights for date in dates])
    volatility = study.figures("variance", 0).loc["Plain", "annual_volatility"]
    assert volatility == pytest.approx(np.sqrt(252) * returns.std(ddof=0), 1e-3)


def test_nothing_later_reaches_a_blocks_grid_or_its_winner(market, scrambled, finished):
    date = market.dates[170]
    real, other = finished[0].daily, run_study(scrambled(date), SETTINGS, workers=1).daily
    assert real[real["date"] <= date]["parameters"].equals(other[other["date"] <= date]["parameters"])
    ended = real["date"] < date
    assert real[ended]["expected_loss"].tolist() == pytest.approx(other[ended]["expected_loss"].tolist(), 1e-12)
    assert not real.equals(other)


def test_a_widened_candidate_scores_alike_whichever_others_later_blocks_ask_for():
    rng, dates = np.random.default_rng(0), pd.date_range("2001", periods=120, freq="ME")
    returns = pd.DataFrame(rng.normal(size=(120, 8)) * rng.uniform(0.5, 2, 8) + rng.normal(size=(120, 1)), dates)
    side, early = pd.DataFrame(rng.normal(size=(120, 2)), dates), []
    for later in (returns[105:], 4 * np.random.default_rng(9).normal(size=(15, 8))):
        returns.iloc[105:] = np.array(later)
        market = Market(returns.copy(), side, unit="percent")
        daily = run_study(market, StudySettings.walk_forward(market), workers=1).daily
        early.append(daily.loc[daily["date"] <= dates[101], "expected_loss"].tolist())
    assert early[0] == pytest.approx(early[1], abs=1e-12)


def test_a_default_window_starts_only_where_it_can_decide():
    rng, dates = np.random.default_rng(0), pd.date_range("2001", periods=15, freq="ME")
    market = Market(
        pd.DataFrame(rng.normal(size=(15, 3)), dates), pd.DataFrame({"x": range(15)}, dates), unit="percent"
    )
    rule = Strategy.recommended()
    assert rule.dates(market).tolist() == dates[12:].tolist()
    backtest = run_backtest(market, rule.loss, BacktestSettings(strategies={"Rule": rule}))
    assert backtest.decisions["error"].tolist() == ["", ""]


def test_the_folder_opens_and_resumes_within_a_widening(market, finished, tmp_path):
    folder = shutil.copytree(finished[1], tmp_path / "study")
    assert open_study(folder).daily.equals(finished[0].daily)
    shutil.rmtree(folder / "wider" / "2")
    with pytest.raises(DataError, match="unfinished"):
        open_study(folder)
    told = []
    assert run_study(market, SETTINGS, folder, workers=1, progress=lambda *x: told.append(x)).tuning.equals(
        finished[0].tuning
    )
    assert told[0][0] == plan_of(market, SETTINGS).solves and told[-1] == (finished[0].solves,) * 2


@pytest.mark.parametrize(("periods", "freq", "blocks"), [(8, "ME", 1), (36, "ME", 8), (300, "ME", 14), (90, "B", 15)])
def test_the_default_study_fits_short_and_monthly_data(periods, freq, blocks):
    rng, dates = np.random.default_rng(periods), pd.date_range("1990-01-31", periods=periods, freq=freq)
    market = Market(pd.DataFrame(rng.normal(1, 4, (periods, 3)), dates), pd.DataFrame(rng.normal(size=periods), dates))
    settings = StudySettings.walk_forward(market)
    assert len(plan_of(market, settings).days["test"]) == blocks
    if periods == 8:
        study = run_study(market, settings, workers=1)
        assert study.summary["expected_loss"].notna().all() and len(study.summary) == 10
        assert "too few" in verdict(study.tests("variance", 5, "Recommended"), "Recommended")


def test_losses_by_block_match_a_plain_loop_also_on_another_market_and_against_a_benchmark(market):
    ours, shifted = Strategy.recommended(window=50), Market(market.returns, market.covariates.shift(40))
    losses = block_losses(market, {"Ours": ours, "Placebo": ours}, horizon=40, markets={"Placebo": shifted})
    assert losses.index.tolist() == market.dates[90:-40:40].tolist()
    for name, data in (("Ours", market), ("Placebo", shifted)):
        assert losses[name].tolist() == pytest.approx(by_hand(data, ours, losses.index, 40), 1e-3)
    tracking = PLAIN.varied(constraints=Constraints(benchmark="H", riskless=["A"]))
    active = block_losses(market, {"EW": tracking.varied(model=EqualWeight())}, horizon=100, pool_size=1, seed=1)
    for date, loss in active["EW"].items():
        block = market.future(date, 100)
        choices = [(block[list({"A", other})].mean(axis=1) - block["H"]).var(ddof=0) for other in "ABCDEFG"]
        assert min(abs(loss - choice) for choice in choices) < 1e-9


def test_a_verdict_names_defeats_first():
    noise = np.random.default_rng(0).normal(0, 0.1, (30, 4))
    losses = pd.DataFrame(noise + np.array([1, 0, 2, 1]), columns=["Ours", "Best", "Worst", "Twin"])
    assert verdict(paired_tests(losses, "Ours", 1), "Ours") == (
        "Ours did clearly worse than Best; did clearly better than Worst, and cannot be told apart from Twin."
    )


def test_the_command_walks_forward_by_default(tmp_path, capsys):
    flags = "--test 2021-01-01 2022-12-31 --models Recommended EWMA DRMV --grid DRMV.rho=1,2 --no-widen --loss cvar"
    assert main(["study", *flags.split(), "--workers", "1", "--out", str(tmp_path)]) == 0
    study = open_study(tmp_path)
    assert study.tuning["model"].tolist() == ["Recommended", "DRMC", "DRMC", "EWMA"] and study.settings.every == 60
    assert "Recommended cannot be told apart" in " ".join(capsys.readouterr().out.split())
