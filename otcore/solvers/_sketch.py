"""A cheap sketch of the optimum. It picks working sets and scales, and has no say in the answer."""

from dataclasses import dataclass, replace

import numpy as np

from otcore._checks import Floats
from otcore.solvers._ambiguity import Ambiguity
from otcore.solvers._day_rows import Point
from otcore.solvers._program import Outcome, Problem, Scales
from otcore.solvers._risks import Deviation, Risk, Tail, Variance

_WORST_DAYS = 8


@dataclass(frozen=True)
class Start:
    """What a solution hands on to its neighbours."""

    risk: Risk
    point: Point
    reduced: Floats
    shares: Floats
    relative_price: float  # λ above its least value, over the plain guess of that; 0 without slack


@dataclass(frozen=True)
class Sketch:
    point: Point
    pieces: Floats
    shares: Floats  # an allowed choice of days, close to the adversary's best
    reduced: Floats
    scales: Scales
    warm: bool
    value: float = 0.0


def start_of(problem: Problem, outcome: Outcome) -> Start:
    point, game, risk, relative = outcome.point, problem.game, problem.risk, 0.0
    if game.slack and not isinstance(risk, Deviation):
        norm = _norm(problem, point.weights)
        steepness = risk.profile(problem.returns @ problem.active(point.weights), game.chance(game.base))[1]
        relative = (point.price - risk.least_price(norm)) / plain_price(game, norm, steepness)
    return Start(risk, point, outcome.reduced, outcome.witness.shares, relative)


def first_sketch(problem: Problem, start: Start | None) -> Sketch:
    """Continue from `start` where its weights can be held, else guess afresh."""
    if start is not None:
        weights = problem.feasible.tidied(start.point.weights)
        if abs(weights.sum() - problem.feasible.total) < 0.1:
            return sketch_at(problem, weights, start.reduced, start if type(start.risk) is type(problem.risk) else None)
    game = problem.game
    if game.radius is None or np.count_nonzero(game.forced) > _WORST_DAYS:
        return sketch_at(problem, *_mean_variance_weights(problem, game.base))
    # With few days forced in, the type-∞ adversary keeps the worst handful, so guard against those.
    stand_in = replace(problem, risk=Tail(0.0, 0.5))
    weights, shares = problem.feasible.usable / problem.feasible.usable.sum(), game.forced.astype(float)
    for _ in range(2):
        lowest = problem.returns @ problem.active(weights) - game.radius * problem.norm(weights)
        shares[lowest.argsort()[:_WORST_DAYS]] += 1
        weights, reduced = _mean_variance_weights(stand_in, shares)
    return sketch_at(problem, weights, reduced)


def sketch_after(problem: Problem, outcome: Outcome) -> Sketch:
    """A better sketch for another attempt at the same problem."""
    near = outcome.gap < 0.01 * (1 + abs(outcome.bound))
    return sketch_at(problem, outcome.point.weights, outcome.reduced, start_of(problem, outcome) if near else None)


def sketch_at(problem: Problem, weights: Floats, reduced: Floats, start: Start | None = None) -> Sketch:
    """Complete `weights` with β, λ and the adversary's choice of days."""
    game, risk = problem.game, problem.risk
    returns, norm = problem.returns @ problem.active(weights), _norm(problem, weights)
    beta, steepness, _ = risk.profile(returns, game.chance(game.base))
    if isinstance(risk, Deviation):
        scales = Scales(len(returns), norm, 1.0, steepness)
        return Sketch(Point(weights, 0, 0, 0), np.zeros((1, len(returns))), game.base, reduced, scales, bool(start))
    least = risk.least_price(norm) if game.slack else 0.0
    margin = plain_price(game, norm, steepness) if game.slack else 0.0
    warm = start is not None and bool(start.relative_price) == bool(game.slack)
    if start is not None and warm:
        beta, margin = start.point.beta, margin * max(start.relative_price, 1e-3)
    else:
        beta, margin = _settle(risk, game, returns, norm, beta, steepness, margin)
    pieces = risk.pieces(game, returns, norm, beta, least + margin)
    losses = pieces.max(axis=0)
    response = game.respond(losses, least + margin)
    shares = response.shares
    if start is not None and warm and game.slack and game.remaining(shares) <= 0 and len(start.shares) == len(shares):
        earlier = start.shares.round(6)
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
    return Sketch(point, pieces, shares, reduced, scales, warm, response.value + risk.common(beta))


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
        beta, steepness, _ = risk.profile(moved, chance)
        if game.slack:
            wanted = game.mass(shares) * (steepness * norm / (2 * margin)) ** 2
            turn = 1.0 if wanted > game.remaining(shares) else -1.0
            step, heading = (np.sqrt(step) if turn * heading < 0 else step), turn
            margin *= step**turn
    return beta, margin


