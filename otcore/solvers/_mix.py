"""The feasible portfolio nearest to a given mix, and how it differs from that mix."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError, SolverError
from otcore.sample import Sample
from otcore.solvers._feasible import FeasibleSet, least_norm, priced_nearest
from otcore.solvers._universe import Universe

_VISIBLE = 5e-4  # a smaller difference does not show in a weight written to a tenth of a percent


def centre_of(mix: Mapping[Any, float], sample: Sample, universe: Universe) -> Floats:
    """`mix` as one weight for each of the solver's columns."""
    centre = np.zeros(len(universe.benchmark))
    if mix:
        known = {*sample.assets.tolist(), *sample.unavailable, *universe.kept}
        if unknown := [asset for asset, weight in mix.items() if weight and asset not in known]:
            raise DataError(
                f"The fixed weights name {_checks.listed(unknown)}, which is not among the chosen assets "
                f"({_checks.listed(sample.assets)}). Check the spelling, or add it to the assets."
            )
        centre[: len(sample.assets)] = [mix.get(asset, 0.0) for asset in sample.assets.tolist()]
    return centre


def nearest(feasible: FeasibleSet, sizes: Floats, centre: Floats) -> Floats:
    """The feasible portfolio of least Σ sizes·(α − centre)²."""
    if not centre.any():
        return least_norm(feasible, sizes)
    if feasible.violation(centre) <= 1e-12:
        return centre
    if (found := priced_nearest(feasible, sizes, centre)) is not None:
        return found[0]
    least_norm(feasible)  # names the limits that contradict each other, if any do
    raise SolverError("The solver could not find the portfolio nearest to the fixed weights. Loosen a tight limit.")


def departures(mix: Mapping[Any, float], weights: pd.Series, sample: Sample) -> tuple[str, ...]:
    """A sentence for the user if `weights` are visibly not the `mix`, with the largest differences first."""
    if not mix:
        return ()
    pairs = {asset: (weight, mix.get(asset, 0.0)) for asset, weight in weights.items()}
    apart = {asset: abs(weight - target) for asset, (weight, target) in pairs.items()}
    if not (moved := sorted((x for x in apart if apart[x] >= _VISIBLE), key=lambda x: -apart[x])):
        return ()
    if absent := [f"{asset} ({reason})" for asset, reason in sample.unavailable.items() if asset in moved]:
        cause = f"The mix includes {_checks.listed(absent)}, which cannot be traded"
    elif abs(sum(mix.values()) - weights.sum()) >= _VISIBLE:
        cause = f"The mix adds up to {100 * sum(mix.values()):.4g} %, but the portfolio to {100 * weights.sum():.4g} %"
    else:
        cause = "The constraints do not allow the mix itself"
    held = [f"{100 * pairs[x][0]:z.1f} % in {x} instead of {100 * pairs[x][1]:.4g} %" for x in moved]
    return (f"{cause}. The nearest portfolio holds {_checks.listed(held, 3)}.",)
