"""The missing past of recently listed assets, estimated from the assets that have all of it."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from otcore._checks import Floats

_FACTORS = 3
_RETURNS_PER_FACTOR = 5  # a very short history is regressed on fewer factors
_FEWEST_PEERS = 10  # complete assets, for their loadings to tell what is typical


def backfilled(returns: Floats, spread: Callable[[Floats, Floats], Floats] = np.maximum) -> Floats:
    """`returns` (periods, assets) with every NaN filled. At least one column must be complete.

    Each short column is regressed, on the periods that it has, on a constant and the first three principal
    components of the complete columns. A missing return is the fitted value plus one of the column's own residuals,
    which are taken in turn. So the asset takes part in the market's earlier crises and keeps its own risk, and
    nothing is random. Columns with the same gaps take the residuals of the same periods, which keeps their
    correlation.

    Loadings from a few months are noisy, and an optimiser favours the assets whose loadings came out too low. So, as
    in Vasicek's adjustment of betas, each is shrunk towards the mean of the complete assets' loadings, the more so the
    less precise it is. The prior's variance is the `spread` of two numbers: the variance among the complete assets,
    and the part of the asset's squared distance from their mean that noise does not explain. The larger one is taken,
    so that an asset which is plainly unlike the others keeps its own loading.

    Examples
    --------
    >>> index = np.array([-8.0, 1, -1, 2, 0, 3])
    >>> backfilled(np.column_stack([index, [np.nan, *(2 * index[1:])]]))[0].round(6).tolist()
    [-8.0, -16.0]
    """
    missing = np.isnan(returns)
    short = missing.any(axis=0)
    factors = np.column_stack([np.ones(len(returns)), _components(returns[:, ~short])])
    peers = factors.T @ returns[:, ~short] / len(returns)  # their loadings, since the factors are orthonormal
    filled = returns.copy()
    for column in np.flatnonzero(short):
        gaps = missing[:, column]
        own = returns[~gaps, column]
        used = slice(1 + len(own) // _RETURNS_PER_FACTOR)
        terms = factors[~gaps, used]
        loadings, _, rank, _ = np.linalg.lstsq(terms, own)
        freedom = len(own) - rank
        if peers.shape[1] >= _FEWEST_PEERS:
            noise, typical = np.square(own - terms @ loadings).sum() / freedom, peers[used].mean(axis=1)
            unlike = np.square(loadings - typical) - noise * np.linalg.pinv(terms.T @ terms).diagonal()
            pull = np.sqrt(noise / np.maximum(spread(peers[used].var(axis=1, ddof=1), unlike), 1e-12))
            pull[0] = 0.0  # the constant is left free
            loadings = np.linalg.lstsq(np.vstack([terms, np.diag(pull)]), np.append(own, pull * typical))[0]
        # Residuals are smaller than the errors behind them, by the degrees of freedom that the fit used up.
        residuals = (own - terms @ loadings) * np.sqrt(len(own) / freedom)
        filled[gaps, column] = factors[gaps, used] @ loadings + np.resize(residuals, gaps.sum())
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
