"""Independent statements of the problems, from their definitions. Nothing here uses otcore's solvers."""

import itertools

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog, minimize_scalar

from otcore import MeanCVaR, OptimalTransport, Sample, classify


def toy(seed, days=30, assets=4, covariates=2, cost="squared"):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(days, covariates))
    y = rng.normal(size=(days, 1)) * 0.6 + rng.normal(size=(days, assets)) * rng.uniform(0.5, 1.5, assets)
    return Sample(x, y + 0.3 * x[:, :1] * rng.normal(size=assets), rng.normal(size=covariates) / 2, cost)


def regime_models(sample):
    """An optimal-transport model in each informative row of the regime table, and at its edges."""
    gamma = sample.cost_quantile(0.3)
    point, wide = classify(sample, 0, 0, 0.25), classify(sample, 0, gamma, 0.55)
    return {
        "point": OptimalTransport(1.5 * point.rho_min, 0, 0.25),
        "point at rho_min": OptimalTransport(point.rho_min, 0, 0.25),
        "point just above rho_min": OptimalTransport(1.0001 * point.rho_min, 0, 0.25),
        "wide": OptimalTransport(1.5 * wide.rho_min, gamma, 0.55),
        "wide at rho_min": OptimalTransport(wide.rho_min, gamma, 0.55),
        "above rho_max": OptimalTransport(2 * wide.rho_max + wide.rho_min, gamma, 0.55),
        "mass already inside": OptimalTransport(0.3 * wide.rho_max, gamma, 0.1),
        "less than a day": OptimalTransport(0.01 * wide.rho_max, gamma, 0.2 / len(sample)),
        "all the mass": OptimalTransport(1.2 * classify(sample, 0, gamma, 1).rho_min, gamma, 1),
        "no mass": OptimalTransport(0.5 * wide.rho_max, gamma, 0),
        "no mass, no radius": OptimalTransport(0, gamma, 0),
    }


def crossing_costs(sample, gamma):
    """The cost for each day of ending inside the fiber, and of ending outside."""
    power = 2 if sample.cost == "squared" else 1
    beyond = np.linalg.norm(sample.covariates.to_numpy() - sample.x0.to_numpy(), axis=1) - gamma ** (1 / power)
    return np.maximum(beyond, 0) ** power, np.maximum(-beyond, 0) ** power


def pointwise(loss, returns, beta):
    if isinstance(loss, MeanCVaR):
        return beta - loss.eta * returns + np.maximum(-returns - beta, 0) / loss.tau
    return (returns - beta) ** 2 - loss.eta * returns


def primal_worst_case(sample, model, loss, weights, targets):
    """The worst loss over transport plans that send day i to the returns `targets[i]`, by linear programs.

    The unknowns are the conditional probabilities of the targets, and 1/(N·mass of the fiber).
    """
    days, count, _ = targets.shape
    enter, leave = crossing_costs(sample, model.gamma)
    moving = ((targets - sample.returns.to_numpy()[:, None]) ** 2).sum(axis=2)
    budget = np.append((moving + (enter - leave)[:, None]).ravel(), leave.sum() - days * model.rho)
    supply = np.column_stack([np.kron(np.eye(days), np.ones(count)), -np.ones(days)])
    bounds = [(0, None)] * (days * count) + [(0, 1 / (days * model.eps) if model.eps else None)]
    rows, total = np.vstack([supply, budget]), [np.append(np.ones(days * count), 0)]

    def worst(beta):
        gain = np.append(pointwise(loss, targets @ weights, beta).ravel(), 0)
        return -linprog(-gain, rows, np.zeros(days + 1), total, [1], bounds).fun

    return minimize_scalar(worst, bounds=(-30, 30), method="bounded", options={"xatol": 1e-4}).fun


def line_targets(sample, weights):
    """Moves along the weights, the only direction worth paying for, finer near zero."""
    sizes = np.geomspace(0.003, 25, 100)
    steps = np.r_[-sizes, 0, sizes]
    return sample.returns.to_numpy()[:, None] + steps[:, None] * weights / np.linalg.norm(weights)


def dual_worst_case(sample, model, loss, weights):
    """The worst case of `weights` for ρ > ρ_min, by nested searches over β and λ."""
    days, returns, square = len(sample), sample.returns.to_numpy() @ weights, weights @ weights
    enter, leave = crossing_costs(sample, model.gamma)
    least = days * model.eps
    sizes = np.array([k for k in [least, *range(1, days + 1)] if k >= least and k > 0])

    def bound(beta, margin):
        eta = loss.eta
        if isinstance(loss, MeanCVaR):
            price = margin
            pieces = ((eta, 1), (eta + 1 / loss.tau, 1 - 1 / loss.tau))
            gains = np.max([-a * returns + b * beta + a * a * square / (4 * price) for a, b in pieces], axis=0)
        else:
            price = square + margin
            gains = (returns - beta - eta / 2) ** 2 * price / margin - eta * beta - eta**2 / 4
        tops = np.append(0, np.sort(gains - price * (enter - leave))[::-1].cumsum())
        return ((np.interp(sizes, np.arange(days + 1), tops) + price * (days * model.rho - leave.sum())) / sizes).max()

    return _golden(lambda log: _golden(lambda beta: bound(beta, np.exp(log)), -200, 200), -16, 16)


def _golden(function, low, high):
    ratio = (5**0.5 - 1) / 2
    left, right = high - ratio * (high - low), low + ratio * (high - low)
    at_left, at_right = function(left), function(right)
    for _ in range(52):
        if at_left < at_right:
            high, right, at_right = right, left, at_left
            at_left = function(left := high - ratio * (high - low))
        else:
            low, left, at_left = left, right, at_right
            at_right = function(right := low + ratio * (high - low))
    return min(at_left, at_right)


def type_infinity_worst_case(sample, model, loss, weights):
    """Try every set of days that the type-∞ adversary can leave in the fiber."""
    enter, leave = crossing_costs(sample, model.gamma)
    returns = sample.returns.to_numpy() @ weights
    shift = np.sqrt(np.maximum(model.rho - enter, 0)) * np.linalg.norm(weights)
    options = [
        (0,) if e > model.rho else (1,) if e == 0 and d >= model.rho else (0, 1)
        for e, d in zip(enter, leave, strict=True)
    ]
    subsets = np.array([subset for subset in itertools.product(*options) if any(subset)])

    def worst(beta):
        losses = np.maximum(pointwise(loss, returns - shift, beta), pointwise(loss, returns + shift, beta))
        return (subsets @ losses / subsets.sum(axis=1)).max()

    return _golden(worst, -50, 50)


def best_response(returns, probability, loss, rules=lambda w: [w >= 0], fee=lambda w: 0, total=1, benchmark=0.0):
    """The least loss of any portfolio, against the `benchmark`'s returns, under one known distribution."""
    weights, beta = cp.Variable(returns.shape[1]), cp.Variable()
    active = returns @ weights - benchmark
    gains = active - fee(weights)
    if isinstance(loss, MeanCVaR):
        risk = beta + probability @ cp.pos(-gains - beta) / loss.tau
    else:
        risk = cp.sum_squares(cp.multiply(np.sqrt(probability), active - beta))
    objective = risk - loss.eta * (probability @ active - fee(weights))
    return cp.Problem(cp.Minimize(objective), [cp.sum(weights) == total, *rules(weights)]).solve(solver="CLARABEL")
