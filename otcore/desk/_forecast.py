"""The risk of given weights: as forecast, on the past that the strategy conditions on, and in its worst case."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from otcore._checks import Floats
from otcore._forecaster import Forecaster
from otcore.desk._decision import SMALLEST
from otcore.desk._proposal import Proposal
from otcore.errors import DataWarning, UninformativeError
from otcore.losses import Loss, MeanCVaR, MeanVariance
from otcore.models import Model, OptimalTransport, Robust, RobustConditional
from otcore.parameters import Move, Unit
from otcore.sample import Sample
from otcore.solvers._means import conditioning, with_stated_means
from otcore.solvers._solve import solve
from otcore.solvers._universe import universe_of
from otcore.strategy import Strategy

CASH, NO_SECTOR = "Cash", "No sector"


@dataclass(frozen=True, eq=False)
class Forecast:
    """The risk of the `current` and the `proposed` portfolio. Cash and holdings that are kept count as riskless.

    Attributes
    ----------
    figures : DataFrame, a row a portfolio
        `expected_volatility` is the forecast for the next `horizon` periods, and `high_volatility` its 90 % upper
        bound. `historical_volatility` is that of the same weights over the window, with all periods alike.

        `mean` and `volatility` are those of the periods that the model conditions on, and `worst_volatility` is the
        model's worst case. That is no bound on the future. It is NaN where the model has no adversary, or nothing
        bounds it.

        `cvar`, and with a benchmark `tracking_error`, have the same four companions, such as `expected_cvar`. CVaR is
        in percent of one period, and all else in percent a year.
    contributions : DataFrame, by asset
        Each portfolio's ordinary volatility split by αⱼ·cov(yⱼ, yᵀα)/volatility, which adds up to it.
    weights : DataFrame, by asset
    tau
        The share of worst periods that CVaR averages.
    horizon
        The periods that the forecast covers: the constraints' `holding_periods` if above 1, or else about a month.
    notes
        A sentence for each overridden covariate that lies outside all history.

    Examples
    --------
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> risk = forecast(propose(bundled_market(), Strategy.recommended(), {"AMD": 1})).figures
    >>> risk["volatility"].idxmin(), bool((risk["worst_volatility"] > risk["volatility"]).all())
    ('proposed', True)
    """

    figures: pd.DataFrame
    contributions: pd.DataFrame
    weights: pd.DataFrame
    tau: float
    horizon: int = 1
    notes: tuple[str, ...] = ()

    def exposures(self, sectors: Mapping[Any, str] | pd.Series) -> pd.DataFrame:
        """Both portfolios' weights summed by `sectors` (asset → name), the largest first, and then their cash."""
        labels = [sectors.get(asset) for asset in self.weights.index]
        table = self.weights.groupby(np.array([x if isinstance(x, str) else NO_SECTOR for x in labels])).sum()
        table = table.sort_values(["proposed", "current"], ascending=False)
        table.loc[CASH] = 1 - self.weights.sum() + (table.loc[CASH] if CASH in table.index else 0.0)
        return table[table.abs().max(axis=1) >= SMALLEST].rename_axis("sector")


def forecast(proposal: Proposal) -> Forecast:
    """The risk of what is held and of what is proposed: forecast, historical, and in the model's worst case.

    The forecast regresses the portfolio's variance on its own past and on the covariates, over all history up to the
    date, and allows for the bias of optimised weights. It follows an overridden x0, with a `DataWarning` if that lies
    outside all history. docs/risk.md has the method and its record.

    The ordinary figures are those of the periods that the model conditions on, as they were. The worst case of given
    weights α is sup over Q of Var_Q[Yᵀα] or CVaR_Q[−Yᵀα], over the model's own ambiguity set with unbounded returns.
    By Theorem 4.4 it depends on α only through yᵢᵀα and ‖α‖, so it is the problem of one asset.

    Outliers are never discounted here, since that would understate the risk.

    Examples
    --------
    >>> from otcore.desk import propose
    >>> from otcore.market import bundled_market
    >>> forecast(propose(bundled_market(), Strategy.recommended())).figures.loc["current", "volatility"].item()
    0.0
    """
    gauge = Gauge(proposal.strategy, proposal.sample, proposal.market.periods_per_year)
    weights = pd.DataFrame({"current": proposal.current, "proposed": proposal.weights})
    ahead = forecaster_of(proposal)
    for note in (notes := ahead.past.doubts(proposal.x0)):
        warnings.warn(note, DataWarning, stacklevel=2)
    rows = [gauge.figures(x) | expected(ahead, x, proposal.weights) for _, x in weights.items()]
    figures, parts = pd.DataFrame(rows, weights.columns), weights.apply(gauge.contributions)
    return Forecast(figures, parts, weights, gauge.tail.tau, ahead.horizon, notes)


def headline(proposal: Proposal, risk: Forecast) -> str:
    """The forecast of the proposal in sentences, beside its historical figure and the forecast of what is held."""
    now, then, period = risk.figures.loc["current"], risk.figures.loc["proposed"], proposal.market.period
    held = f" The forecast for the current holdings is {now['expected_volatility']:.1f} %."
    tracking = f" The forecast tracking error is {then.get('expected_tracking_error', 0):.1f} %."
    return (
        f"The forecast volatility over the next {periods(risk.horizon, period)} is {then['expected_volatility']:.1f} % "
        f"a year, with a 90 % upper bound of {then['high_volatility']:.1f} %. The historical volatility of these "
        f"weights is {then['historical_volatility']:.1f} %."
        + tracking * ("expected_tracking_error" in then)
        + held * bool(proposal.current.any())
    )


