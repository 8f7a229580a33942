"""The portfolios on which benchmarks/forecast.py judges a forecast of volatility: one a month, on each market."""

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.rule_trial import FROZEN, SHARED
from otcore import Constraints, EqualWeight, MeanVariance, Strategy
from otcore.desk._forecast import Gauge
from otcore.market import Market

RECOMMENDED, EQUAL = Strategy.recommended(), Strategy(EqualWeight(), MeanVariance(0))
SHORTS = Strategy.recommended(constraints=Constraints(lower=-1))
MAIN = ("stocks", "industries", "size_investment", "asset_classes")
ABROAD = ("japan", "europe")


@dataclass(frozen=True)
class Case:
    """One decision, with the ordinary forecast that was made for it and the variance that followed, for one period."""

    date: pd.Timestamp
    strategy: Strategy
    weights: pd.Series
    ordinary: float
    following: np.ndarray
    early: bool  # whether the holding period had ended by the end of the development

    @property
    def realised(self) -> float:
        return float(self.following.var(ddof=1) if len(self.following) > 1 else self.following[0] ** 2)


def read(name: str) -> pd.DataFrame:
    return pd.read_csv(next(SHARED.glob(f"{name}.csv*")), index_col=0, parse_dates=True)


@cache
def market_of(name: str, rule: str | None = None) -> Market:
    """A market with the VIX, which is lagged a day abroad. `rule` makes its rows weeks or months."""
    table, vix = read(name), read("vix").shift(int(name in ABROAD))
    if name == "stocks":
        return Market.from_prices(table, vix)
    if name == "asset_classes":
        table = table[["US_equity", "UST10y", "Gold"]]
    if rule:
        table = 100 * ((1 + table / 100).resample(rule).prod().iloc[:-1] - 1)
    return Market(table, vix, name, unit="percent")


def cases(folder: Path, name: str, strategy: Strategy = RECOMMENDED, rule: str | None = None) -> list[Case]:
    """The decisions of `strategy`, kept in `folder`. On the stocks each is on a random pool of 50."""
    path = folder / f"{name}-{rule}-{[RECOMMENDED, EQUAL, SHORTS].index(strategy)}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps([tuple(x) for x in _decided(market_of(name, rule), strategy)]))
    return [Case(date, strategy.varied(assets=list(w.index)), w, *x) for date, w, *x in pickle.loads(path.read_bytes())]


def _decided(market: Market, strategy: Strategy) -> Iterator[tuple]:
    horizon, rng, pooled = market.usual_holding, np.random.default_rng(0), len(market.assets) > 50
    dates = market.decision_dates(market.usual_window(market.dates[-1]))[:: 7 if pooled else horizon]
    for date in dates[dates <= market.dates[-1 - horizon]]:
        own = strategy.varied(assets=sorted(rng.choice(market.assets, 50, replace=False))) if pooled else strategy
        sample = own.sample(market, date)
        weights, gauge = own.solve(sample).weights[sample.assets], Gauge(own, sample, 1)
        future = market.future(date, horizon, sample.assets)
        ordinary = gauge.volatility(gauge.vector(weights)) ** 2
        yield date, weights, ordinary, future.fillna(0.0).to_numpy() @ weights.to_numpy(), future.index[-1] <= FROZEN
