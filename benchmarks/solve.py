"""The direct path's speed, as ratios within one run: `python -m benchmarks.solve ../shared/market`."""

import argparse
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.printed import printed_value
from otcore import (
    Conditional,
    Constraints,
    Empirical,
    Loss,
    MeanCVaR,
    MeanVariance,
    Model,
    OptimalTransport,
    Robust,
    RobustConditional,
    Sample,
    classify,
    solve,
)
from otcore.market import Market

LOSSES = (MeanVariance(5), MeanCVaR(5))
SWEEP = np.geomspace(1.1, 2.0, 21)  # multiples of ρ_min; the first is the cold start


def samples(market: Market, assets: int, count: int) -> list[Sample]:
    """Seeded pools on seeded days of 2019 to 2022."""
    rng = np.random.default_rng(assets)
    dates = market.dates[(market.dates >= "2019") & (market.dates < "2023")]
    pools = (market.assets[rng.choice(len(market.assets), assets, replace=False)] for _ in range(count))
    return [market.sample(dates[rng.integers(len(dates))], assets=pool) for pool in pools]


def transport(sample: Sample, multiple: float = 1.1) -> OptimalTransport:
    return OptimalTransport(multiple * classify(sample, 0, 0, 0.1).rho_min, 0, 0.1)


def milliseconds(calls: Sequence[Callable[[], object]], repeats: int = 3) -> float:
    """The mean over `calls` of each one's least CPU time."""

    def once(call: Callable[[], object]) -> float:
        began = time.process_time()
        call()
        return time.process_time() - began

    return 1e3 * float(np.mean([min(once(call) for _ in range(repeats)) for call in calls]))


def sweep(sample: Sample, loss: Loss) -> Callable[[], None]:
    first, *steps = (transport(sample, multiple) for multiple in SWEEP)
    start = solve(sample, first, loss)

    def run() -> None:
        solution = start
        for model in steps:
            solution = solve(sample, model, loss, start=solution)

    return run


def against_the_paper(pools: dict[int, list[Sample]]) -> None:
    print("| case | loss | printed, ms | direct, ms | ratio |\n|---|---|---:|---:|---:|")
    for loss in LOSSES:
        name = OptimalTransport.label(loss)
        for assets, group in pools.items():
            slow = milliseconds([partial(printed_value, s, transport(s), loss) for s in group], 1 + 2 * (assets < 100))
            fast = milliseconds([partial(solve, s, transport(s), loss) for s in group])
            print(f"| {assets} assets, cold | {name} | {slow:.0f} | {fast:.1f} | {slow / fast:.0f}× |")
        steps = [partial(printed_value, s, transport(s, multiple), loss) for s in pools[50] for multiple in SWEEP[3::5]]
        slow, fast = milliseconds(steps, 1), milliseconds([sweep(s, loss) for s in pools[50]]) / (len(SWEEP) - 1)
        print(f"| 50 assets, a step of a sweep | {name} | {slow:.0f} | {fast:.1f} | {slow / fast:.0f}× |")


def against_transport(pools: dict[int, list[Sample]]) -> None:
    def tenth(sample: Sample) -> float:
        return sample.cost_quantile(0.1)

    cases: dict[str, tuple[Callable[[Sample], Model], float | None]] = {
        "MV, MC": (lambda _: Empirical(), None),
        "DRMV, DRMC": (lambda _: Robust(0.1), None),
        "CMV, CMC": (lambda s: Conditional(tenth(s)), None),
        "DRCMV, DRCMC": (lambda s: RobustConditional(tenth(s), tenth(s)), None),
        "OT, cap 10 %": (transport, 0.1),
        "OT, cap 5 %": (transport, 0.05),
    }

    def time_of(model: Callable[[Sample], Model], cap: float | None, group: list[Sample], loss: Loss) -> float:
        constraints = Constraints(upper=cap) if cap else None
        return milliseconds([partial(solve, s, model(s), loss, constraints) for s in group])

    columns = [(group, loss) for group in pools.values() for loss in LOSSES]
    titles = [f"{assets} assets, {name}" for assets in pools for name in ("variance", "CVaR")]
    print("\n| time over OT's | " + " | ".join(titles) + " |\n|---|" + "---:|" * len(titles))
    units = [time_of(transport, None, *column) for column in columns]
    for name, case in cases.items():
        ratios = (time_of(*case, *column) / unit for column, unit in zip(columns, units, strict=True))
        print(f"| {name} | " + " | ".join(f"{ratio:.1f}" for ratio in ratios) + " |")


def load(folder: Path) -> Market:
    prices, side = (
        pd.read_csv(folder / name, index_col=0, parse_dates=True) for name in ("stocks.csv.gz", "side_information.csv")
    )
    return Market.from_prices(prices, side)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market", type=Path, help="a folder with stocks.csv.gz and side_information.csv")
    market = load(parser.parse_args().market)
    pools = {50: samples(market, 50, 12), 399: samples(market, 399, 6)}
    with threadpool_limits(1):
        against_the_paper(pools)
        against_transport(pools)


if __name__ == "__main__":
    main()
