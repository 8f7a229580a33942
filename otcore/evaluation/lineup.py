"""Who stands beside a strategy when it is judged, and the grids on which they are tuned."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from otcore.evaluation._schedule import unweighed
from otcore.evaluation.tuning import Candidates
from otcore.losses import LOSSES, Loss
from otcore.models import ALL_MODELS, MODELS, FixedWeights, OptimalTransport
from otcore.strategy import Strategy

__all__ = ["RECOMMENDED", "lineup", "title", "tunable", "with_recommended"]

RECOMMENDED = "Recommended"
"""The name under which `Strategy.recommended` takes part."""

_SHARED = (
    "window",
    "assets",
    "covariates",
    "changes",
    "constraints",
    "min_history",
    "expected_returns",
    "volatility_target",
)
_TITLES = {kind.label(loss(0)): kind.title for kind in ALL_MODELS.values() for loss in LOSSES.values()}


def lineup(
    strategy: Strategy, loss: Loss | None = None, *, mix: Mapping[Any, float] | None = None
) -> dict[str, Strategy]:
    """The recommended strategy, `strategy`, and every other model at its usual values, each under its label.

    All have the window, assets, covariates and constraints of `strategy`. The other models weigh all of the past alike,
    and decide by `loss`, which is by default that of `strategy`. `FixedWeights` comes last if there is a `mix`, which
    is by default the weights of the strategy's benchmark.

    Examples
    --------
    >>> from otcore import MeanVariance, OptimalTransport
    >>> print(*lineup(Strategy(OptimalTransport.usual(), MeanVariance(1))))
    Recommended OTCMV EW MV DRMV CMV DRCMV IV LW EWMA
    """
    plain = unweighed(strategy, loss=loss or strategy.loss)
    found = with_recommended({strategy.label: strategy})
    others = [replace(plain, model=kind.usual()) for kind in (OptimalTransport, *MODELS.values())]
    others += fixed_mix(plain, mix)
    return found | {each.label: each for each in others if each.label not in found}


def fixed_mix(strategy: Strategy, mix: Mapping[Any, float] | None = None) -> list[Strategy]:
    """`strategy` with fixed weights, if there are any to compare with: `mix`, or else its benchmark's weights."""
    limits = strategy.constraints
    weights = mix or getattr(limits, "benchmark", None)
    if not isinstance(weights, Mapping) or not any(weights.values()):
        return []
    if limits is not None and limits.cash_asset in weights:  # the mix holds its cash in that asset
        limits = replace(limits, cash_asset=None)
    return [replace(strategy, model=FixedWeights(weights), constraints=limits)]


def with_recommended(strategies: Mapping[str, Strategy]) -> dict[str, Strategy]:
    """`strategies` after the recommended one, on the data and constraints of the first. No copy of it stays.

    Examples
    --------
    >>> from otcore import Empirical, MeanVariance
    >>> list(with_recommended({"Mine": Strategy(Empirical(), MeanVariance(0))}))
    ['Recommended', 'Mine']
    """
    name, first = next(iter(strategies.items()))
    shared = {field: getattr(first, field) for field in _SHARED}
    recommended = Strategy.recommended(**shared)
    return {RECOMMENDED: recommended} | {x: each for x, each in strategies.items() if (x, each) != (name, recommended)}


def tunable(strategies: Mapping[str, Strategy]) -> dict[str, Candidates]:
    """Each strategy as the centre of a grid. The recommended one needs no tuning, and stays as it is.

    Examples
    --------
    >>> from otcore import MeanVariance
    >>> grids = tunable(lineup(Strategy(OptimalTransport.usual(), MeanVariance(1))))
    >>> grids["DRMV"].axes
    {'rho': [0.033, 0.1, 0.3]}
    """
    return {x: Candidates([each]) if x == RECOMMENDED else Candidates.around(each) for x, each in strategies.items()}


def title(name: str) -> str:
    """A contestant in words. A name that is no model's label stays as it is.

    Examples
    --------
    >>> title("EW"), title("Mine")
    ('Equal weights (EW)', 'Mine')
    """
    return f"{_TITLES[name]} ({name})" if name in _TITLES else name
