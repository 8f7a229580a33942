"""Seeded problems that put the kernel on trial: `python -m benchmarks.trials ../shared/market`.

Random problems are solved by the kernel and again by Clarabel. Given a market, short books on its stocks follow.

An answer is wrong if it breaks a limit, if its own worst-case distribution does not give its value, or if the
interval [value − gap, value] misses Clarabel's. A refusal is wrong if Clarabel has an answer, and a SolverError always
is. The run fails if anything is wrong, or if the kernel leaves 1 % of the answers to Clarabel.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks._timing import command, load, print_head, print_row
from otcore import (
    Conditional,
    Constraints,
    Empirical,
    Group,
    Loss,
    MeanCVaR,
    MeanVariance,
    Model,
    OptimalTransport,
    OtcoreError,
    Robust,
    RobustConditional,
    Sample,
    Solution,
    SolverError,
    Strategy,
    classify,
    solve,
)
from otcore.market import Market, bundled_market
from otcore.solvers._kernel import kernel

KERNEL, FALLBACK = "answered by the kernel", "answered by Clarabel"


@dataclass(frozen=True)
class Trial:
    sample: Sample
    model: Model
    loss: Loss
    constraints: Constraints
    warm: bool  # whether it starts from a neighbour's solution
    compared: bool = True  # whether Clarabel solves it too

    def solved(self, start: Solution | None = None) -> Solution | OtcoreError:
        try:
            return solve(self.sample, self.model, self.loss, self.constraints, start=start)
        except OtcoreError as error:
            return error

    def attempted(self) -> Solution | OtcoreError:
        """Like `solved`, from a neighbour if the trial is warm."""
        neighbour = replace(self, loss=replace(self.loss, eta=2.0)).solved() if self.warm else None
        return self.solved(neighbour if isinstance(neighbour, Solution) else None)


def draw(seed: int, market: Market, most_days: int = 504, most_assets: int = 120) -> Trial:
    rng = np.random.default_rng(seed)
    sample = _sample(rng, market, int(_spread(rng, 4, most_days)), int(_spread(rng, 1.5, most_assets)))
    eta = rng.choice([0.0, 1.0, 5.0, _spread(rng, 0.01, 20)])
    loss = MeanVariance(eta) if rng.random() < 0.5 else MeanCVaR(eta, rng.choice([0.05, _spread(rng, 0.005, 0.9)]))
    constraints = _constraints(rng, len(sample.assets)) if rng.random() < 0.6 else Constraints()
    return Trial(sample, _model(rng, sample), loss, constraints, rng.random() < 0.3)


def draw_short_book(seed: int, market: Market) -> Trial:
    """The recommended strategy with free short sales, on 200 or more stocks. Clarabel is slow, and checks 1 in 25."""
    rng, size = np.random.default_rng(seed), len(market.assets)
    assets = market.assets[rng.permutation(size)[: rng.integers(min(200, size), size + 1)]]
    rules = Constraints(lower=-1)
    strategy = Strategy.recommended(constraints=rules, rho_move=rng.uniform(0.1, 0.5), assets=assets)
    sample = strategy.sample(market, market.dates[rng.integers(600, len(market.dates))])
    return Trial(sample, strategy.model, strategy.loss, rules, warm=rng.random() < 0.2, compared=seed % 25 == 0)


def _spread(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _sample(rng: np.random.Generator, market: Market, days: int, assets: int) -> Sample:
    """Real days, or heavy-tailed ones of any size; some with a twin, a constant asset or tied covariates."""
    if assets <= len(market.assets) and days >= 20 and rng.random() < 0.6:
        real = market.sample(market.dates[rng.integers(600, len(market.dates))], days)
        x, x0 = real.covariates.to_numpy(), real.x0.to_numpy()
        y = real.returns.to_numpy()[:, rng.permutation(len(real.assets))[:assets]].copy()
    else:
        x, x0 = rng.normal(size=(days, 3)), rng.normal(size=3)
        common = rng.standard_t(4, size=(days, 1)) * rng.uniform(0.3, 1.5, assets) + 0.2 * x[:, :1]
        y = (common + rng.standard_t(4, size=(days, assets)) * rng.uniform(0.1, 2, assets)) * _spread(rng, 0.1, 5)
    if rng.random() < 0.1:
        y[:, -1] = y[:, 0]
    if rng.random() < 0.1:
        y[:, 0] = rng.choice([0.0, 0.01])
    if rng.random() < 0.1:
        x, x0 = x.round(), x0.round()
    uneven: dict[str, Any] = {}
    if (kind := rng.random()) < 0.3:
        uneven["half_life"] = days * _spread(rng, 0.03, 1)
    elif kind < 0.4:
        counts = np.append(1, rng.integers(4, size=days - 1))
        uneven["probability"] = counts / counts.sum()
    if rng.random() < 0.2:
        uneven["move_scale"] = rng.uniform(0.2, 3, y.shape[1])
    return Sample(x, y, x0, rng.choice(["squared", "distance"]).item(), **uneven)


def _model(rng: np.random.Generator, sample: Sample) -> Model:
    kind, gamma = rng.random(), sample.cost_quantile(rng.uniform(0.02, 0.9))
    if kind < 0.3:
        reach = sample.cost_quantile(rng.uniform(0, 0.5)) * _spread(rng, 0.01, 1)
        baselines = (Empirical(), Robust(_spread(rng, 1e-3, 10)), Conditional(gamma), RobustConditional(reach, gamma))
        return baselines[rng.choice(4, p=(0.15, 0.3, 0.15, 0.4))]
    if kind < 0.38:
        return OptimalTransport(classify(sample, 0, gamma, 0).rho_max * rng.uniform(0, 0.99), gamma, 0)
    gamma, eps = rng.choice([0.0, gamma]), rng.choice([0.1, 0.75, 1.0, _spread(rng, 0.01, 1)], p=(0.2, 0.2, 0.05, 0.55))
    move = 0.0 if rng.random() < 0.06 else _spread(rng, 0.003, 20)
    return OptimalTransport(classify(sample, 0, gamma, eps).rho_min + eps * move**2, gamma, eps)


def _constraints(rng: np.random.Generator, assets: int) -> Constraints:
    """Any mixture of the limits. Some contradict each other."""

    def weights() -> dict[int, float]:
        held = rng.permutation(assets)[: rng.integers(1, assets + 1)]
        return dict(zip(held.tolist(), rng.dirichlet(np.full(len(held), 3.0)), strict=True))

    def groups() -> tuple[Group, ...]:
        count = int(rng.integers(2, 6))
        lower, upper = rng.choice([0.0, 0.5]) / count, rng.uniform(1, 2.5) / count
        return Group.from_table(dict(enumerate(rng.permutation(assets) % count)), lower or None, upper)

    options: list[tuple[float, Any]] = [
        (0.5, lambda: {"upper": _spread(rng, 1.02, 12) / assets}),
        (0.1, lambda: {"lower": rng.uniform(0, 0.9) / assets}),
        (0.2, lambda: {"lower": -_spread(rng, 0.02, 1), "gross": rng.uniform(1, 3) if rng.random() < 0.5 else None}),
        (0.25, lambda: {"groups": groups()}),
        (0.2, lambda: {"holdings": weights(), "trading_cost": _spread(rng, 0.01, 1), "holding_periods": 5}),
        (0.3, lambda: {"holdings": weights(), "turnover": _spread(rng, 0.05, 2)}),
        (0.2, lambda: {"benchmark": weights() if rng.random() < 0.7 else assets - 1}),
        (0.15, lambda: {"riskless": [0]}),
        (0.1, lambda: {"total": rng.uniform(0.5, 1.1)}),
        (0.1, lambda: {"excluded": [assets // 2]}),
    ]
    chosen: dict[str, Any] = {}
    for chance, option in options:
        chosen |= option() if rng.random() < chance else {}
    return Constraints(**chosen)


def faults(trial: Trial, found: Solution | OtcoreError, reference: Solution | OtcoreError | None) -> list[str]:
    if isinstance(found, OtcoreError):
        rightly = type(found) is type(reference) and not isinstance(found, SolverError)
        return [] if rightly else [f"refused with {found!r}"]
    if isinstance(reference, OtcoreError) and not isinstance(reference, SolverError):
        return [f"answered, but Clarabel refused with {reference!r}"]
    rules, weights, worst, size = trial.constraints, found.weights, found.worst_case, 1 + abs(found.value)
    play = 1e-7 * size  # what missing a limit by 1e-8 may be worth
    beyond = [limit.beyond(value) for limit, value, _ in rules._measured(weights)]
    checks = {
        "a limit": max([*beyond, abs(weights.sum() - rules.total)]) <= 2e-8,
        "the gap": found.gap <= 1e-6 * size,
    }
    if isinstance(reference, Solution):
        checks["Clarabel's bounds"] = -found.gap - play <= reference.value - found.value <= reference.gap + play
    if not (isinstance(trial.model, Robust) and isinstance(trial.loss, MeanVariance)):
        fees = rules.trades(weights)["cost"].sum() / rules.holding_periods
        attained = trial.loss.expected(worst.returns @ weights - worst.benchmark - fees, worst.probability)
        checks["the worst case"] = abs(attained - found.value) <= found.gap + play
    return [name for name, holds in checks.items() if not holds]


def path_of(found: Solution | OtcoreError) -> str:
    """What gave the answer, or the kind of error. `Solution.solver` alone cannot tell the kernel from Clarabel."""
    if isinstance(found, OtcoreError):
        return type(found).__name__
    return KERNEL if found._by_kernel else FALLBACK


def judge(trial: Trial) -> tuple[str, list[str]]:
    """The path that gave the answer, or the kind of error, and what is wrong with it."""
    found = trial.attempted()
    with patch("otcore.solvers._attempts.kernel", lambda: None):
        reference = trial.solved() if trial.compared or isinstance(found, OtcoreError) else None
    return path_of(found), faults(trial, found, reference)


def passes(title: str, trials: Iterable[Trial]) -> bool:
    """Judge the trials, whose seeds count from 0, and print a table of the outcomes."""
    paths, wrong = Counter[str](), 0
    for seed, trial in enumerate(trials):
        path, found = judge(trial)
        paths[path] += 1
        if found:
            wrong += 1
            print(f"Seed {seed}: {', '.join(found)}", flush=True)
    if not paths:
        return True
    print_head(title, "problems", "share")
    for path, count in ({KERNEL: 0, FALLBACK: 0} | paths | {"wrong": wrong}).items():
        print_row([path, f"{count:,}", f"{count / paths.total():.2%}"])
    return not wrong and paths[FALLBACK] < 0.01 * max(paths[KERNEL] + paths[FALLBACK], 1)


def main() -> None:
    parser = command(__doc__)
    parser.add_argument("--count", type=int, default=20_000, help="how many random problems")
    parser.add_argument("--short-books", type=int, default=1000, help="how many short books, if a market is given")
    options = parser.parse_args()
    if kernel() is None:
        raise SystemExit("There is no kernel to put on trial. The warning above says why.")
    bundled, market = bundled_market(), load(options.market)
    books = range(options.short_books if options.market else 0)
    verdicts = [
        passes("random problems", (draw(seed, bundled) for seed in range(options.count))),
        passes("short books", (draw_short_book(seed, market) for seed in books)),
    ]
    if not all(verdicts):
        raise SystemExit("An answer was wrong, or the kernel left too many problems to Clarabel.")


if __name__ == "__main__":
    main()
