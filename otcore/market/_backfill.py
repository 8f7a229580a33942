"""The missing past of recently listed assets, estimated from the assets that have all of it."""

import numpy as np
from scipy import linalg

from otcore._checks import Floats

_FACTORS = 3
_RETURNS_PER_FACTOR = 5  # a very short history is regressed on fewer factors


def backfilled(returns: Floats) -> Floats:
    """`returns` (periods, assets) with every NaN filled. At least one column must be complete.

    Each short column is regressed, on the periods that it has, on a constant and the first three principal
    components of the complete columns. A missing return is the fitted value plus one of the column's own residuals,
    which are taken in turn. So the asset takes part in the market's earlier crises and keeps its own risk, and
    nothing is random. Columns with the same gaps take the residuals of the same periods, which keeps their
    correlation.

    Examples
    --------
    >>> index = np.array([-8.0, 1, -1, 2, 0, 3])
    >>> backfilled(np.column_stack([index, [np.nan, *(2 * index[1:])]]))[0].round(6).tolist()
    [-8.0, -16.0]
    """
    missing = np.isnan(returns)
    short = missing.any(axis=0)
    factors = np.column_stack([np.ones(len(returns)), _components(returns[:, ~short])])
    filled = returns.copy()
    for column in np.flatnonzero(short):
        gaps = missing[:, column]
        own = returns[~gaps, column]
        terms = factors[:, : 1 + len(own) // _RETURNS_PER_FACTOR]
        loadings, _, rank, _ = np.linalg.lstsq(terms[~gaps], own)
        # Residuals are smaller than the errors behind them, by the degrees of freedom that the fit used up.
        residuals = (own - terms[~gaps] @ loadings) * np.sqrt(len(own) / (len(own) - rank))
        filled[gaps, column] = terms[gaps] @ loadings + np.resize(residuals, gaps.sum())
    return filled


def _components(returns: Floats) -> Floats:
    """The leading principal components of the standardised `returns`, largest first, each with variance 1."""
    centred = returns[:, np.ptp(returns, axis=0) > 0]
    centred = centred - centred.mean(axis=0)
    scores, size = centred / centred.std(axis=0), centred.shape[1]
    if not size:
        return scores
    variances, vectors = linalg.eigh(
        scores.T @ scores / len(scores), subset_by_index=[max(size - _FACTORS, 0), size - 1]
    )
    real = variances > 1e-10 * size
    return (scores @ (vectors[:, real] / np.sqrt(variances[real])))[:, ::-1]
