"""What a solution tells the user about its data, and about an answer that may come as a surprise."""

from collections.abc import Iterator

import numpy as np

from otcore._checks import Floats, listed
from otcore.sample import Sample
from otcore.solvers._universe import Universe

_SAME = 5e-4  # weights that differ by less look alike in a table


class BenchmarkNote(str):
    """The note that a portfolio equals its benchmark. Whoever shows it can offer to use that for comparison only."""


def notes_on_filling(sample: Sample) -> Iterator[str]:
    """Which assets have estimated returns, and how many real ones each has."""
    if sample.filled:
        own = [f"{asset} has {len(sample) - count}" for asset, count in sample.filled.items()]
        yield (
            f"Of the window's {len(sample)} {sample.period}s of returns, {listed(own, 20)}. "
            "The missing returns were filled in with estimates from the other assets."
        )


def notes_on_benchmark(universe: Universe, weights: Floats, chosen: bool) -> Iterator[str]:
    """Why the `weights` equal the benchmark, if they do and were `chosen` with regard to it."""
    if chosen and universe.benchmark.any() and np.abs(weights - universe.benchmark).max() < _SAME:
        yield BenchmarkNote(
            "The portfolio equals its benchmark. Risk is measured against the benchmark, so holding it is riskless, "
            "and no estimated return outweighs the risk of departing from it. To minimise total risk instead, use the "
            "benchmark for comparison only. To take active positions, raise η or lower ρ."
        )
