"""Find covariates that know the next return, which no honest one does.

Each covariate's level and change is rank-correlated with the returns one, two and three periods later, of each asset
and of their average. A correlation above 0.3 is reported if noise would reach it, among all of that covariate's, less
than once in 10,000 times. Assets with an autocorrelation above 0.3, such as cash, are passed over.
"""

from statistics import NormalDist

import numpy as np
import pandas as pd

from otcore._checks import Floats

_LEADS = (1, 2, 3)
_PLAUSIBLE = 0.3  # a rank correlation with the next return that a market could leave standing
_CHANCE = 1e-4  # of a false alarm from independent noise, over all the correlations of one covariate
_SMOOTH = 0.3  # a return with this much autocorrelation is predictable in truth, as that of cash is


def warnings(returns: pd.DataFrame, covariates: pd.DataFrame, period: str) -> list[str]:
    """A sentence for each covariate whose level or change predicts a later return implausibly well."""
    names = ["the assets' average", *map(str, returns.columns)]
    y = _scores(pd.concat([returns.mean(axis=1), returns], axis=1))
    lively = np.abs(np.nansum(y[1:] * y[:-1], axis=0)) < _SMOOTH * np.nansum(y * y, axis=0)
    x = _scores(pd.concat([covariates, covariates.diff()], axis=1))
    pairs = [_correlations(x[:-lead], y[lead:]) for lead in _LEADS]
    correlation, count = (
        np.reshape(part, (len(_LEADS), 2, covariates.shape[1], -1)) for part in zip(*pairs, strict=True)
    )
    critical = -NormalDist().inv_cdf(_CHANCE / (2 * correlation[:, :, 0].size))
    least = np.maximum(np.tanh(1.03 * critical / np.sqrt(np.maximum(count - 3, 1))), _PLAUSIBLE)
    strength = np.where((np.abs(correlation) > least) & lively & (count >= 10), np.abs(correlation), 0.0)
    found = []
    for at in np.flatnonzero(strength.any(axis=(0, 1, 3))):
        lead, form, asset = np.unravel_index(strength[:, :, at].argmax(), strength[:, :, at].shape)
        when = f"of the next {period}" if _LEADS[lead] == 1 else f"{_LEADS[lead]} {period}s later"
        found.append(
            f"{covariates.columns[at]} predicts the return {when} implausibly well: its {('level', 'change')[form]} "
            f"has a rank correlation of {correlation[lead, form, at, asset]:.2f} with that of {names[asset]}. It may "
            "leak the future, if it was not known at the assets' close. Check its dates and its time zone, or set a "
            "publication lag."
        )
    return found


def _scores(table: pd.DataFrame) -> Floats:
    """Centred ranks, which a few crashes cannot dominate."""
    ranks = table.rank().to_numpy()
    return np.asarray(ranks - (table.count().to_numpy() + 1) / 2)


def _correlations(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The correlation of each column of `x` with each of `y` over the rows that both have, and their number."""
    in_x, in_y, x, y = (~np.isnan(x)).astype(float), (~np.isnan(y)).astype(float), np.nan_to_num(x), np.nan_to_num(y)
    count = in_x.T @ in_y
    with np.errstate(divide="ignore", invalid="ignore"):
        sum_x, sum_y = x.T @ in_y, in_x.T @ y
        spread = ((x * x).T @ in_y - sum_x**2 / count) * (in_x.T @ (y * y) - sum_y**2 / count)
        return np.where(spread > 1e-6, (x.T @ y - sum_x * sum_y / count) / np.sqrt(spread), 0.0), count
