"""Every model as one game: which days the adversary may put in the fiber, and at what price."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from otcore import _fiber
from otcore._checks import Bools, Floats, Ints
from otcore.errors import InfeasibleError, UninformativeError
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
    """The adversary picks a share p ∈ [0, 1] of each day with Σfp ≥ count, and the loss is the fp-weighted mean.

    Costs are centred on the cheapest such choice, `base`: near ρ_min the uncentred ones cancel badly.
    Whatever of `slack` is not spent on leaving `base` moves returns, at the cost Σfp‖Δy/σ‖².
    """

    days: Ints  # the rows of the sample that can be in the fiber; the other arrays follow it
    frequency: Floats  # f = Nπ, above 0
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
        """Whether Σfp must equal `count`, since no further day can be paid for."""
        return self.marginal > 0 and not self.slack

    def mass(self, shares: Floats) -> float:
        """Σfp: the fiber's mass, counted in days."""
        return float(self.frequency @ shares)

    def chance(self, shares: Floats) -> Floats:
        """Each day's probability, conditional on the fiber."""
        return self.frequency * shares / self.mass(shares)

    def remaining(self, shares: Floats) -> float:
        """The part of `slack` that `shares` leave for moving returns."""
        swaps = self.frequency @ (self.excess * (shares - (self.excess < 0)))
        return float(self.slack - swaps - self.marginal * (self.mass(shares) - self.count))

    def respond(self, losses: Floats, price: float) -> Response:
        """The exact worst mean of `losses` when a unit of budget is worth `price`.

        This is Theorem 4.4's dual at one λ, minimised over its other variables by one sort.
        """
        gains, forced = losses - price * self.excess, int(np.count_nonzero(self.forced))
        order = (np.where(self.forced, -np.inf, -gains) if forced else -gains).argsort()
        gains, frequency = gains[order], self.frequency[order]
        sizes = frequency.cumsum()
        credit = price * (self.slack + self.marginal * self.count + self.frequency @ np.minimum(self.excess, 0.0))
        totals = (frequency * gains).cumsum() + credit
        # The best mass is that of some whole days, or exactly `count`.
        last = min(int(sizes.searchsorted(self.count * (1 - _fiber.ROUNDING))), len(sizes) - 1) if self.count else -1
        first = max(last, forced - 1, 0)
        means = totals[first:] / sizes[first:]
        edge = first + int(means.argmax())
        mean = threshold = float(means[edge - first])
        part = 1.0
        if last >= forced:
            lacking = self.count - (sizes[last - 1] if last else 0.0)
            least = float((totals[last - 1] if last else credit) + lacking * gains[last]) / self.count
            if self.exact or least >= mean:
                edge, part, mean, threshold = last, min(lacking / frequency[last], 1.0), least, float(gains[last])
        shares = np.zeros(len(gains))
        shares[order[:edge]], shares[order[edge]] = 1.0, part
        return Response(mean - price * self.marginal, threshold, shares)

    def repaired(self, shares: Floats) -> Floats:
        """`shares`, which a solver found to its tolerance, moved towards `base` until they are truly allowed."""
        missing = self.count - self.mass(shares)
        # Next to ρ_min, a surplus of mass the size of the solver's tolerance can use up the whole slack.
        if missing > 0 or (missing and (self.exact or (self.marginal > 0 and missing > -1e-6 * self.count))):
            room = np.maximum(np.sign(missing) * (self.base - shares), 0.0)
            if self.mass(room) > 0:
                shares = shares + room * min(max(missing / self.mass(room), -1.0), 1.0)
        if self.slack and (left := self.remaining(shares)) < 0:
            shares = shares + (self.base - shares) * (left / (left - self.slack))
        return shares


def every_day(sample: Sample, rho: float = 0.0) -> Ambiguity:
    """All days count, and their returns move at a mean cost of `rho`."""
    return fixed_days(sample._present, sample._frequency, len(sample) * rho)


def in_fiber(sample: Sample, model: Conditional | OptimalTransport) -> Ambiguity:
    """The days in the fiber count, as they were."""
    days = np.flatnonzero((_fiber.signed_costs(sample, model.gamma) <= 0) & (sample._frequency > 0))
    if not len(days):
        raise InfeasibleError(
            f"The fiber is empty: no {sample.period} lies within γ = {model.gamma:.4g} of x0. "
            f"Widen γ beyond {sample.costs[sample._present].min():.4g}, the cost of the nearest {sample.period}."
        )
    return fixed_days(days, sample._frequency)


def fixed_days(days: Ints, frequency: Floats, slack: float = 0.0, radius: Floats | None = None) -> Ambiguity:
    """The game in which the adversary has no choice of days. `frequency` is that of all the sample's rows."""
    ones = np.ones(len(days))
    return Ambiguity(days, frequency[days], ones > 0, 0 * ones, ones, slack=slack, radius=radius)


def any_days(days: Ints, radius: Floats | None = None) -> Ambiguity:
    """The game in which the adversary keeps whichever days it likes.

    The worst mixture is the same whatever their probabilities, so they count alike, and one day's mass is asked for.
    """
    ones = np.ones(len(days))
    return Ambiguity(days, ones, ones == len(days), 0 * ones, ones, float(len(days) > 1), radius=radius)


def transport(sample: Sample, model: OptimalTransport) -> Ambiguity:
    """The game of an optimal-transport model, or the error of a regime that has no answer.

    It is the adversary's side of Theorem 4.4, of Theorem 3.2 at γ = 0, and of Proposition 4.3 at ε = 0.
    """
    regime = classify(sample, model.rho, model.gamma, model.eps)
    if regime.kind is RegimeKind.INFEASIBLE:
        raise InfeasibleError(regime.explanation)
    if regime.kind is RegimeKind.UNINFORMATIVE:
        if model.support is None:
            raise UninformativeError(regime.explanation)
        return replace(any_days(sample._present[sample.costs[sample._present].argsort()]), ignores_data=True)
    if not model.rho and not model.eps:
        return in_fiber(sample, model)
    filled, frequency = _fiber.filling(sample, model.gamma, model.eps), sample._frequency
    count, base, marginal = filled.count, filled.shares, filled.marginal
    slack = len(sample) * (model.rho - regime.rho_min) if model.rho > regime.rho_min * (1 + _NO_SLACK) else 0.0
    days = sample._present if slack else np.flatnonzero(base)
    if count >= frequency[days].sum() * (1 - _fiber.ROUNDING):
        return fixed_days(days, frequency, slack)
    excess = filled.signed[days] - marginal
    forced, excess = (np.zeros(len(days), dtype=bool), excess) if slack else (excess < 0, np.zeros(len(days)))
    return Ambiguity(days, frequency[days], forced, excess, base[days], count, marginal, slack)


def type_infinity(sample: Sample, model: RobustConditional) -> Ambiguity:
    """The game of Proposition C.2: a day that can cross the boundary for ρ may, and moves with what is left of ρ."""
    signed = _fiber.signed_costs(sample, model.gamma)
    days = np.flatnonzero((signed <= model.rho) & (sample._frequency > 0))
    if not len(days):
        raise InfeasibleError(
            f"The fiber is empty: no {sample.period} can reach it with ρ = {model.rho:.4g}. "
            f"Raise ρ beyond {signed[sample._present].min():.4g}, or widen γ."
        )
    forced = signed[days] <= -model.rho
    radius = np.sqrt(model.rho - np.maximum(signed[days], 0.0)) if model.rho else None
    if not forced.any():
        return any_days(days, radius)
    return replace(fixed_days(days, sample._frequency, radius=radius), forced=forced)