def _mean_variance_weights(problem: Problem, shares: Floats) -> tuple[Floats, Floats]:
    """Weights and reduced costs of a ridged mean-variance stand-in, by a few steps of an active-set method."""
    game, risk, feasible = problem.game, problem.risk, problem.feasible
    days = np.flatnonzero(shares)
    chance = game.chance(shares)[days]
    mean = chance @ problem.returns[days]
    root = (problem.returns[days] - mean) * np.sqrt(chance)[:, None]
    reach = np.sqrt(game.slack / game.mass(shares)) if game.radius is None else chance @ game.radius[days]
    barred = np.where(feasible.usable, 0.0, np.inf)
    total = feasible.total if feasible.total > 0 else 1.0  # the stand-in is long only
    cap = np.maximum(feasible.ceiling, 0.0) if feasible.ceiling.max() > 0 else np.ones(len(mean))
    benchmark, squares = problem.benchmark, np.square(problem.move_scale)
    passive = problem.returns[days] @ benchmark if benchmark.any() else np.zeros(len(days))
    tracking = (passive * np.sqrt(chance)) @ root

    reduced = np.square(root).sum(axis=0) - 2 * tracking - risk.cost_weight * mean + barred
    held = reduced.argsort()[: min(16 + int(total / cap.max()), np.count_nonzero(feasible.usable))]
    weights = np.full(len(held), total / len(held))
    for _ in range(6):
        full = np.zeros(len(mean))
        full[held] = weights
        _, steepness, curvature = risk.profile(problem.returns[np.ix_(days, held)] @ weights - passive, chance)
        ridge = reach * steepness / (2 * _norm(problem, full)) + (reach**2 if isinstance(risk, Variance) else 0.0)
        ridges = ridge / curvature * squares
        pull = risk.cost_weight * mean / (2 * curvature) + tracking + ridges * benchmark
        held, weights = _active_set(root, pull, ridges, held, cap, total)
        reduced = 2 * curvature * ((root[:, held] @ weights) @ root - pull) + barred
        reduced[held] += 2 * curvature * ridges[held] * weights
        reduced -= reduced[held].max()
        reduced[held] = 0.0
        entering = np.flatnonzero(reduced < 0)
        if len(entering) <= 1:
            break
        entering = entering[reduced[entering].argsort()[: max(12, 2 * len(held))]]
        held, weights = np.append(held, entering), np.append(weights, np.zeros(len(entering)))
    full = np.zeros(len(mean))
    full[held] = weights
    return feasible.tidied(full), reduced


def _active_set(
    root: Floats, pull: Floats, ridges: Floats, held: np.ndarray, cap: Floats, total: float
) -> tuple[np.ndarray, Floats]:
    """Roughly minimise ‖root·α‖² + ridges·α² − 2·pull·α over the weights on `held` that sum to `total`."""
    block = root[:, held]
    gram = block.T @ block
    gram.flat[:: len(held) + 1] += ridges[held] + 1e-3 * gram.trace() / len(held) + 1e-9
    free, weights = np.arange(len(held)), np.zeros(len(held))
    while len(free):
        weights[free] = 0.0
        sides = np.array([pull[held[free]] - gram[free] @ weights, np.ones(len(free))]).T
        tilt, flat = np.linalg.solve(gram[free][:, free], sides).T
        trial = tilt + flat * ((total - weights.sum() - tilt.sum()) / flat.sum())
        weights[free] = np.clip(trial, 0.0, cap[held[free]])
        staying = trial > 0 if (trial <= 0).any() else trial <= cap[held[free]]
        if staying.all():
            break
        free = free[staying]
    kept = weights > 0 if weights.any() else np.ones(len(held), dtype=bool)
    return held[kept], np.maximum(weights[kept], 1e-9)


def _norm(problem: Problem, weights: Floats) -> float:
    """The norm as a scale. It is kept from 0, which cash or a benchmark lets it reach."""
    scale = problem.move_scale
    return max(problem.norm(weights), 0.1 * float(scale.sum()) / len(scale) ** 1.5) or 1.0
