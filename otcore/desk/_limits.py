"""The limits that bind, and what each costs."""

from collections.abc import Hashable, Iterator
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import pandas as pd

from otcore.constraints import Constraints
from otcore.desk._proposal import Proposal
from otcore.desk._threads import Progress, each
from otcore.errors import OtcoreError
from otcore.models import ExponentiallyWeighted, LedoitWolf
from otcore.solvers._methods import METHODS
from otcore.solvers._risks import Deviation, Tail
from otcore.text import counted

_STEP = 0.01  # of the account
_MOST_BOUNDS = 10  # on one side; more are loosened together


def binding_limits(proposal: Proposal, *, progress: Progress = None) -> pd.DataFrame:
    """Each limit that binds, the dearest first, with what the objective gains if it is loosened by one point.

    The problem is solved again for each. More than ten bounds on one side share a row, and are loosened together.

    Returns
    -------
    DataFrame
        `constraint`, `subject` and `limit` as in `Constraints.report`; `saving`, the fall in `Solution.value`; and
        the same as a `gain` in percentage points of its `unit`: the risk where that alone is minimised, or else the
        return a year that is worth as much. Both are NaN for a rule that minimises no loss, such as equal weights.

    Examples
    --------
    >>> from otcore import Constraints, Strategy
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> table = binding_limits(propose(bundled_market(), Strategy.recommended(constraints=Constraints(upper=0.1))))
    >>> set(table["constraint"]), set(table["unit"])
    ({'upper bound'}, {'volatility a year'})
    """
    limits, solution = proposal.constraints, proposal.solution
    report = limits.report(solution.weights).query("binds and constraint != 'total'")
    report = report[~report["constraint"].str.endswith("bound") | report["subject"].isin(proposal.sample.assets)]
    rows = list(_together(report))

    def value(kind: str, subjects: list[Hashable]) -> float:
        looser = _loosened(limits, kind, subjects, proposal.sample.assets)
        varied = proposal.strategy.varied(model=solution.model, constraints=looser)
        return varied.solve(proposal.sample, start=solution).value

    values = np.full(len(rows), np.nan)
    if not METHODS[type(solution.model)].sizes:
        found = each([partial(value, kind, which) for kind, which, _ in rows], len(proposal.sample.assets), progress)
        values = np.minimum([np.nan if isinstance(x, OtcoreError) else x for x in found], solution.value)
    names = [(kind, which[0] if len(which) == 1 else counted(len(which), "asset"), x) for kind, which, x in rows]
    gain, unit = _in_plain_units(proposal, values)
    table = pd.DataFrame(names, columns=["constraint", "subject", "limit"])
    table = table.assign(saving=solution.value - values, gain=gain, unit=unit)
    return table.sort_values("saving", ascending=False, kind="stable", ignore_index=True)


def _together(report: pd.DataFrame) -> Iterator[tuple[str, list[Hashable], float]]:
    for kind, rows in report.groupby("constraint", sort=False):
        if kind.endswith("bound") and len(rows) > _MOST_BOUNDS:
            yield kind, list(rows["subject"]), rows["limit"].iloc[0] if rows["limit"].nunique() == 1 else np.nan
        else:
            yield from ((kind, [row.subject], row.limit) for row in rows.itertuples())


def _loosened(limits: Constraints, kind: str, subjects: list[Hashable], assets: pd.Index) -> Constraints:
    """`limits` with more room in those that `Constraints.report` lists as `kind`, on `subjects`."""
    field, *rest = kind.split()
    step = -_STEP if "lower" in kind else _STEP
    if rest == ["bound"]:
        bounds = limits._spread(field, assets, 0.0 if field == "lower" else np.inf) + step * assets.isin(subjects)
        looser = {asset: x for asset, x in zip(assets, bounds, strict=True) if x < np.inf}
        return replace(limits, **{field: looser})  # type: ignore[arg-type]
    if field == "group":
        side = rest[0]
        groups = [
            replace(x, **{side: getattr(x, side) + step}) if x.name in subjects and vars(x)[side] is not None else x
            for x in limits.groups
        ]
        return replace(limits, groups=groups)
    return replace(limits, **{field: getattr(limits, field) + step})


def _in_plain_units(proposal: Proposal, values: np.ndarray) -> tuple[np.ndarray, str]:
    solution, year = proposal.solution, proposal.market.periods_per_year
    risk = METHODS[type(solution.model)].risks[type(solution.loss)](**asdict(solution.loss))
    if risk.eta and not isinstance(solution.model, LedoitWolf | ExponentiallyWeighted):
        return year * (solution.value - values) / risk.cost_weight, "return a year"
    if isinstance(risk, Tail):
        return solution.value - values, f"CVaR a {proposal.market.period}"
    power = 1.0 if isinstance(risk, Deviation) else 0.5
    gain = np.sqrt(year) * (max(solution.value, 0.0) ** power - np.maximum(values, 0.0) ** power)
    return gain, f"{'volatility' if proposal.constraints.benchmark is None else 'tracking error'} a year"
