"""Judge Strategy.recommended() against the paper's models and the managers' rivals, for docs/results.md.

    python -m benchmarks.rule [--out DIR] [PART ...]

It needs ../shared. The part "iterated" needs `pip install --no-deps cvxcovariance`, and "figure" needs Chromium.
"""

import argparse
import re
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.rule_trial import JUDGE, Rule, Trial, foreign_trials, main_trials, other_trials
from otcore import (
    Conditional,
    Empirical,
    EqualWeight,
    ExponentiallyWeighted,
    InverseVolatility,
    LedoitWolf,
    Loss,
    MeanCVaR,
    MeanVariance,
    Move,
    Multiple,
    OptimalTransport,
    Robust,
    RobustConditional,
    Share,
    Strategy,
)
from otcore.evaluation.significance import paired_tests

ROOT = Path(__file__).resolve().parents[1]
OURS = Strategy.recommended()
RIVALS = {kind.label(JUDGE): Strategy(kind(), JUDGE) for kind in (InverseVolatility, LedoitWolf, ExponentiallyWeighted)}
EWMA, RISK = RIVALS["EWMA"], MeanVariance(0)
Losses = Callable[[Trial, Rule], np.ndarray]


def papers(loss: Loss = JUDGE) -> dict[str, Strategy]:
    """The paper's six, at fixed settings from its grids."""
    models = (
        EqualWeight(),
        Empirical(),
        Robust(0.25),
        Conditional(Share(0.25)),
        RobustConditional(Share(0.05), Share(0.1)),
        OptimalTransport(Multiple(1.15), gamma=0, eps=0.1),
    )
    return {model.label(loss): Strategy(model, loss, cost="distance") for model in models}


def forerunner(trial: Trial, date: pd.Timestamp, pool: list[str]) -> pd.Series:
    """The rule that the development started from."""
    strategy = Strategy(OptimalTransport(0, 0, 0.75), RISK, half_life=63, cost="distance", assets=pool)
    sample = strategy.sample(trial.market, date)
    returns = sample.returns.to_numpy()
    typical = np.median(np.linalg.eigvalsh((returns.T * sample.probability) @ returns))
    return strategy.varied(rho=Move(0.2 * np.sqrt(typical))).solve(sample).weights


def excess(trial: Trial, theirs: np.ndarray, ours: np.ndarray, span: str = "all") -> pd.Series:
    """Their mean loss less ours, with its 95 % interval and its Newey–West t."""
    losses = pd.DataFrame({"theirs": theirs, "ours": ours})[trial.spans[span]]
    return paired_tests(losses, "ours", trial.overlap).iloc[0]


def cell(trial: Trial, theirs: np.ndarray, ours: np.ndarray, span: str = "all") -> str:
    mean = f"{theirs[trial.spans[span]].mean():.3f}"
    return mean if np.array_equal(theirs, ours) else f"{mean} ({excess(trial, theirs, ours, span)['t']:z.1f})"


