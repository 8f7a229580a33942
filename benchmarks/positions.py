"""At most 15 positions of at least 2 %: `python -m benchmarks.positions ../shared/market --skfolio VENV/bin/python`.

The first table sets minimum variance against skfolio with SCIP, which needs `pip install skfolio pyscipopt` in a venv
of its own. The second shows what the quick and the full search give up against one with ten times the budget.
"""

import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

from benchmarks._timing import command, load, print_head, print_row
from benchmarks.release import Worker, worker
from otcore import Constraints, Empirical, MeanCVaR, MeanVariance, Sample, Solution, Strategy
from otcore.market import Market
from otcore.solvers._few_positions import FULL_SEARCH

RULES: dict[str, Any] = {"upper": 0.15, "max_positions": 15, "min_position": 0.02}
LEAST_VARIANCE = Strategy(Empirical(), MeanVariance(0), window=504, constraints=Constraints(**RULES))
SECONDS = 60  # SCIP's limit


def timed(strategy: Strategy, sample: Sample, search: str | int = "full") -> tuple[float, Solution]:
    began = time.process_time()
    solution = strategy.solve(sample, search=search)
    return time.process_time() - began, solution


def sizes(market: Market) -> list[int]:
    return sorted({min(150, len(market.assets)), len(market.assets)})


def against_scip(market: Market, dates: list[str], scip: Worker) -> None:
    print_head("stocks, date", "variance: SCIP", "otcore", "difference", "otcore's bound", "seconds: SCIP → otcore")
    for size, date in product(sizes(market), dates):
        sample = LEAST_VARIANCE.varied(assets=market.assets[:size]).sample(market, date)
        milliseconds, theirs = scip({"returns": sample.returns.to_numpy(), "rules": RULES, "seconds": SECONDS})
        seconds, ours = timed(LEAST_VARIANCE, sample)
        values = f"{theirs:.6f}", f"{ours.value:.6f}", f"{100 * (ours.value / theirs - 1):+z.2f} %"
        bound = "proved" if ours.proved else f"{ours.value - ours.gap:.6f}"
        times = f"{milliseconds / 1e3:.1f} → {seconds:.2f} ({milliseconds / 1e3 / seconds:.0f}×)"
        print_row([f"{size}, {date}", *values, bound, times])


def mandates(assets: list[Any]) -> Iterator[tuple[str, Strategy]]:
    def varied(strategy: Strategy, **more: Any) -> Strategy:
        return strategy.varied(window=504, assets=assets, constraints=Constraints(**RULES, **more))

    yield "minimum variance", varied(LEAST_VARIANCE)
    yield "minimum CVaR", varied(LEAST_VARIANCE.varied(loss=MeanCVaR(0)))
    yield "recommended", varied(Strategy.recommended())
    yield "recommended, 130/30", varied(Strategy.recommended(), lower=-0.1, gross=1.6)
    yield "tracking equal weights", varied(LEAST_VARIANCE, benchmark=dict.fromkeys(assets, 1 / len(assets)))


def against_a_longer_search(market: Market, dates: list[str]) -> None:
    rows: dict[str, list[list[float]]] = {}
    for size, date in product(sizes(market), dates):
        for name, strategy in mandates(list(market.assets[:size])):
            sample = strategy.sample(market, date)
            quick, full, long = (timed(strategy, sample, search) for search in ("quick", "full", 10 * FULL_SEARCH))
            excess = [100 * (found.value / long[1].value - 1) for _, found in (quick, full)]
            rows.setdefault(name, []).append([*excess, 100 * full[1].gap / full[1].value, quick[0], full[0]])
    print_head("the worst case of each", "quick: excess, %", "full: excess, %", "full: gap, %", "quick, s", "full, s")
    for name, found in rows.items():
        print_row([name, *(f"{max(column):z.2f}" for column in zip(*found, strict=True))])


def main() -> None:
    parser = command(__doc__)
    parser.add_argument("--dates", nargs="+", default=["2017-06-30", "2020-06-30", "2021-06-30"])
    parser.add_argument("--skfolio", type=Path, help="the python of a venv that has skfolio and pyscipopt")
    parser.add_argument("--longer", action="store_true", help="also compare with a longer search")
    options = parser.parse_args()
    market = load(options.market)
    LEAST_VARIANCE.decide(market, options.dates[0], search="quick")  # loads the kernel
    if options.skfolio:
        with worker(options.skfolio, None, "scip") as scip:
            against_scip(market, options.dates, scip)
    if options.longer or not options.skfolio:
        against_a_longer_search(market, options.dates)


if __name__ == "__main__":
    main()
