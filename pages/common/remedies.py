"""From a point with no answer, the nearest points that have one."""

from typing import Any

from otcore import RegimeKind, classify
from pages.common.settings import Settings
from pages.common.view import View

_CLEARANCE = 1.05  # a remedy lands a little inside the frontier


def remedies(view: View) -> dict[str, dict[str, Any]]:
    """The label of each way out, with the settings that it changes."""
    model, regime = view.model, view.regime
    if regime.kind is RegimeKind.INFORMATIVE:
        return {}
    if model.eps > 0:
        return {f"Raise ρ to {_CLEARANCE} × ρ_min": _just_feasible(view, regime.rho_min)}
    found: dict[str, dict[str, Any]] = {}
    if regime.rho_max > 0:
        found["Lower ρ below ρ_max"] = {"rho": regime.rho_max / _CLEARANCE, "rho_unit": "absolute"}
    eps = Settings().eps
    with_mass = classify(view.sample, model.rho, model.gamma, eps)
    if with_mass.kind is RegimeKind.INFORMATIVE:
        found[f"Raise ε to {eps:g}"] = {"eps": eps}
    else:
        found[f"Raise ε to {eps:g} and ρ to {_CLEARANCE} × ρ_min"] = {"eps": eps} | _just_feasible(
            view, with_mass.rho_min
        )
    if regime.kind is RegimeKind.UNINFORMATIVE and not view.settings.bounded:
        found["Bound the returns, to see what is left"] = {"bounded": True}
    return found


def _just_feasible(view: View, rho_min: float) -> dict[str, Any]:
    absolute = view.settings.rho_unit == "absolute" and rho_min < 1e6
    return {"rho": _CLEARANCE * rho_min} if absolute else {"rho": _CLEARANCE, "rho_unit": "multiple"}
