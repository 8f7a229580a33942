"""How much each past day counts, and how far each asset's return can be moved."""

import numpy as np
from scipy import linalg

from otcore._checks import Floats
from otcore._probability import decay
from otcore.sample import Sample

_DEGREES = 4.0  # of Student's t: the usual choice for returns
_LEAST_OWN = 0.02  # of an asset's volatility, so that one with a twin is not taken for riskless


def aged(sample: Sample, half_life: float) -> Sample:
    """`sample` with this half-life. Days that were given the probability 0 keep it, and add nothing to an age."""
    recent = sample.changed(half_life=half_life)
    if sample.half_life is not None or sample.probability.all():
        return recent
    probability = np.zeros(len(sample))
    probability[sample._present] = decay(len(sample._present), half_life)
    return sample.changed(probability=probability)


def discounted(scores: Floats, correlation: Floats, probability: Floats) -> Floats:
    """The probabilities πᵢ / (4 + dᵢ²), rescaled: one step towards the covariance of a Student's t distribution.

    dᵢ is the Mahalanobis distance of day i's returns from the mean. Its correlations are shrunk towards 0 by
    m / (m + n), for m assets and n = 1/Σπᵢ² effective days, so it exists with more assets than days.
    """
    size = len(correlation)
    shrinkage = size / (size + 1 / (probability @ probability))
    root = np.linalg.cholesky((1 - shrinkage) * correlation + shrinkage * np.eye(size))
    whitened = linalg.solve_triangular(root, scores.T, lower=True, check_finite=False)
    weights = probability / (_DEGREES + np.einsum("ij,ij->j", whitened, whitened))
    return weights / weights.sum()


def own_risk(volatility: Floats, correlation: Floats) -> Floats:
    """Each asset's volatility times 1 − c², where c is its correlation with its closest peer. 0 if it is constant.

    So a bond is doubted less than a stock, and assets that move almost as one are not pushed towards equal weights.
    With ε = 1 the recommended strategy would minimise the portfolio's volatility plus 0.25·‖σ∘α‖.
    """
    shared = np.square(correlation)
    np.fill_diagonal(shared, 0.0)
    return volatility * np.maximum(1 - shared.max(axis=0), _LEAST_OWN)


def standardised(returns: Floats, probability: Floats) -> tuple[Floats, Floats, Floats]:
    """The returns in deviations from their mean, the deviations, and the correlations. A constant column gives 0."""
    shifted = returns - returns[probability.argmax()]  # so that rounding leaves a constant column no variance
    centred = shifted - probability @ shifted
    volatility = np.sqrt(probability @ np.square(centred))
    scores = centred / np.where(volatility > 0, volatility, np.inf)
    root = scores * np.sqrt(probability)[:, None]  # a product with its own transpose takes half the time
    return scores, volatility, root.T @ root
