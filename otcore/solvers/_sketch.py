"""A cheap sketch of the optimum. It picks the cone program's working sets and scales, and has no say in the answer."""

from dataclasses import dataclass

import numpy as np

from otcore._checks import Floats
from otcore.solvers._ambiguity import Ambiguity
from otcore.solvers._day_rows import Point
from otcore.solvers._newton import Start
from otcore.solvers._program import Outcome, Problem, Scales
from otcore.solvers._risks import Deviation, Tail, Variance

_FIRST_ASSETS = 16


@dataclass(frozen=True)
class Sketch:
    point: Point
    pieces: Floats
    shares: Floats  # an allowed choice of days, close to the adversary's best
    reduced: Floats
    scales: Scales
    value: float = 0.0


def first_sketch(problem: Problem, start: Start | None = None) -> Sketch:
    """Continue from `start` where its weights can be held, else from a few assets that look safe at even weights."""
    game, feasible = problem.game, problem.feasible
    if start is not None and abs((weights := feasible.tidied(start.point.weights)).sum() - feasible.total) < 0.1:
        return sketch_at(problem, weights, start.reduced)
    chance = game.chance(game.base)
    even = problem.returns @ problem.active(feasible.total * feasible.usable / feasible.usable.sum())
    reduced = (chance * (2 * (even - chance @ even) - problem.risk.cost_weight)) @ problem.returns
    order = np.where(feasible.usable, reduced, np.inf).argsort()[: np.count_nonzero(feasible.usable)]
    held = order[: _FIRST_ASSETS + np.count_nonzero(feasible.ceiling[order].cumsum() < feasible.total)]
    weights = np.zeros(len(reduced))
    weights[held] = feasible.total / len(held)
    return sketch_at(problem, feasible.tidied(weights), reduced)


def sketch_after(problem: Problem, outcome: Outcome) -> Sketch:
    """A better sketch for another attempt at the same problem."""
    near = outcome.gap < 0.01 * (1 + abs(outcome.bound))
    return sketch_at(problem, outcome.point.weights, outcome.reduced, outcome if near else None)


def sketch_at(problem: Problem, weights: Floats, reduced: Floats, near: Outcome | None = None) -> Sketch:
    """Complete `weights` with β, λ and the adversary's choice of days, or take those of a `near` outcome."""
    game, risk = problem.game, problem.risk
    returns, norm = problem.returns @ problem.active(weights), _norm(problem, weights)
    beta, steepness = risk.profile(returns, game.chance(game.base))
    if isinstance(risk, Deviation):
        scales = Scales(len(returns), norm, 1.0, steepness)
        return Sketch(Point(weights, 0, 0, 0), np.zeros((1, len(returns))), game.base, reduced, scales)
    least = risk.least_price(norm) if game.slack else 0.0
    margin = plain_price(game, norm, steepness) if game.slack else 0.0
    if near is not None:
        beta, margin = near.point.beta, max(near.point.price - least, 1e-3 * margin)
    else:
        beta, margin = _settle(risk, game, returns, norm, beta, steepness, margin)
    pieces = risk.pieces(game, returns, norm, beta, least + margin)
    losses = pieces.max(axis=0)
    response = game.respond(losses, least + margin)
    shares = response.shares
    if near is not None and game.slack and game.remaining(shares) <= 0:
        earlier = near.witness.shares.round(6)
        shares = earlier if game.mass(earlier) > game.count * (1 - 1e-5) and earlier[game.forced].all() else shares
    for factor in (1.2, 1.6, 3.0, 10.0, 0.0):
        if not game.slack or game.remaining(shares) > 0:
            break
        shares = game.respond(losses, (least + margin) * factor).shares if factor else game.base
    if isinstance(risk, Variance):
        # Moves steepen the loss. And a sketch that is nearly cash says little of where constraints lead.
        moves = 0.0 if game.radius is None else game.mass(shares * np.square(game.radius))
        moves += max(game.remaining(shares), 0.0) if game.slack else 0.0
        typical = 0.25 * np.abs(problem.returns[:64, :8]).mean()
        steepness = max(steepness, 2 * norm * np.sqrt(moves / game.mass(shares)), typical)
    scales = Scales(game.mass(shares), norm, least + margin, steepness)
    point = Point(weights, beta, least + margin, response.threshold)
    return Sketch(point, pieces, shares, reduced, scales, response.value + risk.common(beta))


def plain_price(game: Ambiguity, norm: float, steepness: float) -> float:
    """λ above its least value, if the whole slack moved the returns of the base days."""
    return steepness * norm / (2 * float(np.sqrt(game.slack / game.mass(game.base))))


def _settle(
    risk: Variance | Tail, game: Ambiguity, returns: Floats, norm: float, beta: float, steepness: float, margin: float
) -> tuple[float, float]:
    """A few steps towards the β and λ that are best for fixed weights."""
    least = risk.least_price(norm) if game.slack else 0.0
    if game.radius is not None and isinstance(risk, Variance) and not game.forced.any():
        lowest, highest = (returns - game.radius * norm).min(), (returns + game.radius * norm).max()
        return float(max(lowest, (lowest + highest - risk.eta) / 2)), 0.0
    step, heading = 1.5, 0.0
    for _ in range(5 if game.slack else 1):
        shares = game.respond(risk.pieces(game, returns, norm, beta, least + margin).max(axis=0), least + margin).shares
        chance = (game.chance(shares) + 0.3 * game.chance(game.base)) / 1.3
        moved = returns
        if game.radius is not None:
            moved = returns - game.radius * norm
        elif game.slack:
            shift = norm**2 / (2 * margin)
            moved = returns - shift * (risk.eta + (1 / (2 * risk.tau) if isinstance(risk, Tail) else 0.0))
        beta, steepness = risk.profile(moved, chance)
        if game.slack:
            wanted = game.mass(shares) * (steepness * norm / (2 * margin)) ** 2
            turn = 1.0 if wanted > game.remaining(shares) else -1.0
            step, heading = (np.sqrt(step) if turn * heading < 0 else step), turn
            margin *= step**turn
    return beta, margin


def _norm(problem: Problem, weights: Floats) -> float:
    """The norm as a scale. It is kept from 0, which cash or a benchmark lets it reach."""
    scale = problem.move_scale
    return max(problem.norm(weights), 0.1 * float(scale.sum()) / len(scale) ** 1.5) or 1.0
