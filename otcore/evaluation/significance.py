"""Whether one model's losses are lower than the others', when the blocks they were measured on overlap."""

import math
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import linalg, special

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError

__all__ = ["paired_tests", "verdict"]

_COLUMNS = ("days", "wins", "p_plus", "p_minus", "difference", "low", "high", "t", "degrees", "p_value", "p_corrected")
_TIE = 1e-9
_FINEST = 600  # the calibration depends on the ratios of its arguments, so a longer series is scaled down


def paired_tests(losses: pd.DataFrame, reference: str, overlap: float, level: float = 0.05) -> pd.DataFrame:
    """Compare the column `reference` of `losses` with each of the others, day by day.

    Parameters
    ----------
    losses : DataFrame, (days, models)
        In date order. A day on which either model of a pair is NaN is left out of that pair.
    overlap
        How many consecutive rows share a return: the length of a block over the spacing of the rows.
    level
        The chance that any of the intervals misses its true mean.

    Returns
    -------
    DataFrame
        A row for each other model. A positive `difference` (its mean loss less the reference's) favours the reference.

        - `days`, `wins`: the pairs, and those in which the reference lost less.
        - `p_plus`, `p_minus`: the paper's one-sided sign tests that the reference is better, and that it is worse.
          They drop ties and treat the days as independent.
        - `t`, `degrees`, `p_value`: a two-sided Newey–West test of the mean difference, calibrated for the overlap.
        - `p_corrected`, `low`, `high`: its p-value and interval, Bonferroni-corrected for the number of rows.

        The Newey–West columns are NaN where the days span fewer than two separate blocks.

    Examples
    --------
    >>> losses = pd.DataFrame({"Ours": [1.0, 2.0, 1.0, 2.0], "Theirs": [2.0, 2.5, 0.5, 3.0]})
    >>> paired_tests(losses, "Ours", overlap=1).loc["Theirs", ["wins", "difference"]].tolist()
    [3.0, 0.5]
    """
    if not isinstance(losses, pd.DataFrame) or not losses.columns.is_unique or reference not in losses.columns:
        raise DataError(f"losses must be a DataFrame with one column for each model, {reference!r} among them.")
    overlap = max(_checks.number(overlap, "The overlap"), 1.0)
    level = _checks.number(level, "The level", low=1e-12, high=0.5)
    others = [name for name in losses.columns if name != reference]
    rows = []
    for name in others:
        differences = _checks.array((losses[name] - losses[reference]).dropna(), f"The losses of {name}", ndim=1)
        differences = np.where(np.abs(differences) > _TIE, differences, 0.0)
        rows.append(_sign_tests(differences) | _mean_test(differences, overlap, level, len(others)))
    return pd.DataFrame(rows, index=pd.Index(others, name="baseline"), columns=list(_COLUMNS))


def verdict(tests: pd.DataFrame, reference: str, level: float = 0.05) -> str:
    """What `paired_tests` show, in a sentence.

    Examples
    --------
    >>> losses = pd.DataFrame({"Ours": [1, 2, 1, 2, 1], "Bad": [9, 9, 8, 9, 9], "Close": [2, 1, 1, 2, 2]})
    >>> verdict(paired_tests(losses, "Ours", overlap=1), "Ours")
    'Ours did clearly better than Bad, and cannot be told apart from Close.'
    """
    tested = tests.dropna(subset="p_corrected")
    if tested.empty:
        return f"There are too few separate blocks to tell {reference} apart from any other."
    sure, ahead = tested["p_corrected"] < level, tested["difference"] > 0
    groups = {"did clearly worse than": sure & ~ahead, "did clearly better than": sure & ahead}
    parts = []
    for words, rows in (groups | {"cannot be told apart from": ~sure}).items():
        if rows.all() and len(rows) > 2:
            parts.append(f"{words} {'each' if sure.any() else 'any'} of the other {len(rows)}")
        elif rows.any():
            parts.append(f"{words} {_joined([str(other) for other in tested.index[rows]])}")
    return f"{reference} {'; '.join(parts[:-1])}{', and ' * (len(parts) > 1)}{parts[-1]}."


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _sign_tests(differences: Floats) -> dict[str, float]:
    wins, untied = int((differences > 0).sum()), np.count_nonzero(differences)
    tails = special.bdtr([untied - wins, wins], untied, 0.5) if len(differences) else (np.nan, np.nan)
    return {"days": len(differences), "wins": wins, "p_plus": tails[0], "p_minus": tails[1]}


def _mean_test(differences: Floats, overlap: float, level: float, comparisons: int) -> dict[str, float]:
    n = len(differences)
    mean = float(differences.mean()) if n else np.nan
    if n < max(2 * overlap, 3):
        return {"difference": mean}
    bandwidth = max(math.ceil(overlap), 1 + int(4 * (n / 100) ** (2 / 9)))
    bias, degrees = _calibration(n, overlap, bandwidth)
    error = math.sqrt(_newey_west(differences, bandwidth) / bias)
    t = mean / error if error else math.copysign(math.inf, mean) if mean else 0.0
    p_value = 2 * float(special.stdtr(degrees, -abs(t)))
    margin = -error * float(special.stdtrit(degrees, level / comparisons / 2))
    return {
        "difference": mean,
        "low": mean - margin,
        "high": mean + margin,
        "t": t,
        "degrees": degrees,
        "p_value": p_value,
        "p_corrected": min(1.0, comparisons * p_value),
    }


def _newey_west(values: Floats, bandwidth: int) -> float:
    """The variance of the mean of `values`, from Bartlett weights that reach zero at the lag `bandwidth`."""
    sums = np.convolve(values - values.mean(), np.ones(bandwidth))  # two values share bandwidth − lag of these
    return float(sums @ sums) / bandwidth / len(values) ** 2


@lru_cache(maxsize=64)
def _calibration(n: int, overlap: float, bandwidth: int) -> tuple[float, float]:
    """The bias factor and the degrees of freedom of `_newey_west` on n overlapping means of independent returns.

    Two years hold only eight separate blocks, so the estimate is too small and far from certain, and normal
    critical values reject too often. It is a quadratic form in the data: match its first two moments to a
    scaled chi-squared (Satterthwaite), and refer the statistic to Student's t.
    """
    size = min(n, _FINEST)
    lags = np.arange(size) * n / size
    covariance = linalg.toeplitz(np.maximum(1 - lags / overlap, 0.0))
    kernel = linalg.toeplitz(np.maximum(1 - lags / bandwidth, 0.0))
    form = (kernel - kernel.mean(axis=0) - kernel.mean(axis=1)[:, None] + kernel.mean()) @ covariance
    return float(form.trace() / covariance.sum()), float(form.trace() ** 2 / (form * form.T).sum())
