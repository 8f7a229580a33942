"""The solver against the paper's printed programs: `python -m benchmarks.solve ../shared/market`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks._timing import LOSSES, command, compared, load, milliseconds, pools, print_head, print_row, transport
from benchmarks.printed import printed_value
from otcore import Loss, OptimalTransport, Sample, solve

SWEEP = np.geomspace(1.1, 2.0, 21)  # multiples of ρ_min; the first is the cold start
REPEATS = 3


def cold(sample: Sample, loss: Loss) -> tuple[float, float]:
    """Milliseconds of the printed program and of `solve`, which gets a sample that it has not seen each time."""
    model, copies = transport(sample), [sample.changed() for _ in range(REPEATS)]
    slow = milliseconds([partial(printed_value, sample, model, loss)], 1 if len(sample.assets) > 100 else REPEATS)
    return slow, milliseconds([lambda: solve(copies.pop(), model, loss)], REPEATS)


def sweep(sample: Sample, loss: Loss) -> tuple[float, float]:
    """Milliseconds a step. The printed program, which gains nothing from a neighbour, takes every fifth."""
    first, *steps = (transport(sample, multiple) for multiple in SWEEP)
    start = solve(sample, first, loss)

    def run() -> None:
        solution = start
        for model in steps:
            solution = solve(sample, model, loss, start=solution)

    slow = milliseconds([partial(printed_value, sample, model, loss) for model in steps[2::5]], 1)
    return slow, milliseconds([run], REPEATS) / len(steps)


def main() -> None:
    parser = command(__doc__)
    parser.add_argument("--dates", type=int, default=2, help="how many samples of all assets; thrice as many of 50")
    options = parser.parse_args()
    samples = pools(load(options.market), options.dates)
    rows: list[tuple[int, str, Callable[[Sample, Loss], tuple[float, float]]]]
    rows = [*((size, "cold", cold) for size in samples), (min(samples), "a step of a sweep", sweep)]
    print_head("ms a solve: printed → otcore", *map(OptimalTransport.label, LOSSES))
    with threadpool_limits(1):
        for size, name, timed in rows:
            times = (np.mean([timed(sample, loss) for sample in samples[size]], axis=0) for loss in LOSSES)
            print_row([f"{size} assets, {name}", *(compared(*each) for each in times)])


if __name__ == "__main__":
    main()
