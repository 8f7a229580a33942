"""Solve times under a bounded support, on 20 assets and 504 days: `python -m benchmarks.support`."""

from functools import partial

from benchmarks._timing import LOSSES, milliseconds
from otcore import Ellipsoid, OptimalTransport, classify, solve
from otcore.market import bundled_market

DATES = ("2008-10-01", "2015-06-01", "2021-06-01")
SLACKS = (0.01, 1.0, 30.0, 1000.0)  # ρ − ρ_min, from the first shortcut through the semidefinite program to the second


def main() -> None:
    market = bundled_market()
    print("| ε | slowest OTCMV, s | slowest OTCMC, s |\n|---|---:|---:|")
    for eps in (0.0, 0.1, 0.5, 1.0):
        problems = []
        for sample in map(market.sample, DATES):
            least, support = classify(sample, 0, 0, eps).rho_min, Ellipsoid.around(sample.returns, margin=0)
            problems += [(sample, OptimalTransport(least + slack, 0, eps, support)) for slack in SLACKS]
        slowest = [max(milliseconds([partial(solve, *each, loss)], 1) for each in problems) for loss in LOSSES]
        print(f"| {eps:g} | " + " | ".join(f"{time / 1e3:.2f}" for time in slowest) + " |", flush=True)


if __name__ == "__main__":
    main()
