"""The adversary's distribution, read off a certificate."""

import numpy as np
import pandas as pd

from otcore import _fiber
from otcore.models import Model
from otcore.sample import Sample
from otcore.solvers._ambiguity import Ambiguity
from otcore.solvers._program import Outcome
from otcore.solvers._results import WorstCase
from otcore.solvers._risks import NEGLIGIBLE
from otcore.solvers._universe import Universe


def worst_case_of(sample: Sample, model: Model, universe: Universe, game: Ambiguity, outcome: Outcome) -> WorstCase:
    """The atoms of the outcome's witness: a distribution that attains the supremum of Theorem 4.4."""
    witness, scale = outcome.witness, universe.move_scale
    reach = np.square(outcome.steps).reshape(*witness.probability.shape, -1).sum(axis=2)
    day, piece = np.nonzero((witness.probability * (1 + reach)).T > NEGLIGIBLE)  # a sliver counts if it goes far
    source, probability, steps = game.days[day], witness.probability[piece, day], outcome.steps[piece, day]
    moves = steps if outcome.direction is None else np.outer(steps, outcome.direction)
    moved = universe.returns[source] + moves
    share, stretch = np.zeros(len(sample)), game.frequency / sample._frequency[game.days]  # 1, unless days count alike
    share[game.days] = 0.0 if game.ignores_data else witness.shares * stretch / stretch.max()
    mass = float(sample._frequency @ share) / len(sample)
    signed = _fiber.signed_costs(sample, model.gamma) if hasattr(model, "gamma") else np.zeros(len(sample))
    return WorstCase(
        source=source,
        probability=probability / probability.sum(),
        returns=pd.DataFrame(moved[:, : len(sample.assets)], sample.returns.index[source], sample.assets),
        fiber_mass=mass,
        share=share,
        pulling=float(sample.probability @ (share * np.maximum(signed, 0.0))),
        pushing=float(sample.probability @ ((1 - share) * np.maximum(-signed, 0.0))),
        moving=mass * float(probability @ np.square(moves[:, scale > 0] / scale[scale > 0]).sum(axis=1)),
        benchmark=moved @ universe.benchmark,
    )
