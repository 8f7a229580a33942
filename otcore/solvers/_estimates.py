"""What the rivals estimate from the days, and how a covariance becomes a problem that the solver already knows."""

from dataclasses import replace

import numpy as np

from otcore._checks import Floats
from otcore._probability import decay
from otcore.models import ExponentiallyWeighted, LedoitWolf
from otcore.solvers._ambiguity import fixed_days
from otcore.solvers._program import Problem
from otcore.solvers._risks import Variance


def volatilities(problem: Problem) -> Floats:
    """Each asset's standard deviation over that of the most volatile, kept above 0."""
    centred, chance = _centred(problem)
    deviations = np.sqrt(chance @ np.square(centred))
    return np.maximum(deviations / (deviations.max() or 1.0), 1e-9)


def shrunk_covariance(problem: Problem, model: LedoitWolf) -> Floats:
    """Ledoit and Wolf's (2004) blend of the covariance S and a multiple of the identity. Riskless assets keep S."""
    centred, chance = _centred(problem)
    covariance, risky = _moments(centred, chance), np.flatnonzero(problem.move_scale)
    if not len(risky):
        return covariance
    block, days = covariance[np.ix_(risky, risky)], centred[:, risky]
    level, size = block.trace() / len(risky), np.square(block).sum()
    distance = size - len(risky) * level**2
    # Σ πᵢ²·‖yᵢyᵢᵀ − S‖² estimates the squared error of S. For equal days its middle term needs no product.
    along = size if chance.min() == chance.max() else ((days @ block) * days).sum(axis=1)
    error = np.square(chance) @ (np.square(np.square(days).sum(axis=1)) - 2 * along + size)
    shrinkage = np.clip(error / distance, 0.0, 1.0) if distance > 0 else 0.0
    covariance[np.ix_(risky, risky)] = (1 - shrinkage) * block + shrinkage * level * np.eye(len(risky))
    return covariance


def decayed_moments(problem: Problem, model: ExponentiallyWeighted) -> Floats:
    """Σ wᵢ·yᵢyᵢᵀ, with the model's own half-life in place of the sample's probabilities."""
    weights = decay(len(problem.returns), model.half_life)
    return _moments(problem.returns, weights / weights.sum())


def least_variance(problem: Problem, covariance: Floats) -> Problem:
    """The empirical problem at η = 0, on m + 1 made-up days that have mean 0 and exactly this `covariance`."""
    size = len(covariance) + 1
    root = np.zeros((size, size - 1))
    root[:-1] = np.linalg.cholesky(covariance + np.diag(1e-11 * covariance.diagonal() + 1e-30)).T
    mirror = np.full(size, -(size**-0.5))  # the reflection that takes the last, empty row to the mean
    mirror[-1] += 1
    days = np.sqrt(size) * (root - np.outer(mirror, mirror @ root / mirror[-1]))
    return replace(problem, returns=days, game=fixed_days(np.arange(size), np.ones(size)), risk=Variance(0.0))


def _centred(problem: Problem) -> tuple[Floats, Floats]:
    chance = problem.game.chance(problem.game.base)
    return problem.returns - chance @ problem.returns, chance


def _moments(days: Floats, chance: Floats) -> Floats:
    root = days * np.sqrt(chance)[:, None]
    return root.T @ root
