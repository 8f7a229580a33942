"""What the solver's benchmarks share: the data, seeded samples, and a clock that other work does not disturb."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from otcore import Loss, MeanCVaR, MeanVariance, OptimalTransport, Sample, classify
from otcore.market import Market, bundled_market

LOSSES: tuple[Loss, Loss] = (MeanVariance(5), MeanCVaR(5))


def command(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    about = "a folder with stocks.csv.gz and side_information.csv; by default the bundled data"
    parser.add_argument("market", type=Path, nargs="?", help=about)
    return parser


def load(folder: Path | None) -> Market:
    if folder is None:
        return bundled_market()
    prices, side = (
        pd.read_csv(folder / name, index_col=0, parse_dates=True) for name in ("stocks.csv.gz", "side_information.csv")
    )
    return Market.from_prices(prices, side)


def pools(market: Market, dates: int) -> dict[int, list[Sample]]:
    """Samples of 504 days on seeded dates of 2019 to 2022: `dates` of all assets, and thrice as many of at most 50."""
    days, size = market.dates[(market.dates >= "2019") & (market.dates < "2023")], len(market.assets)
    found = {}
    for assets, count in {min(size, 50): 3 * dates, size: dates if size > 50 else 3 * dates}.items():
        rng = np.random.default_rng(assets)
        chosen = (market.assets[rng.choice(size, assets, replace=False)] for _ in range(count))
        found[assets] = [market.sample(days[rng.integers(len(days))], 504, assets=pool) for pool in chosen]
    return found


def transport(sample: Sample, multiple: float = 1.1, eps: float = 0.1, move: float = 0.0) -> OptimalTransport:
    """ρ = multiple·ρ_min + ε·move², at γ = 0."""
    return OptimalTransport(multiple * classify(sample, 0, 0, eps).rho_min + eps * move**2, 0, eps)


def milliseconds(calls: Sequence[Callable[[], object]], repeats: int = 3) -> float:
    """The mean over `calls` of each one's least CPU time."""

    def once(call: Callable[[], object]) -> float:
        began = time.process_time()
        call()
        return time.process_time() - began

    return 1e3 * float(np.mean([min(once(call) for _ in range(repeats)) for call in calls]))


def print_head(*titles: str) -> None:
    print(f"\n| {' | '.join(titles)} |\n|---|" + "---:|" * (len(titles) - 1))


def print_row(cells: Iterable[object]) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def compared(slow: float, fast: float) -> str:
    """Such as "180 → 2.1 (86×)"."""
    return "{} → {} ({}×)".format(*(f"{x:,.0f}" if x >= 9.95 else f"{x:.1f}" for x in (slow, fast, slow / fast)))
