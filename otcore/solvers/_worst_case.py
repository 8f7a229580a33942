"""The adversary's distribution, read off a certificate."""

import numpy as np
import pandas as pd

from otcore import _fiber
from otcore._checks import Floats, Ints
from otcore.models import Model, OptimalTransport, RobustConditional
from otcore.sample import Sample
from otcore.solvers._results import WorstCase
from otcore.solvers._risks import Witness

_NEGLIGIBLE = 1e-13


def worst_case_of(
    sample: Sample, model: Model, days: Ints, witness: Witness, steps: Floats, direction: Floats | None
) -> WorstCase:
    """The witness's atoms. They move by `steps` along `direction`, or by `steps` itself where that is None."""
    day, piece = np.nonzero(witness.probability.T > _NEGLIGIBLE)
    source, probability = days[day], witness.probability[piece, day]
    moves = steps[piece, day] if direction is None else np.outer(steps[piece, day], direction)
    share = np.zeros(len(sample))
    share[days] = witness.shares
    mass = float(share.mean())
    signed = np.zeros(len(sample))
    if isinstance(model, OptimalTransport | RobustConditional):
        signed = _fiber.signed_costs(sample, model.gamma)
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
