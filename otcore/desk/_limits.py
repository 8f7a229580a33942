"""The limits that bind, and what loosening each would change."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

from otcore._limits import AssetLimit, Limit
from otcore.desk._forecast import Gauge
from otcore.desk._proposal import Proposal
from otcore.desk._threads import Progress, each
from otcore.errors import OtcoreError
from otcore.models import ExponentiallyWeighted, LedoitWolf
from otcore.solvers._methods import METHODS
from otcore.solvers._results import Solution
from otcore.solvers._risks import Deviation, Tail
from otcore.text import counted

_MOST_ALIKE = 10  # limits of one kind on single assets; more are loosened together


def binding_limits(proposal: Proposal, *, progress: Progress = None) -> pd.DataFrame:
    """Each limit that binds, with what changes if it is loosened by one step. The highest shadow price comes first.

    The problem is solved again for each. More than ten bounds on one side share a row, and are loosened together.
    Under position limits, a proposal that is not proved optimal is only improved by a quick search from its assets.
    Under a volatility target the amount invested stays as it is.

    Returns
    -------
    DataFrame
        `constraint`, `subject` and `limit` as in `Constraints.report`, with the `title` and `in_percent` of
        `Orders.compliance`. `step` is how far it was loosened: one point for a weight. `return_change` and
        `volatility_change` are the changes in the portfolio's estimated return and its volatility, in percentage points
        a year, and with a benchmark there is a `tracking_error_change` too.

        `saving` is the shadow price: the fall in `Solution.value`. `gain` restates it in percentage points of its
        `unit`. It is the change in the model's objective, which weighs return, risk and their worst case together, and
        so it is no change in return. Both are NaN for a rule that minimises no loss, such as equal weights.

    Examples
    --------
    >>> from otcore import Constraints, Strategy
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> table = binding_limits(propose(bundled_market(), Strategy.recommended(constraints=Constraints(upper=0.1))))
    >>> set(table["constraint"]), set(table["unit"])
    ({'upper bound'}, {'volatility a year'})
    """
    limits, solution, assets = proposal.constraints, proposal.solution, proposal.sample.assets
    binding = [limit for limit, _, binds in limits._measured(solution.weights) if binds]
    rows = list(_together([x for x in binding if not isinstance(x, AssetLimit) or x.subject in assets]))

    def solved(first: Limit, *alike: Limit) -> Solution:
        looser = first.loosened(solution.target.constraints if solution.target else limits, alike)
        parts = {"model": solution.model, "loss": solution.loss, "constraints": looser, "volatility_target": None}
        varied = proposal.strategy.varied(**parts)
        return varied.solve(proposal.sample, start=solution, search="full" if solution.proved else "quick")

    found = each([partial(solved, *row) for row in rows], len(assets), progress)
    values = np.minimum([np.nan if isinstance(x, OtcoreError) else x.value for x in found], solution.value)
    values = np.full(len(rows), np.nan) if METHODS[type(solution.model)].sizes else values
    gain, unit = _in_plain_units(proposal, values)
    firsts = [row[0] for row in rows]
    table = {
        "constraint": [x.kind for x in firsts],
        "subject": [row[0].subject if len(row) == 1 else counted(len(row), "asset") for row in rows],
        "limit": [row[0].level if len({x.level for x in row}) == 1 else np.nan for row in rows],
        "saving": solution.value - values,
        "gain": gain,
        "unit": unit,
        **_changes(proposal, found),
        **{name: [getattr(x, name) for x in firsts] for name in ("step", "title", "in_percent")},
    }
    return pd.DataFrame(table).sort_values("saving", ascending=False, kind="stable", ignore_index=True)


def _together(limits: list[Limit]) -> Iterator[list[Limit]]:
    kinds: dict[object, list[Limit]] = {}
    for limit in limits:
        kinds.setdefault((type(limit), limit.side), []).append(limit)
    for alike in kinds.values():
        first = alike[0]
        together = isinstance(first, AssetLimit) and (len(alike) > _MOST_ALIKE or not first.has_exceptions)
        yield from [alike] if together else ([limit] for limit in alike)


def _changes(proposal: Proposal, found: list[Solution | OtcoreError]) -> dict[str, list[float]]:
    gauge = Gauge(proposal.strategy, proposal.sample, proposal.market.periods_per_year)
    measures = {"return_change": gauge.mean, "volatility_change": gauge.volatility}
    if gauge.relative:
        measures["tracking_error_change"] = lambda held: gauge.volatility(held - gauge.universe.benchmark)
    now = gauge.vector(proposal.solution.weights)
    return {
        name: [np.nan if isinstance(x, OtcoreError) else measure(gauge.vector(x.weights)) - measure(now) for x in found]
        for name, measure in measures.items()
    }


def _in_plain_units(proposal: Proposal, values: np.ndarray) -> tuple[np.ndarray, str]:
    solution, year = proposal.solution, proposal.market.periods_per_year
    risk = METHODS[type(solution.model)].risks[type(solution.loss)](**asdict(solution.loss))
    if risk.eta and not isinstance(solution.model, LedoitWolf | ExponentiallyWeighted):
        return year * (solution.value - values) / risk.cost_weight, "return a year"
    if isinstance(risk, Tail):
        return solution.value - values, f"CVaR a {proposal.market.period}"
    power = 1.0 if isinstance(risk, Deviation) else 0.5
    gain = np.sqrt(year) * (max(solution.value, 0.0) ** power - np.maximum(values, 0.0) ** power)
    return gain, f"{'tracking error' if proposal.constraints._relative else 'volatility'} a year"
