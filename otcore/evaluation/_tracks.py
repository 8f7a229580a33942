"""A model in absolute numbers at many values of one parameter, all at once."""

from typing import Any

import numpy as np

from otcore._checks import Floats
from otcore.models import OptimalTransport
from otcore.parameters import Move, Multiple, Share, Unit
from otcore.regimes import frontier_over_eps, frontier_over_gamma
from otcore.sample import Sample, ranked


def models_along(sample: Sample, stated: OptimalTransport, name: str, values: Any) -> dict[str, Floats]:
    """What `stated.resolved(sample)` gives for "rho", "gamma" and "eps" at each of the `values` of `name`."""
    given = {key: x.value if isinstance(x := getattr(stated, key), Unit) else x for key in ("rho", "gamma", "eps")}
    rho, gamma, eps = np.broadcast_arrays(*(given | {name: np.asarray(values, dtype=float)}).values())
    if isinstance(stated.gamma, Share):
        gamma = sizes_at(sample, gamma)
    if isinstance(stated.rho, Unit):
        found = (
            frontier_over_gamma(sample, gamma, eps[0]) if name == "gamma" else frontier_over_eps(sample, gamma[0], eps)
        )
        least = found["rho_min"].to_numpy()
        rho = {Multiple: rho * least, Move: least + eps * rho**2}[type(stated.rho)]
    return {"rho": rho, "gamma": gamma, "eps": eps}


def sizes_at(sample: Sample, shares: Floats) -> Floats:
    """`sample.cost_quantile` of each of `shares`, to rounding."""
    ranks, costs = ranked(sample.costs, sample._frequency)
    return np.where(shares > 0, np.interp(shares * ranks[-1], ranks, costs), 0.0)
