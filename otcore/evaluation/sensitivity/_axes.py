"""The values that a map tries by default, and the frontier that runs between them."""

from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.evaluation.sensitivity._setting import Setting, Subject, checked_name, checked_values
from otcore.losses import Loss
from otcore.regimes import frontier_over_eps
from otcore.sample import Sample

_FINE = 6  # points of the frontier to a cell
_BEARING = {"rho_min": ("rho", "eps", "gamma", "eta"), "rho_max": ("rho", "gamma", "eps", "eta")}


def axis_values(
    sample: Sample,
    setting: Subject,
    loss: Loss,
    name: str,
    count: int = 20,
    against: str | None = None,
    between: tuple[float, float] | None = None,
) -> Floats:
    """Up to `count` round values of the parameter `name`, in the units of `setting`.

    γ, ε and η start at exactly 0. ρ is geometric, and spans the frontier while the parameter `against` runs
    over its own values. The range widens to reach the current value, and otherwise does not depend on it.
    `between` sets its two ends instead.

    Examples
    --------
    >>> from otcore import MeanVariance
    >>> axis_values(Sample([1, 2], [0.1, 0.2], x0=[0]), Setting(1, 0, 0.2), MeanVariance(1), "eps", 5).tolist()
    [0.0, 0.1, 0.2, 0.3, 0.4]
    """
    setting, name = Setting.of(setting), checked_name(name)
    count = int(_checks.number(count, "The number of values", low=2, high=1000))
    if between is not None:
        ends = checked_values(between, f"the ends of {name}")
        return _spanning(name, ends[0], ends[-1], count)
    if name == "rho":
        return _radii(sample, setting, loss, count, against)
    if name == "eta":
        top = 10 - 10 / count
        return _from_zero(top * 2 ** np.ceil(np.log2(max(loss.eta / top, 1))), count)
    if name == "eps" or setting.gamma_as_share:
        return _shares(getattr(setting, name), count)
    if not sample.costs.any():
        return _from_zero(max(2 * setting.gamma, 1.0), count)
    narrow, wide = (rounded(map(sample.cost_quantile, _shares(end, count)[1:]), 3) for end in (0, 1))
    sizes = narrow if setting.gamma <= narrow[-1] and narrow[-1] else wide
    return np.unique([0.0, *sizes[:-1], max(sizes[-1], setting.gamma)])


def rounded(values: Any, digits: int) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _spanning(name: str, low: float, high: float, count: int) -> Floats:
    if name != "rho" or high <= 0:
        return np.unique(rounded(np.linspace(low, high, count), 4))
    if low > 0:
        return np.unique(rounded(np.geomspace(low, high, count), 4))
    return np.unique([low, *rounded(np.geomspace(high, high / 1000, count - 1), 4)])


def _from_zero(top: float, count: int) -> Floats:
    return rounded(np.linspace(0, top, count), 5)


def _shares(current: float, count: int) -> Floats:
    whole = 1 - 1 / count  # so that the steps are round: 20 values from 0 end at 0.95
    top = next(top for top in (whole / 2, whole, 1.0) if current <= round(top, 4))
    return np.linspace(0, top, count).round(4)


def _radii(sample: Sample, setting: Setting, loss: Loss, count: int, against: str | None) -> Floats:
    if setting.rho_as_move:
        return _spanning("rho", 0.0, 10 ** np.ceil(np.log10(max(setting.rho, 10))), count)
    if setting.rho_as_multiple:
        # The portfolio changes fastest just above ρ_min, so it is the excess over 1 that is geometric.
        top = 100 * 10 ** np.ceil(np.log10(max(setting.rho / 101, 1)))
        below = [0.9] if count > 3 else []
        return np.array([*below, 1.0, *(1 + rounded(np.geomspace(0.02, top, count - 1 - len(below)), 2))]).round(6)
    values: dict[str, Any] = {"gamma": [setting.gamma], "eps": [setting.eps]}
    if against in values:
        values[against] = axis_values(sample, setting, loss, against)
    least, emptying = _limits(sample, setting, np.array(values["gamma"]), np.array(values["eps"]))
    marks = np.concatenate([least.ravel(), emptying if 0 in values["eps"] else []])
    marks = marks[marks > 0] if (marks > 0).any() else np.array([0.003, 0.1])
    low, high = max(marks.min(), marks.max() / 300) / 2, marks.max() * (20 if least.any() or setting.eps else 3)
    low, high = rounded([low, high], 2)
    if setting.rho:
        low, high = min(low, setting.rho), max(high, setting.rho)
    inner = rounded(np.geomspace(low, high, count)[1:-1], 2 if count <= 20 else 3)
    return np.unique([low, *inner, high])


def _limits(sample: Sample, setting: Setting, gammas: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """ρ_min (G, E) and ρ_max (G,)."""
    sizes = map(sample.cost_quantile, gammas) if setting.gamma_as_share else gammas
    radii = np.array([frontier_over_eps(sample, gamma, masses).to_numpy() for gamma in sizes])
    return radii[:, :, 1], radii[:, 0, 2]


def frontier(sample: Sample, setting: Setting, axes: dict[str, Floats]) -> pd.DataFrame:
    """Points of the curves ρ = ρ_min (where ε > 0) and ρ = ρ_max (where ε = 0) that lie within `axes`."""
    fine = {name: np.array([getattr(setting, name)]) for name in ("rho", "gamma", "eps")} | {"eta": np.zeros(1)}
    for name, values in axes.items():
        fine[name] = np.interp(np.arange((len(values) - 1) * _FINE + 1) / _FINE, np.arange(len(values)), values)
    least, emptying = _limits(sample, setting, fine["gamma"], fine["eps"])
    order = ("rho", "gamma", "eps", "eta")
    shape = [len(fine[name]) for name in order]
    rho, least, with_mass = fine["rho"][:, None, None], least[None], fine["eps"] > 0
    if setting.rho_as_multiple or setting.rho_as_move:  # a move never falls short of ρ_min
        margins = {"rho_min": np.where((least > 0) & setting.rho_as_multiple, rho - 1, np.nan)}
    else:
        margins = {
            "rho_min": np.where(with_mass, rho - least, np.nan),
            "rho_max": np.where(with_mass, np.nan, emptying[None, :, None] - rho),
        }
    points = []
    for curve, margin in margins.items():
        # Along `across` the margin changes sign at most once, so each value of `other` has at most one crossing.
        across, other = sorted(axes, key=_BEARING[curve].index)
        places = [order.index(other), order.index(across)]
        plane = np.moveaxis(np.broadcast_to(margin[..., None], shape), places, [0, 1])
        before, after = plane[:, :-1, 0, 0], plane[:, 1:, 0, 0]
        for row, step in np.argwhere(((before < 0) & (after >= 0)) | ((before >= 0) & (after < 0))):
            part = before[row, step] / (before[row, step] - after[row, step])
            low, high = fine[across][step : step + 2]
            points.append({"curve": curve, other: fine[other][row], across: low + part * (high - low)})
    return pd.DataFrame(points, columns=["curve", *axes])
