"""How time and memory grow with the data: `python -m benchmarks.scaling ../shared/market`.

The real market has too few days and stocks, so larger samples are drawn from it. Each day is a real day,
resampled with a jittered state. Each asset is a real stock's market exposure plus its own residuals, shuffled.
"""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks._timing import LOSSES, command, load, milliseconds, print_head, print_row, transport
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


def measure(real: Sample, days: int, assets: int, dense: bool) -> list[float]:
    """Milliseconds for each loss, and the peak memory of this whole process in MB."""
    solve(real, transport(real), LOSSES[0])  # loads the libraries
    times = []
    with threadpool_limits(1):
        for seed in range(1 if dense else 3):
            sample = enlarged(real, days, assets, seed)
            model = transport(sample, 1, 0.5, 10) if dense else transport(sample)
            times.append([milliseconds([partial(solve, sample, model, loss)], 1 if dense else 3) for loss in LOSSES])
            del sample
    return [*np.mean(times, axis=0), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]


def main() -> None:
    real = load(command(__doc__).parse_args().market).sample("2021-06-01", 504)
    print_head("days × assets", "setting", "OTCMV, ms", "OTCMC, ms", "peak memory, MB")
    for dense, (days, assets) in product((False, True), SIZES):
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            row = pool.submit(measure, real, days, assets, dense).result()
        print_row([f"{days:,} × {assets:,}", "dense" if dense else "sparse", *(f"{value:,.0f}" for value in row)])


if __name__ == "__main__":
    main()