def table(title: str, head: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {title}\n")
    for row in (head, ["---"] * len(head), *rows):
        print(re.sub(r"-(?=\d)", "−", f"| {' | '.join(row)} |"), flush=True)


def versus(
    title: str, trials: list[Trial], rules: Mapping[str, Rule], spans: Sequence[str] = ("all",), **judges: Losses
) -> None:
    """A row for each rule: its mean loss by each judge, and in brackets the t of its excess over ours."""
    for trial in trials:
        trial.decide(rules.values())
    columns = [(name, judge, span, trial) for name, judge in judges.items() for span in spans for trial in trials]
    head = [
        ", ".join([trial.name, *[span] * (len(spans) > 1), *[name] * (len(judges) > 1)])
        for name, _, span, trial in columns
    ]
    rows = (
        [name, *(cell(trial, judge(trial, rule), judge(trial, OURS), span) for _, judge, span, trial in columns)]
        for name, rule in {**rules, "**Recommended**": OURS}.items()
    )
    table(title, ["", *head], rows)


def by(loss: Loss) -> Losses:
    return lambda trial, rule: trial.losses(rule, loss)


def headline(trials: list[Trial], rules: Mapping[str, Rule] | None = None) -> None:
    rules = rules or {**papers(), **RIVALS, "Forerunner": forerunner}
    versus("All dates", trials, rules, loss=by(JUDGE), variance=by(RISK))
    versus("Loss, by dates", trials, rules, ("to 2015", "from 2016"), loss=by(JUDGE))
    versus("Variance, by dates", trials, rules, ("to 2015", "from 2016"), variance=by(RISK))


def abroad(trials: list[Trial]) -> None:
    """The frozen rule on markets that played no part in its development."""
    headline(foreign_trials(trials[0].folder))


def iterated(trials: list[Trial]) -> None:
    from benchmarks import rule_iterated

    headline(trials, {"Iterated EWMA": rule_iterated.iterated, "Combined iterated EWMA": rule_iterated.combined})


def other_losses(trials: list[Trial]) -> None:
    low, tail = MeanVariance(1), MeanCVaR(5)
    versus("η = 1", trials, {**papers(low), **RIVALS, "Recommended at η = 1": OURS.varied(eta=1)}, loss=by(low))
    rules = {**papers(tail), **RIVALS, "Recommended, minimising CVaR": OURS.varied(loss=MeanCVaR(0))}
    versus("Mean-CVaR", trials, rules, loss=by(tail))


def costs(trials: list[Trial]) -> None:
    def row(trial: Trial, rule: Rule) -> str:
        returns, days = trial.returns(rule), trial.market.periods_per_year
        held = np.mean(1 / np.square(trial.weights(rule)).sum(axis=1))
        figures = (days * returns.mean(), np.sqrt(days) * returns.std(), 100 * trial.turnover(rule).mean(), held)
        return "{:.1f} / {:.1f} / {:.0f} / {:.0f}".format(*figures)

    rules = {**papers(), **RIVALS}
    trials[0].decide(rules.values(), back=round(trials[0].overlap))
    versus("After costs", trials, rules, loss=Trial.losses_after_costs)
    rows = (
        [name, *(row(trial, rule) for trial in trials)] for name, rule in {**rules, "**Recommended**": OURS}.items()
    )
    table("Return / volatility / turnover / effective assets", ["", *(trial.name for trial in trials)], rows)


def ablation(trials: list[Trial]) -> None:
    without = {
        "with estimated means (η = 5)": OURS.varied(eta=5),
        "no half-life": OURS.varied(half_life=None),
        "outliers kept": OURS.varied(outliers="keep"),
        "no side information (ε = 1)": OURS.varied(eps=1),
        "no move (ρ = ρ_min)": OURS.varied(rho_move=0),
        "a move of 0.25 % for all assets": OURS.varied(move_scale="equal"),
    }
    versus("One ingredient taken out", trials, without, loss=by(JUDGE), variance=by(RISK))

    def steps(rule: Strategy) -> list[Strategy]:
        recent = rule.varied(eta=0, half_life=OURS.half_life)
        return [rule, rule.varied(eta=0), recent, recent.varied(outliers="discount", move_scale="own-risk")]

    def ladder(trial: Trial, rule: Strategy) -> str:
        *first, last = (trial.losses(step) for step in steps(rule))
        return " → ".join([*(f"{losses.mean():.3f}" for losses in first), cell(trial, last, trial.losses(OURS))])

    rules = {name: rule for name, rule in papers().items() if name != "EW"}
    for trial in trials:
        trial.decide(step for rule in rules.values() for step in steps(rule))
    rows = ([name, *(ladder(trial, rule) for trial in trials)] for name, rule in rules.items())
    table("As it is → η = 0 → half-life → outliers and own risk", ["", *(trial.name for trial in trials)], rows)


def variants(trials: list[Trial]) -> None:
    """The rule's neighbours, and the averages of several. They are judged on the dates of the development alone."""

    def mean_of(name: str, rules: list[Strategy]) -> Rule:
        def averaged(trial: Trial, date: pd.Timestamp, pool: list[str]) -> pd.Series:
            return pd.Series(np.mean([trial.weights(x)[trial.dates.get_loc(date)] for x in rules], axis=0), pool)

        averaged.__name__ = name
        return averaged

    steps = {"half_life_usual": (1 / 3, 2 / 3, 2), "eps": (0.5, 0.75), "rho_move": (0.1, 0.5), "eta": (0.25, 1)}
    near = {key: {f"`{key}` {x:.2g}": OURS.varied(**{key: x}) for x in values} for key, values in steps.items()}
    rules: dict[str, Rule] = {name: rule for some in near.values() for name, rule in some.items()}
    rules["the distance as the covariate cost"] = OURS.varied(cost="distance")
    for trial in trials:
        trial.decide([OURS, *rules.values()])
    for key in ("half_life_usual", "eps"):
        rules[f"the mean portfolio over `{key}`"] = mean_of(key, [OURS, *near[key].values()])
    versus("Variants", trials, rules, ("to 2015",), loss=by(JUDGE), variance=by(RISK))


def markets(trials: list[Trial]) -> None:
    def against(trial: Trial, span: str) -> list[str]:
        chosen, ours, theirs = trial.spans[span], trial.losses(OURS, RISK), trial.losses(EWMA, RISK)
        change = f"{100 * (ours[chosen].mean() / theirs[chosen].mean() - 1):+.1f} %".replace("-", "−")
        tests = (excess(trial, theirs, ours, span), excess(trial, trial.losses(EWMA), trial.losses(OURS), span))
        return [f"{change} ({tests[0]['t']:z.1f})", f"{-tests[1]['difference']:+.3f} ({tests[1]['t']:z.1f})"]

    spans, every = ("to 2015", "from 2016"), [*trials, *other_trials(trials)]
    head = ["", *(f"{name}, {span}" for span in spans for name in ("variance", "loss"))]
    table("Ours against EWMA", head, ([t.name, *(x for span in spans for x in against(t, span))] for t in every))


def speed(trials: list[Trial]) -> None:
    stocks, seconds, ratios = trials[0], [], []
    for date, pool, returns in zip(stocks.dates, stocks.pools, stocks.returns(OURS), strict=True):
        began = time.process_time()
        solution = OURS.varied(assets=pool).decide(stocks.market, date)
        seconds.append(time.process_time() - began)
        ratios.append((returns.var(ddof=1), solution.value))
    print(f"\nA decision on 50 stocks: median {1000 * np.median(seconds):.0f} ms, most {1000 * max(seconds):.0f} ms.")
    print(f"Realised variance over the worst-case value: {np.divide(*np.mean(ratios, axis=0)):.2f}.")


def figure(trials: list[Trial]) -> None:
    """Write data/rule.csv, and draw docs/images/rule.png from it."""
    from benchmarks.rule_figure import draw

    rows = [
        {"market": trial.name, "dates": span, "strategy": name}
        | {"loss": trial.losses(rule)[chosen].mean(), "variance": trial.losses(rule, RISK)[chosen].mean()}
        | dict(excess(trial, trial.losses(rule), trial.losses(EWMA), span)[["difference", "low", "high", "t"]])
        for trial in trials
        for span, chosen in trial.spans.items()
        for name, rule in {**papers(), **RIVALS, "Recommended": OURS}.items()
    ]
    pd.DataFrame(rows).to_csv(ROOT / "data" / "rule.csv", index=False, float_format="%.4f")
    draw(pd.DataFrame(rows), ROOT / "docs" / "images" / "rule.png")


def main() -> None:
    parts = (headline, abroad, iterated, markets, costs, other_losses, ablation, variants, speed, figure)
    named: dict[str, Callable[[list[Trial]], None]] = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(named)} (default: all)")
    parser.add_argument("--out", type=Path, metavar="DIR", help="keeps the weights; empty it when otcore changes")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(named):
        parser.error(f"there is no part {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        trials = main_trials(folder)
        print("Decisions:", ", ".join(f"{trial.name} {len(trial.dates)}" for trial in trials))
        for name in options.parts or named:
            named[name](trials)


if __name__ == "__main__":
    main()
