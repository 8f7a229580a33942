"""A model in absolute numbers at many values of one parameter, all at once."""

from typing import Any

import numpy as np

from otcore._checks import Floats
from otcore.models import OptimalTransport
from otcore.parameters import Move, Multiple, Share, Unit
from otcore.regimes import frontier_over_eps, frontier_over_gamma
from otcore.sample import Sample


def models_along(sample: Sample, stated: OptimalTransport, name: str, values: Any) -> dict[str, Floats]:
    """What `stated.resolved(sample)` gives for "rho", "gamma" and "eps" at each of the `values` of `name`."""
    given = {key: x.value if isinstance(x := getattr(stated, key), Unit) else x for key in ("rho", "gamma", "eps")}
    rho, gamma, eps = np.broadcast_arrays(*(given | {name: np.asarray(values, dtype=float)}).values())
    if isinstance(stated.gamma, Share):
        gamma = sample._cost_quantiles(gamma)
    if isinstance(stated.rho, Multiple | Move):
        if name == "gamma":
            found = frontier_over_gamma(sample, gamma, eps[0])
        else:
            found = frontier_over_eps(sample, gamma[0], eps if name == "eps" else eps[:1])
        rho = stated.rho._radius(rho, found["rho_min"].to_numpy(), eps)
    return {"rho": rho, "gamma": gamma, "eps": eps}
