"""The adversary's distribution, read off a certificate."""

import numpy as np
import pandas as pd

from otcore import _fiber
from otcore.models import Model
from otcore.sample import Sample
from otcore.solvers._ambiguity import Ambiguity
from otcore.solvers._program import Outcome
from otcore.solvers._results import WorstCase

_NEGLIGIBLE = 1e-13


def worst_case_of(sample: Sample, model: Model, game: Ambiguity, outcome: Outcome) -> WorstCase:
    """The atoms of the outcome's witness."""
    days, witness, steps, direction = game.days, outcome.witness, outcome.steps, outcome.direction
    day, piece = np.nonzero(witness.probability.T > _NEGLIGIBLE)
    source, probability = days[day], witness.probability[piece, day]
    moves = steps[piece, day] if direction is None else np.outer(steps[piece, day], direction)
    share = np.zeros(len(sample))
    share[days] = 0.0 if game.ignores_data else witness.shares
    mass = float(share.mean())
    signed = _fiber.signed_costs(sample, model.gamma) if hasattr(model, "gamma") else np.zeros(len(sample))
    return WorstCase(
        source=source,
        probability=probability / probability.sum(),
        returns=pd.DataFrame(sample._y[source] + moves, sample.returns.index[source], sample.assets),
        fiber_mass=mass,
        share=share,
        pulling=float(np.mean(share * np.maximum(signed, 0.0))),
        pushing=float(np.mean((1 - share) * np.maximum(-signed, 0.0))),
        moving=mass * float(probability @ np.square(moves).sum(axis=1)),
    )
