"""What optimal transport adds to long-only, 130/30 and long-short portfolios, for docs/results.md.

    python -m benchmarks.shorts [--out DIR]

It needs ../shared. Strategy.recommended() runs as it is: only its constraints change.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from benchmarks.rule import EWMA, OURS, RISK, RIVALS, cell, table
from benchmarks.rule_trial import FEE, JUDGE, Rule, Trial, foreign_trials, main_trials, weights_folder
from otcore import Constraints, Empirical, Sample, solve

BOOKS = {"long only": None, "130/30": Constraints(lower=-1, gross=1.6), "long-short": Constraints(lower=-1)}
BORROWING = 0.5  # percent a year, on short positions
NO_TRANSPORT = "Same days, no transport"


def nonlinear_shrinkage(returns: np.ndarray) -> np.ndarray:
    """The covariance by quadratic-inverse shrinkage (Ledoit and Wolf, 2022), for more days than assets."""
    days, size = returns.shape
    values, vectors = np.linalg.eigh(np.cov(returns, rowvar=False))
    ratio, inverse = size / (days - 1), 1 / np.maximum(values, 1e-12 * values[-1])
    width, apart = (ratio**2 / size) ** 0.35, inverse - inverse[:, None]
    kernel = inverse / (apart**2 + (width * inverse) ** 2)
    shift, density = (kernel * apart).mean(axis=1), (kernel * width * inverse).mean(axis=1)
    shrunk = 1 / (inverse * ((1 - ratio) ** 2 + 2 * ratio * (1 - ratio) * shift + ratio**2 * (shift**2 + density**2)))
    return (vectors * shrunk * values.sum() / shrunk.sum()) @ vectors.T


def with_recent_volatilities(returns: np.ndarray) -> np.ndarray:
    """Nonlinearly shrunk correlations, and volatilities with EWMA's half-life of 63 days."""
    shrunk = nonlinear_shrinkage(returns / returns.std(axis=0))
    recent = np.average(returns**2, axis=0, weights=0.5 ** (np.arange(len(returns))[::-1] / 63))
    scale = np.sqrt(recent / shrunk.diagonal())
    return shrunk * np.outer(scale, scale)


def least_variance(estimate: Callable[[np.ndarray], np.ndarray], book: str) -> Rule:
    """Minimum variance for an estimated covariance, solved on made-up days that have exactly that covariance."""

    def rule(trial: Trial, date: pd.Timestamp, pool: list[str]) -> pd.Series:
        returns = trial.market.sample(date, trial.window, pool).returns
        root = np.sqrt(returns.shape[1]) * np.linalg.cholesky(estimate(returns.to_numpy())).T
        days = pd.DataFrame(np.vstack([root, -root]), columns=returns.columns)
        return solve(Sample(np.zeros(len(days)), days, x0=[0]), Empirical(), RISK, BOOKS[book]).weights

    rule.__name__ = f"{estimate.__name__}, {book}"
    return rule


def rules_of(book: str) -> dict[str, Rule]:
    """The recommended strategy comes first."""
    strategies = {
        "Recommended": OURS,
        NO_TRANSPORT: OURS.varied(rho_move=0),
        "EWMA": EWMA,
        "Ledoit–Wolf": RIVALS["LW"],
    }
    return {name: each.varied(constraints=BOOKS[book]) for name, each in strategies.items()} | {
        "Nonlinear shrinkage": least_variance(nonlinear_shrinkage, book),
        "Nonlinear shrinkage, EWMA volatilities": least_variance(with_recent_volatilities, book),
    }


def costs(trial: Trial, rule: Rule) -> np.ndarray:
    """What trading and borrowing cost in each block, in percent a day."""
    short = -np.minimum(trial.weights(rule), 0).sum(axis=1)
    return FEE * trial.turnover(rule) / trial.horizon + BORROWING * short / trial.market.periods_per_year


MEASURES: dict[str, Callable[[Trial, Rule], np.ndarray]] = {
    "variance": lambda trial, rule: trial.losses(rule, RISK),
    "loss before costs": lambda trial, rule: trial.losses(rule),
    "loss after costs": lambda trial, rule: trial.losses(rule) + JUDGE.eta * costs(trial, rule),
}


def trading(trial: Trial, rule: Rule) -> str:
    days, paid = trial.market.periods_per_year, costs(trial, rule).mean()
    gross, net = np.abs(trial.weights(rule)).sum(axis=1).mean(), trial.returns(rule).mean() - paid
    return f"{gross:.1f} / {100 * trial.turnover(rule).mean():.0f} / {days * paid:.1f} / {days * net:.1f}"


def report(trials: list[Trial], book: str) -> None:
    rules, head = rules_of(book), ["", *(trial.name for trial in trials)]
    for trial in trials:
        trial.decide(rules.values())
        if trial.pool:
            trial.decide(rules.values(), back=round(trial.overlap))

    def rows(measure: str, span: str) -> Iterator[list[str]]:
        judge, ours = MEASURES[measure], rules["Recommended"]
        for name, rule in rules.items():
            yield [name, *(cell(trial, judge(trial, rule), judge(trial, ours), span) for trial in trials)]

    for measure, span in [*((name, "all") for name in MEASURES), ("variance", "from 2016")]:
        table(f"{book}: {measure}, dates: {span}", head, rows(measure, span))
    title = f"{book}: gross exposure / buys plus sells, % a month / costs, % a year / return after costs, % a year"
    table(title, head, ([name, *(trading(trial, rule) for trial in trials)] for name, rule in rules.items()))


def main() -> None:
    with weights_folder(__doc__) as folder:
        trials = [*main_trials(folder), *foreign_trials(folder)]
        print("Decisions:", ", ".join(f"{trial.name} {len(trial.dates)}" for trial in trials))
        for book in BOOKS:
            report(trials, book)


if __name__ == "__main__":
    main()
