"""Every model as one game: which days the adversary may put in the fiber, and at what price."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from otcore import _checks, _fiber
from otcore._checks import Bools, Floats, Ints
from otcore.errors import DataError, InfeasibleError, UninformativeError
from otcore.models import Conditional, OptimalTransport, RobustConditional
from otcore.regimes import RegimeKind, classify
from otcore.sample import Sample

_NO_SLACK = 1e-14  # relative to ρ_min, below which ρ − ρ_min is rounding


@dataclass(frozen=True)
class Response:
    """The adversary's best choice of days against given losses."""

    value: float
    threshold: float  # φ: a day is in if its loss, less its price, exceeds this
    shares: Floats


@dataclass(frozen=True)
class Ambiguity:
    """The adversary picks a share p ∈ [0, 1] of each day with Σp ≥ count, and the loss is the p-weighted mean.

    Costs are centred on the cheapest such choice, `base`: near ρ_min the uncentred ones cancel badly.
    Whatever of `slack` is not spent on leaving `base` moves returns, at the cost Σp‖Δy‖².
    """

    days: Ints  # the rows of the sample that can be in the fiber; the other arrays follow it
    forced: Bools  # days that cannot leave
    excess: Floats  # e = c − c*: positive to pull a day in, negative to push it out
    base: Floats
    count: float = 0.0  # Nε
    marginal: float = 0.0  # c*, paid for each day beyond `count`
    slack: float = 0.0  # N(ρ − ρ_min)
    radius: Floats | None = None  # how far each day's return may move at no cost (type-∞)
    ignores_data: bool = False  # returns move for free, to anywhere in the support

    @cached_property
    def pull(self) -> Floats:
        return np.maximum(self.excess, 0.0)

    @cached_property
    def push(self) -> Floats:
        return np.maximum(-self.excess, 0.0)

    @property
    def exact(self) -> bool:
        """Whether Σp must equal `count`, since no further day can be paid for."""
        return self.marginal > 0 and not self.slack

    def remaining(self, shares: Floats) -> float:
        """The part of `slack` that `shares` leave for moving returns."""
        swaps = self.pull @ shares + self.push @ (1 - shares)
        return float(self.slack - swaps - self.marginal * (shares.sum() - self.count))

    def respond(self, losses: Floats, price: float) -> Response:
        """The exact worst mean of `losses` when a unit of budget is worth `price`. It takes one sort."""
        gains = losses - price * self.excess
        order = np.where(self.forced, -np.inf, -gains).argsort()
        gains = gains[order]
        totals = gains.cumsum() + price * (self.slack - self.push.sum() + self.marginal * self.count)
        # The best Σp is a whole number of days, or exactly `count`.
        last = int(np.ceil(self.count)) - 1
        forced = int(np.count_nonzero(self.forced))
        first = max(last, forced - 1, 0)
        means = totals[first:] / np.arange(first + 1, len(gains) + 1)
        best = int(means.argmax())
        size, mean = float(first + best + 1), float(means[best])
        threshold = mean
        if last >= forced:
            least = float(totals[last] - (last + 1 - self.count) * gains[last]) / self.count
            if self.exact or least >= mean:
                size, mean, threshold = self.count, least, float(gains[last])
        shares = np.empty(len(gains))
        shares[order] = np.minimum(np.maximum(size - np.arange(len(gains)), 0.0), 1.0)
        return Response(mean - price * self.marginal, threshold, shares)

    def repaired(self, shares: Floats) -> Floats:
        """`shares`, which a solver found to its tolerance, moved towards `base` until they are truly allowed."""
        missing = self.count - shares.sum()
        if missing > 0 or (self.exact and missing):
            room = np.maximum(np.sign(missing) * (self.base - shares), 0.0)
            if room.sum() > 0:
                shares = shares + room * np.clip(missing / room.sum(), -1.0, 1.0)
        if self.slack and (left := self.remaining(shares)) < 0:
            shares = shares + (self.base - shares) * (left / (left - self.slack))
        return shares


def every_day(sample: Sample, rho: float = 0.0) -> Ambiguity:
    """All days count, and their returns move at a mean cost of `rho`."""
    return fixed_days(np.arange(len(sample)), len(sample) * rho)


def in_fiber(sample: Sample, model: Conditional | OptimalTransport) -> Ambiguity:
    """The days in the fiber count, as they were."""
    days = np.flatnonzero(_fiber.signed_costs(sample, model.gamma) <= 0)
    if not len(days):
        raise InfeasibleError(
            f"The fiber is empty: no {sample.period} lies within γ = {model.gamma:.4g} of x0. "
            f"Widen γ beyond {sample.costs.min():.4g}, the cost of the nearest {sample.period}."
        )
    return fixed_days(days)


def fixed_days(days: Ints, slack: float = 0.0, radius: Floats | None = None) -> Ambiguity:
    """The game in which the adversary has no choice of days."""
    size = len(days)
    return Ambiguity(days, np.ones(size, dtype=bool), np.zeros(size), np.ones(size), slack=slack, radius=radius)


def transport(sample: Sample, model: OptimalTransport) -> Ambiguity:
    """The game of an optimal-transport model, or the error of a regime that has no answer."""
    if model.support is not None and (outside := model.support.reach(sample._y) > 1 + 1e-9).any():
        raise DataError(
            f"The support leaves out {outside.sum()} observed {sample.period}(s): "
            f"{_checks.listed(sample.returns.index[outside])}. Widen it, or fit one with Ellipsoid.around."
        )
    regime = classify(sample, model.rho, model.gamma, model.eps)
    if regime.kind is RegimeKind.INFEASIBLE:
        raise InfeasibleError(regime.explanation)
    if regime.kind is RegimeKind.UNINFORMATIVE:
        if model.support is None:
            raise UninformativeError(regime.explanation)
        return replace(fixed_days(sample.costs.argsort()[:1]), ignores_data=True)
    if not model.rho and not model.eps:
        return in_fiber(sample, model)
    signed = _fiber.signed_costs(sample, model.gamma)
    count = float(_fiber.days_needed(model.eps, len(sample)))
    marginal = _fiber.marginal_cost(signed, count)
    excess, base = signed - marginal, _fiber.cheapest_shares(signed, count)
    slack = len(sample) * (model.rho - regime.rho_min) if model.rho > regime.rho_min * (1 + _NO_SLACK) else 0.0
    days = np.arange(len(sample)) if slack else np.flatnonzero(excess <= 0)
    if count >= len(days):
        return fixed_days(days, slack)
    if slack:
        return Ambiguity(days, np.zeros(len(days), dtype=bool), excess, base, count, marginal, slack)
    return Ambiguity(days, excess[days] < 0, np.zeros(len(days)), base[days], count, marginal)


def type_infinity(sample: Sample, model: RobustConditional) -> Ambiguity:
    signed = _fiber.signed_costs(sample, model.gamma)
    days = np.flatnonzero(signed <= model.rho)
    if not len(days):
        raise InfeasibleError(
            f"The fiber is empty: no {sample.period} can reach it with ρ = {model.rho:.4g}. "
            f"Raise ρ beyond {signed.min():.4g}, or widen γ."
        )
    forced = signed[days] <= -model.rho
    radius = np.sqrt(model.rho - np.maximum(signed[days], 0.0)) if model.rho else None
    # With no forced day the worst mean is the worst single day, so asking for one day changes nothing.
    count = 0.0 if forced.any() else 1.0
    if len(days) == 1:
        return fixed_days(days, radius=radius)
    return Ambiguity(days, forced, np.zeros(len(days)), np.ones(len(days)), count, radius=radius)
