"""How time and memory grow with the data: `python -m benchmarks.scaling ../shared/market`.

The real market has too few days and stocks, so larger samples are drawn from it. Each day is a real day,
resampled with a jittered state. Each asset is a real stock's market exposure plus its own residuals, shuffled.
"""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np

from benchmarks._timing import LOSSES, command, load, print_head, print_row, transport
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


def measure(real: Sample, days: int, assets: int, move: float) -> list[float]:
    """For each loss, the milliseconds and the assets held. Then the peak memory of this whole process in MB."""
    solve(real, transport(real), LOSSES[0])  # loads the libraries
    sample, row = enlarged(real, days, assets, seed=0), []
    for loss in LOSSES:
        began = time.process_time()
        solution = solve(sample, transport(sample, 1, 0.5, move) if move else transport(sample), loss)
        row += [1e3 * (time.process_time() - began), (solution.weights > 1e-6).sum()]
    return [*row, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]


def main() -> None:
    real = load(command(__doc__).parse_args().market).sample("2021-06-01", 504)
    print_head("days × assets", "setting", "OTCMV, ms", "assets held", "OTCMC, ms", "assets held", "peak memory, MB")
    for move, (days, assets) in [*product((0, 10), SIZES), (100, SIZES[-1])]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
            row = pool.submit(measure, real, days, assets, move).result()
        setting = f"`Move({move})`" if move else "the paper's"
        print_row([f"{days:,} × {assets:,}", setting, *(f"{value:,.0f}" for value in row)])


if __name__ == "__main__":
    main()
