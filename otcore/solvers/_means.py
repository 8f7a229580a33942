"""The user's own expected returns, put in place of the means that a model would estimate."""

import numpy as np

from otcore import _checks
from otcore._checks import Floats
from otcore._probability import decay
from otcore.errors import DataError
from otcore.losses import Loss, MeanVariance
from otcore.models import ExponentiallyWeighted, Model
from otcore.sample import Sample
from otcore.solvers._methods import METHODS
from otcore.solvers._universe import Universe


class IdleMeansNote(str):
    """The note that the expected returns have no effect on the weights."""


def conditioning(sample: Sample, model: Model) -> Floats:
    """Each period's probability among those that `model` conditions on, before the adversary spends anything."""
    model = model.resolved(sample)
    if isinstance(model, ExponentiallyWeighted):
        return (ages := decay(len(sample), model.half_life)) / ages.sum()
    game, chance = METHODS[type(model)].game(sample, model), np.zeros(len(sample))
    chance[game.days] = game.chance(game.base)
    return chance


def with_stated_means(sample: Sample, model: Model) -> Sample:
    """`sample` with each asset's returns shifted, so that their mean under `conditioning` is its expected return.

    A shift changes no variance or correlation, and the adversary then doubts the mean like any other. An asset with
    no expected return keeps its own mean. The result carries no expected returns, since it needs none.
    """
    if not (stated := sample.expected_returns):
        return sample
    if stated.keys().isdisjoint([*sample.assets.tolist(), *sample.unavailable]):
        raise DataError(
            f"The expected returns name {_checks.listed(stated)}, and none of those is among the chosen assets "
            f"({_checks.listed(sample.assets)}). Check the spelling."
        )
    wanted = np.array([stated.get(asset, np.nan) for asset in sample.assets.tolist()]) / sample.periods_per_year
    shift = np.nan_to_num(wanted - conditioning(sample, model) @ sample._y)
    return sample.changed(returns=sample.returns + shift, expected_returns=None)


def notes_on_idle_means(model: Model, loss: Loss) -> tuple[str, ...]:
    """A sentence if expected returns cannot sway this model under this loss."""
    method = METHODS[type(model)]
    if method.sizes or method.root:
        return ("Your expected returns have no effect on the weights, because this model does not use means.",)
    if isinstance(loss, MeanVariance) and not loss.eta:
        return (
            "Your expected returns have no effect on the weights, because with η = 0 the strategy minimises variance "
            "alone. Raise η to use them.",
        )
    return ()


def notes_on_means(sample: Sample, model: Model, loss: Loss, universe: Universe) -> tuple[str, ...]:
    """Whether the expected returns sway the portfolio, which assets lack one, and which names match no asset."""
    if not (stated := sample.expected_returns):
        return ()
    notes: list[str] = [*map(IdleMeansNote, notes_on_idle_means(model, loss))]
    allowed = sample.assets[universe.feasible.usable[: len(sample.assets)]]
    if lacking := [asset for asset in allowed.tolist() if asset not in stated]:
        notes.append(
            f"No expected return is given for {_checks.listed(lacking, 20)}, so the historical mean is used instead."
        )
    known = {*sample.assets.tolist(), *sample.unavailable, *universe.kept}
    if unused := [asset for asset in stated if asset not in known]:
        notes.append(f"Expected returns for names outside the chosen assets are not used: {_checks.listed(unused)}.")
    return tuple(notes)