def explanation(proposal: Proposal, risk: Forecast) -> str:
    """What each kind of figure in the table of risk means."""
    period = proposal.market.period
    worst = (
        " The model's worst case is the highest figure within the strategy's own margin of doubt about that past. It "
        "is not a bound on the future."
    )
    return (
        f"The forecast covers the next {periods(risk.horizon, period)}. It comes from the portfolio's own history and "
        "today's side information, and realised risk should exceed its upper bound one time in ten. The historical "
        f"figure is that of the same weights over the last {periods(len(proposal.sample), period)}. The model's "
        f"estimate weights those {period}s as the strategy does."
    ) + worst * bool(risk.figures["worst_volatility"].notna().any())


def periods(count: int, period: str) -> str:
    """As in "the next 21 days" or "the next month"."""
    return period if count == 1 else f"{count} {period}s"


def forecaster_of(proposal: Proposal) -> Forecaster:
    """What forecasts the risk of any weights on the proposal's date, and in its state."""
    past = proposal.strategy._seen(proposal.market)._past(proposal.date, proposal.sample)
    return proposal.strategy._forecaster(proposal.sample, past.imagining(proposal.x0))


def expected(ahead: Forecaster, weights: pd.Series, optimum: pd.Series) -> dict[str, float]:
    """The forecast's columns of `Forecast.figures` for `weights`, where the strategy chose `optimum`."""
    whole = ahead.total(weights, optimum)
    found = {"expected_volatility": whole.volatility, "high_volatility": whole.high_volatility}
    found |= {"expected_cvar": whole.cvar, "high_cvar": whole.high_cvar}
    if ahead.benchmark is not None:
        active = ahead.active(weights, optimum)
        found |= {"expected_tracking_error": active.volatility, "high_tracking_error": active.high_volatility}
    return found


class Gauge:
    """Measures any weights on one sample."""

    def __init__(self, strategy: Strategy, sample: Sample, year: float) -> None:
        model = strategy.model
        if strategy.outliers != "keep":
            model = movable(model, sample)
            sample = replace(strategy, outliers="keep", move_scale="equal").weighed(sample.changed(probability=None))
        observed, sample = sample, with_stated_means(sample, model)
        self._shift = sample._y[0] - observed._y[0]  # of each asset's returns, to its stated mean
        self.sample, self.model, self.year = sample, model.resolved(sample), year
        self.tail = MeanCVaR(0, getattr(strategy.loss, "tau", Forecaster.tau))
        limits = strategy.constraints and replace(strategy.constraints, track_benchmark=True)  # to measure against it
        self.universe = universe_of(sample, limits, 0.0)
        self.relative = bool(self.universe.benchmark.any())
        self.chance = conditioning(sample, self.model)

    def figures(self, weights: pd.Series) -> dict[str, float]:
        held = self.vector(weights)
        found = {"mean": self.mean(held), "volatility": self.volatility(held)}
        found["worst_volatility"] = self.worst_volatility(held)
        found["cvar"] = self.tail.expected(self.universe.returns @ held, self.chance) + 0.0
        found["worst_cvar"] = self.worst(held, self.tail)
        if self.relative:
            active = held - self.universe.benchmark
            found |= {"tracking_error": self.volatility(active), "worst_tracking_error": self.worst_volatility(active)}
            found["historical_tracking_error"] = float(np.sqrt(self.year) * (self.universe.returns @ active).std())
        returns = self.universe.returns @ held
        found["historical_volatility"] = float(np.sqrt(self.year) * returns.std())
        return found | {"historical_cvar": self.tail.expected(returns - self._shift @ held[: len(self._shift)]) + 0.0}

    def vector(self, weights: pd.Series) -> Floats:
        """`weights` over the universe's columns."""
        held = weights.reindex(self.sample.assets, fill_value=0.0).to_numpy()
        return np.append(held, np.zeros(len(self.universe.benchmark) - len(held)))

    def mean(self, held: Floats) -> float:
        return float(self.year * self.chance @ (self.universe.returns @ held))

    def volatility(self, held: Floats) -> float:
        return float(np.sqrt(self.year * MeanVariance(0).expected(self.universe.returns @ held, self.chance)))

    def worst_volatility(self, held: Floats) -> float:
        return float(np.sqrt(self.year * np.maximum(self.worst(held, MeanVariance(0)), 0.0)))

    def worst(self, held: Floats, loss: Loss) -> float:
        model = replace(self.model, support=None) if isinstance(self.model, OptimalTransport) else self.model
        if not isinstance(model, OptimalTransport | Robust | RobustConditional):
            return np.nan
        if not held.any():
            return 0.0
        returns = pd.DataFrame(self.universe.returns @ held, self.sample.returns.index)
        norm = np.linalg.norm(self.universe.move_scale * held)
        try:
            value = solve(self.sample.changed(returns=returns, unavailable=None, move_scale=[norm]), model, loss).value
        except UninformativeError:
            return np.nan
        return value**2 if isinstance(model, Robust) and isinstance(loss, MeanVariance) else value

    def contributions(self, weights: pd.Series) -> pd.Series:
        held = self.vector(weights)
        centred = self.universe.returns - self.chance @ self.universe.returns
        parts = self.year * held * ((self.chance * (centred @ held)) @ centred) / (self.volatility(held) or 1.0)
        return pd.Series(parts[: len(self.sample.assets)], self.sample.assets).reindex(weights.index, fill_value=0.0)


def movable(model: Model, sample: Sample) -> Model:
    """`model` with an absolute ρ restated as a `Move`, so that it stays above ρ_min when the sample changes."""
    if not isinstance(model, OptimalTransport) or isinstance(model.rho, Unit):
        return model
    return replace(model, rho=Move.of(model.rho, sample, vars(model.resolved(sample))) or model.rho)
