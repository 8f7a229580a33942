"""A proposal's mandate and strategy in ordinary sentences. Every asset that a rule names is named here too."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from otcore import _by_name
from otcore._limits import Limit, SumLimit, Turnover, percent
from otcore.constraints import Constraints
from otcore.desk._proposal import Proposal
from otcore.desk.report._parts import Heading, Part
from otcore.exposures import Exposure
from otcore.losses import MeanCVaR
from otcore.models import FixedWeights
from otcore.solvers._means import notes_on_idle_means
from otcore.solvers._methods import METHODS
from otcore.text import adjective, counted, every


def mandate(proposal: Proposal) -> Iterator[Part]:
    """A paragraph for each subject on which the mandate has something to say, and then the strategy."""
    stated = proposal.strategy.constraints or Constraints()  # before a target lowered the total, or betas were fitted
    limits = replace(proposal.mandate or stated, total=stated.total, exposures=stated.exposures)
    paragraphs: list[Iterable[str]] = [
        _positions(limits),
        _bounds(limits.sector_lower, limits.sector_upper, "sector"),
        *([sentence] for sentence in _sums(limits)),
        _trading(limits, proposal.market.period),
        _risk(limits, proposal.strategy.volatility_target),
    ]
    yield from filter(None, map(" ".join, paragraphs))
    yield from (Heading("Strategy"), " ".join(_strategy(proposal)))


def joined(names: Iterable[Any], word: str = "and") -> str:
    *others, last = [str(name) for name in names] or [""]
    return f"{', '.join(others)} {word} {last}" if others else last


def _by_level(levels: Mapping[Any, float], unit: Any = percent) -> str:
    """Such as "5 % for KO and PG, and 2 % for XOM"."""
    alike: dict[str, list[Any]] = {}
    for name, level in levels.items():
        alike.setdefault(unit(level), []).append(name)
    *others, last = (f"{level} for {joined(names)}" for level, names in alike.items())
    separator = "; " if any(len(names) > 2 for names in alike.values()) else ", "
    return f"{separator.join(others)}{separator}and {last}" if others else last


def _range(lower: float | None, upper: float | None, unit: Any) -> str:
    if lower is None or upper is None:
        return f"at most {unit(upper)}" if lower is None else f"at least {unit(lower)}"
    return f"exactly {unit(lower)}" if lower == upper else f"between {unit(lower)} and {unit(upper)}"


def _bounds(lower: Any, upper: Any, noun: str) -> Iterator[str]:
    (low, lows), (high, highs) = _by_name.parts(lower), _by_name.parts(upper)
    if low or high is not None:
        unless = ", unless it has a limit of its own" * bool(lows or highs)
        yield f"The weight of each {noun} must be {_range(low or None, high, percent)}{unless}."
    yield from (f"The {x} weight is {_by_level(own)}." for x, own in (("minimum", lows), ("maximum", highs)) if own)


def _positions(limits: Constraints) -> Iterator[str]:
    common, exceptions = _by_name.parts(limits.lower)
    if limits.total in (0, 1):
        yield "The account is to be fully invested." if limits.total else "Long and short positions must net to zero."
    else:
        rest = "the rest is held in cash" if limits.total < 1 else "the excess is borrowed"
        yield f"The positions add up to {percent(limits.total)} of the account, and {rest}."
    yield f"Short sales are {'allowed' if min(common or 0.0, 0.0, *exceptions.values()) < 0 else 'not allowed'}."
    yield from _bounds(limits.lower, limits.upper, "asset")
    if limits.min_position:
        yield f"No position may be smaller than {percent(limits.min_position)} of the account."
    for limit in limits._portfolio_limits():
        if not isinstance(limit, SumLimit | Turnover):
            yield _generic(limit)
    if limits.excluded:
        yield f"The account may not hold {joined(limits.excluded, 'or')}."


def _generic(limit: Limit) -> str:
    return f"The {limit.noun} must be {limit.side.pick('at least', 'at most')} {limit.amount(limit.level)}."


def _sums(limits: Constraints) -> Iterator[str]:
    for group in (x for x in limits.groups if x.assets and (x.lower, x.upper) != (None, None)):
        yield (
            f"The weight of the group “{group.name}” must be {_range(group.lower, group.upper, percent)}. It consists "
            f"of {joined(group.assets)}."
        )
    for exposure in (x for x in limits.exposures if (x.lower, x.upper) != (None, None)):
        span = _range(exposure.lower, exposure.upper, "{:.10g}".format)
        yield f"The portfolio's {exposure.name} must be {span}. {_loadings(exposure)}"


def _loadings(exposure: Exposure) -> str:
    if exposure.index is None:
        return "It is the weighted sum of the loadings that the manager gave."
    return f"Each asset's beta is estimated against {_index(exposure.index)} over the strategy's window."


def _index(index: Any) -> str:
    if isinstance(index, dict):
        return f"a portfolio of {joined(f'{100 * x:.4g} % {name}' for name, x in index.items())}"
    return "an index whose returns the manager gave" if isinstance(index, pd.Series) else str(index)


def _trading(limits: Constraints, period: str) -> Iterator[str]:
    if limits.turnover is not None:
        yield f"Purchases and sales together may not exceed {percent(limits.turnover)} of the account in one rebalance."
    common, exceptions = _by_name.parts(limits.trading_cost)
    if common:
        yield f"Trading is assumed to cost {common:.10g} % of the amount traded."
    if exceptions:
        yield f"The trading cost is {_by_level(exceptions, '{:.10g} %'.format)}."
    if not common and not exceptions:
        yield "No trading cost is assumed."
    if limits.holding_periods > 1:
        yield f"The account is rebalanced {every(round(limits.holding_periods), period)}."


def _risk(limits: Constraints, target: float | None) -> Iterator[str]:
    if limits.benchmark is not None:
        use = "The strategy manages risk relative to it" if limits._relative else "It serves only for comparison"
        yield f"The benchmark is {_index(limits.benchmark)}. {use}."
    if target is not None and limits._relative:
        yield f"The budget for the forecast tracking error is {target:g} % a year."
    elif target is not None:
        yield f"The volatility target is {target:g} % a year. When the forecast is higher, the account invests less."
    if limits.cash_asset is not None:
        yield f"{limits.cash_asset} stands for the account's cash."
    if limits.riskless:
        yield f"The model treats the returns of {joined(limits.riskless)} as known without error."


def _strategy(proposal: Proposal) -> Iterator[str]:
    strategy, sample, period = proposal.strategy, proposal.sample, proposal.market.period
    model, loss = strategy.model, strategy.loss
    if isinstance(model, FixedWeights):
        yield f"The strategy holds {_index(dict(model.weights))}, as nearly as the limits allow."
    elif METHODS[type(model)].sizes:
        yield f"The strategy follows the rule “{model.title}”, as nearly as the limits allow."
    else:
        risk = f"the average loss in the worst {percent(loss.tau)} of {period}s" if isinstance(loss, MeanCVaR) else ""
        uses_means = loss.eta and not notes_on_idle_means(model, loss)
        aim = "weighs {} against estimated return" if uses_means else "minimises {}"
        yield f"The strategy uses the model “{model.title}”, and {aim.format(risk or 'variance')}."
    yield (
        f"Its data are the last {counted(len(sample), f'{adjective(period)} return')} of "
        f"{counted(len(sample.assets), 'asset')}."
    )
    if hasattr(model, "gamma") and len(sample.covariates.columns):
        yield f"It focuses on past {period}s that resemble the present in {joined(sample.covariates.columns)}."
    if stated := strategy.expected_returns:
        yield f"The manager expects an annual return of {_by_level(stated, '{:.4g} %'.format)}."
        if strategy.volatility_target is not None:
            yield "Below its target, the strategy takes more risk for more expected return."
    yield "The appendix lists its parameters."
