"""What the comparison models estimate, and how a covariance becomes a problem that the solver already knows."""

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
    """A root of Ledoit and Wolf's (2004) blend of the covariance S and a multiple of the identity.

    Riskless assets keep their variances, and their covariances with the others shrink with the root.
    """
    centred, chance = _centred(problem)
    root, risky = centred * np.sqrt(chance)[:, None], problem.move_scale > 0
    days, count = root if risky.all() else root[:, risky], int(risky.sum())
    if not count:
        return root
    gram = days @ days.T if len(days) < count else days.T @ days  # either has the trace and the norm of S
    level, size = gram.trace() / count, np.vdot(gram, gram)
    distance = size - count * level**2
    # Σ πᵢ²·‖yᵢyᵢᵀ − S‖² estimates the squared error of S. For equal days its middle term needs no product.
    if chance.min() == chance.max():
        along = chance * size
    else:
        along = np.square(gram).sum(axis=1) if len(days) < count else ((days @ gram) * days).sum(axis=1)
    error = (np.square(np.einsum("ij,ij->i", days, days)) - 2 * chance * along + np.square(chance) * size).sum()
    shrinkage = np.clip(error / distance, 0.0, 1.0) if distance > 0 else 0.0
    blend = np.zeros((len(root) + count, len(risky)))
    np.multiply(root, np.where(risky, np.sqrt(1 - shrinkage), 1.0), out=blend[: len(root)])
    blend[len(root) + np.arange(count), risky] = np.sqrt(shrinkage * level)
    return blend


def decayed_moments(problem: Problem, model: ExponentiallyWeighted) -> Floats:
    """A root of Σ wᵢ·yᵢyᵢᵀ, with the model's own half-life in place of the sample's probabilities."""
    weights = decay(len(problem.returns), model.half_life)
    return problem.returns * np.sqrt(weights / weights.sum())[:, None]


def least_variance(problem: Problem, root: Floats) -> Problem:
    """The empirical problem at η = 0, on made-up days that have mean 0 and exactly the covariance rootᵀ·root.

    They are the rows of `root` and an empty one, under the reflection that takes that one to the mean.
    """
    size, sums = len(root) + 1, root.sum(axis=0)
    days = np.empty((size, len(sums)))
    np.multiply(root, np.sqrt(size), out=days[:-1])
    days[:-1] -= sums / (np.sqrt(size) - 1)
    days[-1] = sums
    return replace(problem, returns=days, game=fixed_days(np.arange(size), np.ones(size)), risk=Variance(0.0))


def _centred(problem: Problem) -> tuple[Floats, Floats]:
    chance = problem.game.chance(problem.game.base)
    return problem.returns - chance @ problem.returns, chance
