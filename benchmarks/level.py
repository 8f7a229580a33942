"""How often each test finds a difference between models that are equally good, and how often one that is real.

    python benchmarks/level.py [--runs 2000]

Six exchangeable portfolios are judged on 504 blocks of 60 days, as in the paper's experiment.
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from otcore._checks import Floats
from otcore.evaluation.significance import _newey_west, paired_tests

DAYS, HORIZON, MODELS, ETA, LEVEL = 504, 60, 6, 5.0, 0.05


def returns(rng: np.random.Generator, periods: int, clustered: bool) -> Floats:
    """A common factor plus a part of each portfolio's own: normal, or Student's t(5) with GARCH(1, 1) volatility."""
    if not clustered:
        shocks = rng.standard_normal((periods, MODELS + 1))
        return 0.9 * shocks[:, :1] + 0.4 * shocks[:, 1:]
    shocks = rng.standard_t(5, (periods, MODELS + 1)) * np.sqrt(3 / 5)
    variance = 1.0
    for row in shocks:
        row *= np.sqrt(variance)
        variance = 0.02 + 0.1 * row[0] ** 2 + 0.88 * variance
    return 0.9 * shocks[:, :1] + 0.4 * shocks[:, 1:]


def block_losses(rng: np.random.Generator, clustered: bool = False, step: int = 1, edge: float = 0.0) -> pd.DataFrame:
    """Mean-variance losses of blocks that start `step` days apart. The first portfolio earns `edge` % a day more."""
    series = returns(rng, (DAYS - 1) * step + HORIZON, clustered)
    series[:, 0] += edge
    blocks = sliding_window_view(series, HORIZON, axis=0)[::step]
    return pd.DataFrame(blocks.var(axis=2) - ETA * blocks.mean(axis=2), columns=list("ABCDEF"))


def rejections(losses: pd.DataFrame, overlap: float) -> dict[str, float]:
    """The share of the five comparisons that each test rejects at 5 %, and whether the corrected one rejects any."""
    tests = paired_tests(losses, "A", overlap)
    gaps = losses[tests.index].sub(losses["A"], axis=0).to_numpy().T
    plain = np.array([gap.mean() / np.sqrt(_newey_west(gap, int(overlap))) for gap in gaps])
    return {
        "sign test, one-sided": (tests["p_plus"] < LEVEL).mean(),
        "plain Newey–West": (2 * stats.norm.sf(np.abs(plain)) < LEVEL).mean(),
        "calibrated": (tests["p_value"] < LEVEL).mean(),
        "calibrated and corrected, any of five": (tests["p_corrected"] < LEVEL).any(),
    }


def rates(runs: int, clustered: bool = False, step: int = 1, edge: float = 0.0) -> pd.Series:
    rng = np.random.default_rng(0)
    draws = (block_losses(rng, clustered, step, edge) for _ in range(runs))
    return pd.DataFrame([rejections(losses, HORIZON / step) for losses in draws]).mean()


def lines(runs: int) -> Iterator[str]:
    cases = {
        "no difference, separate blocks": (False, HORIZON, 0.0),
        "no difference, overlapping blocks": (False, 1, 0.0),
        "the same, with heavy tails and clustered volatility": (True, 1, 0.0),
        "a real edge of 0.1 % a day, overlapping blocks": (False, 1, 0.1),
    }
    for index, (name, case) in enumerate(cases.items()):
        row = rates(runs, *case)
        if not index:
            yield f"| case | {' | '.join(row.index)} |\n|---|{'---:|' * len(row)}"
        yield f"| {name} | {' | '.join(f'{100 * rate:.1f} %' for rate in row)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=2000)
    for line in lines(parser.parse_args().runs):
        print(line, flush=True)
