"""What a strategy is set against: itself with placebos, with a covariate left out, and with no covariate."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from otcore.market import Market
from otcore.models import Conditional, OptimalTransport, RobustConditional
from otcore.parameters import Move
from otcore.regimes import classify
from otcore.sample import Sample
from otcore.strategy import Strategy

CONDITIONING = OptimalTransport, Conditional, RobustConditional
_STATES = 25


def lags(first: int, window: int, count: int) -> list[int]:
    """Evenly spaced lags, as long as is safe when the first decision has `first` known periods before it.

    A decision at t reads the rows t − window … t, and `delayed` fills row u from row |u − lag|. None of these is later
    than t while lag ≤ 2t − window. Where lags as long as the window need no mirror, none is used.
    """
    longest = first - window if first >= 2 * window else 2 * first - window
    return sorted({round(longest * step / count) for step in range(1, count + 1)} - {0})


def delayed(market: Market, lag: int, first: int | None = None) -> Market:
    """The covariates of `lag` known periods before. Ahead of their first date they run backwards, as in a mirror.

    That keeps their persistence, their range and their relation to one another, and costs no history. A circular shift
    would put the end of the history before its start, where a decision would see it. The risk forecast reads all of the
    history, so the mirror image turns back again where it would pass `first`, the row of the first decision.
    """
    known = market.covariates.dropna()
    rows = np.abs(np.arange(len(known)) - lag)
    if first is not None:
        rows[:lag] = np.minimum(rows[:lag], 2 * first - rows[:lag])
    return _with(market, known.iloc[np.minimum(rows, len(known) - 1)].set_axis(known.index))


def without(market: Market, *names: Hashable) -> Market:
    """`market` less some covariates, on the dates that know them all, so that every window holds the same returns."""
    known = market.covariates.dropna().drop(columns=list(names))
    return _with(market, known if len(known.columns) else known.assign(none=0.0))


def _with(market: Market, covariates: pd.DataFrame) -> Market:
    return market._beside(covariates.reindex(market.dates))


def unconditional(strategy: Strategy, sample: Sample) -> Strategy:
    """`strategy` for a constant covariate: all of the past counts, and its returns are doubted as much as before.

    A constant covariate alone would make another model of it. ρ_min would be 0, so a `Multiple` would give no
    robustness, and the adversary would choose the worst share ε of the days at no cost. So ε becomes 1, and ρ what the
    strategy typically has left to move returns, with states of the window `sample` in turn as today's.
    """
    model, plain = strategy.model, replace(strategy, scaling="std")
    rows = np.unique(np.linspace(0, len(sample) - 1, _STATES).astype(int))
    samples = (sample.changed(x0=sample.covariates.iloc[row]) for row in rows)
    if isinstance(model, OptimalTransport):
        move = model.rho if isinstance(model.rho, Move) else Move(np.median([_move(model, x) for x in samples]))
        return replace(plain, model=replace(model, rho=move, gamma=0.0, eps=1.0))
    if isinstance(model, RobustConditional):
        return replace(plain, model=replace(model, rho=np.median([model.resolved(x).rho for x in samples])))
    return plain


def _move(model: OptimalTransport, sample: Sample) -> float:
    """By how much the radius beyond ρ_min can move the returns of the fiber, root mean square."""
    model = replace(model, support=None).resolved(sample)
    mass = max(model.eps, float(sample.probability[sample.costs <= model.gamma].sum()))
    spare = max(model.rho - classify(sample, model.rho, model.gamma, model.eps).rho_min, 0.0)
    return float(np.sqrt(spare / mass)) if mass else 0.0
