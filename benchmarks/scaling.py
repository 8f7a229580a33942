"""How time and memory grow with the data: `python -m benchmarks.scaling ../shared/market`.

The real market has too few days and stocks, so larger samples are drawn from it. Each day is a real day,
resampled with a jittered state. Each asset is a real stock's market exposure plus its own residuals, shuffled.
"""

import argparse
import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.solve import LOSSES, load, milliseconds, transport
from otcore import Sample, solve

SIZES = ((504, 50), (5040, 50), (504, 2000), (5040, 2000))


def enlarged(real: Sample, days: int, assets: int, seed: int) -> Sample:
    rng = np.random.default_rng(seed)
    returns, rows = real.returns.to_numpy(), rng.integers(len(real), size=days)
    index = returns.mean(axis=1)
    exposure = index @ returns / (index @ index)
    residuals = returns - np.outer(index, exposure)
    stocks = rng.integers(returns.shape[1], size=assets)
    drawn = np.outer(index[rows], exposure[stocks]) + residuals[rng.integers(len(real), size=(days, assets)), stocks]
    states = real.covariates.to_numpy()[rows] + 0.1 * rng.normal(size=(days, len(real.x0)))
    return Sample(states, drawn, real.x0.to_numpy())


def measure(real: Sample, days: int, assets: int) -> list[float]:
    """Milliseconds for each loss, and the peak memory of this whole process in MB."""
    times = []
    with threadpool_limits(1):
        for seed in range(3):
            sample = enlarged(real, days, assets, seed)
            times.append([milliseconds([partial(solve, sample, transport(sample), loss)]) for loss in LOSSES])
            del sample
    return [*np.mean(times, axis=0), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market", type=Path, help="a folder with stocks.csv.gz and side_information.csv")
    real = load(parser.parse_args().market).sample("2021-06-01")
    print("| days × assets | data | OTCMV, ms | OTCMC, ms | peak memory, MB |\n|---|---:|---:|---:|---:|")
    first: list[float] = []
    for days, assets in SIZES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            row = pool.submit(measure, real, days, assets).result()
        first = first or row
        cells = " | ".join(f"{value:.0f} ({value / unit:.1f}×)" for value, unit in zip(row, first, strict=True))
        print(f"| {days:,} × {assets:,} | {days * assets / np.prod(SIZES[0]):.0f}× | {cells} |")


if __name__ == "__main__":
    main()
