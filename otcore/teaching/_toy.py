"""A market small enough to draw: twelve days, one covariate, two assets."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from otcore.evaluation.adversary import KEPT, PULLED, PUSHED
from otcore.losses import MeanVariance
from otcore.models import OptimalTransport
from otcore.regimes import Regime, RegimeKind, fiber_days, frontier_over_eps
from otcore.sample import Sample
from otcore.solvers._results import Solution
from otcore.solvers._solve import solve

LOSS = MeanVariance(eta=3.0)
TODAY = 5.0
_DAYS = {
    "Fear index": [0.6, 1.0, 1.5, 1.9, 2.4, 2.8, 3.2, 4.4, 4.8, 5.3, 5.5, 6.6],
    "Stocks": [1.9, 1.2, 2.2, 1.4, 1.8, 0.9, 1.1, 0.8, -0.9, 0.4, -0.5, -1.2],
    "Gold": [-0.4, 0.2, -0.6, 0.1, -0.3, -0.8, -0.5, 1.3, 0.6, 0.1, 1.6, 0.3],
}
_SEEN = 0.01  # a smaller share of a day is not drawn


@dataclass(frozen=True, eq=False)
class Scene:
    """The toy market under one model.

    Attributes
    ----------
    solution
        None where the regime has no answer.
    moves
        A row for each piece of a day that ends in the fiber or is pushed out of it: `source` (its row), `role`,
        its `share` of the day, and the covariate and the returns where it ends. With no answer, these are the pulls
        that the budget can pay for, or the pushes that empty the fiber.
    budget
        The parts of ρ spent on `pulling`, `pushing` and `moving`.
    fiber_mass
        The probability that ends in the fiber.

    Examples
    --------
    >>> print(toy_scene(OptimalTransport(rho=0.8, gamma=1, eps=0.5)).regime.kind)
    informative
    """

    sample: Sample
    model: OptimalTransport
    regime: Regime
    solution: Solution | None
    moves: pd.DataFrame
    budget: pd.Series
    fiber_mass: float


def toy_sample() -> Sample:
    """Stocks do well on calm days and gold on fearful ones, and today is fearful. The numbers are made up.

    Examples
    --------
    >>> toy_sample().returns.mean().round(2).to_dict()
    {'Stocks': 0.76, 'Gold': 0.13}
    """
    days = pd.DataFrame(_DAYS, index=pd.RangeIndex(1, 13, name="day"))
    return Sample(days[["Fear index"]], days[["Stocks", "Gold"]], [TODAY])


def toy_scene(model: OptimalTransport) -> Scene:
    """Solve the toy market, for the loss variance − 3 · mean, and trace the adversary's moves.

    Examples
    --------
    >>> toy_scene(OptimalTransport(rho=0.8, gamma=1, eps=1 / 3)).solution.weights.round(2).to_dict()
    {'Stocks': 0.38, 'Gold': 0.62}
    """
    model = model.resolved(sample := toy_sample())
    regime = model.regime(sample)
    places = fiber_days(sample, model.gamma, _affordable_mass(sample, model))
    inside, solution = places["inside"].to_numpy(), None
    returns, moving = sample.returns.to_numpy(copy=True), 0.0
    if regime.kind is RegimeKind.INFORMATIVE:
        solution = solve(sample, model, LOSS)
        shares, moving = solution.worst_case.share, solution.worst_case.moving
        returns[solution.worst_case.source] = solution.worst_case.returns.to_numpy()
    elif regime.kind is RegimeKind.INFEASIBLE:
        shares = inside + places["pulled"].to_numpy()
    else:
        shares = np.zeros(len(sample))
    state = sample.covariates.iloc[:, 0].to_numpy()
    edge = TODAY + np.where(state < TODAY, -1, 1) * np.sqrt(model.gamma)
    pulled, pushed = ~inside * shares, inside * (1 - shares)
    ending_in = _pieces(sample, np.where(inside, KEPT, PULLED), shares, np.where(inside, state, edge), returns)
    ending_out = _pieces(sample, PUSHED, pushed, edge, sample.returns.to_numpy())
    crossing = places["crossing"].to_numpy()
    budget = {"pulling": np.mean(pulled * crossing), "pushing": np.mean(pushed * crossing), "moving": moving}
    moves = pd.concat([ending_in, ending_out], ignore_index=True)
    return Scene(sample, model, regime, solution, moves, pd.Series(budget), float(shares.mean()))


def _affordable_mass(sample: Sample, model: OptimalTransport) -> float:
    """The most mass, up to ε, that the budget can hold in the fiber."""
    frontier = frontier_over_eps(sample, model.gamma, np.linspace(0, 1, len(sample) + 1))
    frontier = frontier.drop_duplicates("rho_min", keep="last")
    return min(float(np.interp(model.rho, frontier["rho_min"], frontier["eps"])), model.eps)


def _pieces(sample: Sample, role: object, shares: np.ndarray, state: np.ndarray, returns: np.ndarray) -> pd.DataFrame:
    columns = {"source": np.arange(len(sample)), "role": role, "share": shares, sample.x0.index[0]: state}
    return pd.DataFrame(columns | dict(zip(sample.assets, returns.T, strict=True)))[shares >= _SEEN]
