"""From an optimal-transport model with no answer, or with no robustness, to the nearest that have one."""

from dataclasses import replace

import numpy as np

from otcore.models import OptimalTransport
from otcore.parameters import Margin, Move, Multiple, Unit
from otcore.regimes import RegimeKind
from otcore.sample import Sample

__all__ = ["remedies"]

_CLEARANCE = 1.05  # a remedy lands a little inside the frontier
_MOVE = 0.2  # of a typical asset's standard deviation


def remedies(sample: Sample, model: OptimalTransport) -> dict[str, OptimalTransport]:
    """Each way out of an infeasible or uninformative `model`, and out of a `Multiple` of ρ_min = 0.

    Returns
    -------
    dict
        A label such as "Lower ρ below ρ_max" for each mended model. It is empty where nothing needs mending.

    Examples
    --------
    >>> remedies(Sample([2, 3], [0.1, 0.2], x0=[0]), OptimalTransport(Multiple(0.5), gamma=0, eps=0.5))
    {'Raise ρ to 1.05 × ρ_min': OptimalTransport(rho=Multiple(1.05), gamma=0.0, eps=0.5, support=None)}
    """
    regime, eps = model.regime(sample), model.eps or OptimalTransport.usual().eps
    if regime.kind is RegimeKind.INFORMATIVE:
        if regime.rho_min or not isinstance(model.rho, Multiple):
            return {}
        move, unit = _MOVE, "× their scale"
        if sample.move_scale is None:
            move, unit = float(f"{_MOVE * np.median(sample.returns.std(ddof=0)):.1g}"), "%"
        label = f"Let returns move by {move:g} {unit}" + f", at ε = {eps:g}" * (not model.eps)
        return {label: replace(model, rho=Move(move), eps=eps)}
    raised = f"ρ to {_CLEARANCE} × ρ_min"
    if model.eps:
        return {f"Raise {raised}": _just_feasible(sample, model)}
    found = {"Lower ρ below ρ_max": replace(model, rho=regime.rho_max / _CLEARANCE)} if regime.rho_max else {}
    with_mass = replace(model, eps=eps)
    if with_mass.regime(sample).kind is RegimeKind.INFORMATIVE:
        found[f"Raise ε to {eps:g}"] = with_mass
    else:
        found[f"Raise ε to {eps:g} and {raised}"] = _just_feasible(sample, with_mass)
    if regime.kind is RegimeKind.UNINFORMATIVE and model.support is None:
        found["Use a bounded support"] = replace(model, support=Margin(0.1))
    return found


def _just_feasible(sample: Sample, model: OptimalTransport) -> OptimalTransport:
    least = model.regime(sample).rho_min
    return replace(
        model, rho=Multiple(_CLEARANCE) if isinstance(model.rho, Unit) or least > 1e6 else _CLEARANCE * least
    )
