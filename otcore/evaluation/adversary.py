"""What the adversary does to a sample: the days it picks, the returns it moves, and what that costs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from otcore import _fiber
from otcore.errors import DataError
from otcore.models import OptimalTransport
from otcore.sample import Sample
from otcore.solvers._means import with_stated_means
from otcore.solvers._results import Solution

__all__ = ["Attack", "attack"]

KEPT, PULLED, PUSHED, OUTSIDE = "kept in", "pulled in", "pushed out", "left outside"
_DUST = 1e-4  # a smaller share of a day is the solver's rounding


@dataclass(frozen=True, eq=False)
class Attack:
    """The worst case of one solution, day by day. Returns are the portfolio's, in percent, before trading costs
    and less the benchmark's.

    Attributes
    ----------
    days
        A row for each day of the sample: `role` ("kept in", "pulled in", "pushed out" or "left outside"; a day
        counts as pushed out if any of it is), `cost` of moving it to x0, the `share` of it that ends in the fiber,
        its conditional `probability`, the `return` it had, its probability among the `nearest` days, and its
        `prior` one in the sample.
    atoms
        A row for each piece of a day in the fiber, with the day's label: `source` (its row in the sample), `role`,
        `probability`, the return `before` and `after` the move, and `distance`, the length of the move over all assets.
    asset_moves
        The root mean square move of each asset's return, in percentage points.
    typical_move
        The same for the portfolio's return.
    budget
        The parts of ρ spent on `pulling` days in, `pushing` days out and `moving` returns.
    stages
        The `loss`, `mean` and `std` of the portfolio on "all days", on the "nearest days" (the fiber, filled up to ε
        in the cheapest way), on the adversary's "picked days", and on their "moved returns".

    Examples
    --------
    >>> from otcore import MeanVariance, solve
    >>> from otcore.teaching import toy_sample
    >>> solution = solve(toy_sample(), OptimalTransport(rho=0.8, gamma=1, eps=0.5), MeanVariance(1))
    >>> found = attack(toy_sample(), solution)
    >>> found.budget.round(2).to_dict()
    {'pulling': 0.08, 'pushing': 0.0, 'moving': 0.72}
    """

    solution: Solution
    days: pd.DataFrame
    atoms: pd.DataFrame
    asset_moves: pd.Series
    typical_move: float
    budget: pd.Series
    stages: pd.DataFrame

    def volatility(self, periods_per_year: float) -> pd.Series:
        """The standard deviation of each of `stages`, in percent a year."""
        return self.stages["std"] * np.sqrt(periods_per_year)


def attack(sample: Sample, solution: Solution) -> Attack:
    """Take apart the worst case of `solution`, an optimal-transport portfolio for `sample`.

    Returns
    -------
    Attack

    Examples
    --------
    >>> from otcore import MeanVariance, solve
    >>> sample = Sample([1, 2], [1.0, 5.0], x0=[0])
    >>> found = attack(sample, solve(sample, OptimalTransport(rho=1, gamma=0, eps=0.5), MeanVariance(9)))
    >>> found.days["role"].tolist(), found.budget.round(3).to_dict()
    (['pulled in', 'left outside'], {'pulling': 0.5, 'pushing': 0.0, 'moving': 0.5})
    """
    model = solution.model
    if not isinstance(model, OptimalTransport):
        raise DataError(f"This needs the solution of an OptimalTransport model, not of {type(model).__name__}.")
    if solution.ignores_data:
        raise DataError("This portfolio ignores the data: its worst case is a point of the support, and picks no day.")
    worst = solution.worst_case
    if len(worst.share) != len(sample) or not worst.returns.columns.equals(sample.assets):
        raise DataError("This solution was found on another sample. Pass the sample that it was solved on.")
    sample = with_stated_means(sample, model)  # that shift is the user's, and no move of the adversary
    weights, signed = solution.weights[sample.assets].to_numpy(), _fiber.signed_costs(sample, model.gamma)
    returns, inside = sample._y @ weights - solution._benchmark, signed <= 0
    probability = np.bincount(worst.source, worst.probability, len(sample))
    # The solver's share of a day of next to no probability is noise, so such a day counts as left where it was.
    felt = sample.probability > _DUST**2 * worst.fiber_mass
    picked = felt & (worst.share > _DUST * worst.share[felt].max())
    role = np.select([inside & (~felt | (worst.share > 1 - _DUST)), inside, picked], [KEPT, PUSHED, PULLED], OUTSIDE)
    moves, after = (
        worst.returns.to_numpy() - sample._y[worst.source],
        worst.returns.to_numpy() @ weights - worst.benchmark,
    )
    drift = worst.benchmark - np.broadcast_to(solution._benchmark, len(sample))[worst.source]
    shares = _fiber.filling(sample, model.gamma, model.eps).shares
    nearest = shares * sample._frequency / (shares @ sample._frequency)
    days = {"role": role, "cost": sample.costs, "share": worst.share, "probability": probability, "return": returns}
    atoms = {
        "source": worst.source,
        "role": role[worst.source],
        "probability": worst.probability,
        "before": returns[worst.source],
        "after": after,
        "distance": np.linalg.norm(moves, axis=1),
    }
    stages = {
        "all days": (returns, sample.probability),
        "nearest days": (returns, nearest),
        "picked days": (returns, probability),
        "moved returns": (after, worst.probability),
    }
    figures = [(solution.loss.expected(r, p), p @ r, np.sqrt(p @ np.square(r - p @ r))) for r, p in stages.values()]
    shown = picked[worst.source] & (worst.probability > _DUST * probability[worst.source])
    return Attack(
        solution=solution,
        days=pd.DataFrame(days | {"nearest": nearest, "prior": sample.probability}, index=sample.returns.index),
        atoms=pd.DataFrame(atoms, index=worst.returns.index)[shown],
        asset_moves=pd.Series(np.sqrt(worst.probability @ np.square(moves)), sample.assets, name="move"),
        typical_move=float(np.sqrt(worst.probability @ np.square(moves @ weights - drift))),
        budget=pd.Series({"pulling": worst.pulling, "pushing": worst.pushing, "moving": worst.moving}, name="cost"),
        stages=pd.DataFrame(figures, index=list(stages), columns=["loss", "mean", "std"]),
    )
