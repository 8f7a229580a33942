"""The paper's cone programs for γ = 0 (its section 3.2) as printed, vectorised in cvxpy and run on Clarabel.

One liberty favours them: the mean-CVaR cones share a variable for ‖α‖ where the paper repeats all of α in each.
"""

import cvxpy as cp
import numpy as np

from otcore import Loss, MeanCVaR, OptimalTransport, Sample


def printed_value(sample: Sample, model: OptimalTransport, loss: Loss) -> float:
    """Build and solve the printed program. Clarabel may end inaccurate; the value is whatever it reached."""
    returns, costs, eps, eta = sample.returns.to_numpy(), sample.costs, model.eps, loss.eta
    days, assets = returns.shape
    alpha, theta = cp.Variable(assets, nonneg=True), cp.Variable(days, nonneg=True)
    beta, lambda1, lambda2 = cp.Variable(), cp.Variable(nonneg=True), cp.Variable()
    paid = theta + lambda1 * costs + lambda2
    constraints = [cp.sum(alpha) == 1]
    if isinstance(loss, MeanCVaR):
        norm = cp.Variable()
        constraints.append(cp.SOC(norm, alpha))
        for a, b in ((eta, 1.0), (eta + 1 / loss.tau, 1 - 1 / loss.tau)):
            z = cp.Variable(days, nonneg=True)
            stacked = cp.vstack([a / eps * norm * np.ones(days), z - lambda1])
            constraints += [z == paid + (a * returns @ alpha - b * beta) / eps, cp.SOC(z + lambda1, stacked)]
    else:
        z, w = cp.Variable(days, nonneg=True), cp.Variable(nonneg=True)
        constraints += [
            w <= 1,
            cp.SOC(1 - w + eps * lambda1, cp.hstack([2 * alpha, 1 - w - eps * lambda1])),
            z == eps * paid + eta**2 / 4 + eta * beta,
            cp.SOC(z + w, cp.vstack([2 * returns @ alpha - 2 * beta - eta, z - w])),
        ]
    problem = cp.Problem(cp.Minimize(model.rho * lambda1 + eps * lambda2 + cp.sum(theta) / days), constraints)
    return float(problem.solve(solver="CLARABEL", max_threads=1, accept_unknown=True))
