"""The markets and the protocol of benchmarks/rule.py: decide on a date, and be judged on the block after it."""

import argparse
import hashlib
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from otcore import Loss, MeanVariance, Strategy
from otcore.market import Market, build_market, bundled_market

SHARED = Path(__file__).resolve().parents[2] / "shared" / "market"
FROZEN = pd.Timestamp("2015-12-31")  # the rule was developed on the blocks that had ended by then
JUDGE = MeanVariance(5)
FEE = 0.1  # percent of what is bought or sold

Rule = Strategy | Callable[["Trial", pd.Timestamp, list[str]], pd.Series]
"""A strategy, or a function from a trial, a date and the assets to weights."""


@dataclass(frozen=True)
class Trial:
    """A decision each `every` periods on a random `pool` of the assets, judged on the next `horizon` periods."""

    name: str
    market: Market
    folder: Path  # keeps the weights, so that a run can be resumed
    every: int = 21
    horizon: int = 21
    pool: int | None = None
    window: int = 504  # the history before the first decision
    seed: int = 0

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        dates = self.market.decision_dates(self.window)[:: self.every]
        return dates[dates <= self.market.dates[-1 - self.horizon]]

    @cached_property
    def pools(self) -> list[list[str]]:
        assets, rng = self.market.assets.to_numpy(), np.random.default_rng(self.seed)
        size = self.pool or len(assets)
        return [list(assets[np.sort(rng.choice(len(assets), size, replace=False))]) for _ in self.dates]

    @cached_property
    def blocks(self) -> np.ndarray:
        """The returns after each decision: (dates, horizon, assets)."""
        cases = zip(self.dates, self.pools, strict=True)
        return np.array([self.market.future(date, self.horizon, pool).fillna(0.0) for date, pool in cases])

    @cached_property
    def spans(self) -> dict[str, np.ndarray]:
        """Which decisions belong to all dates, to those of the development, and to the later ones."""
        early = self.market.dates[self.market.dates.get_indexer(self.dates) + self.horizon] <= FROZEN
        return {"all": np.ones_like(early), "to 2015": early, "from 2016": ~early}

    @property
    def overlap(self) -> float:
        return self.horizon / self.every

    def weights(self, rule: Rule, back: int = 0) -> np.ndarray:
        """The portfolio on each date's pool, (dates − back, assets), as decided `back` decisions earlier."""
        if back and not self.pool:
            return self.weights(rule)[:-back]
        self.decide([rule], back)
        return np.load(self._path(rule, back))

    def decide(self, rules: Iterable[Rule], back: int = 0) -> None:
        """Store the weights of those `rules` that have none yet. Deciding together, they can share their samples."""
        if missing := {path: rule for rule in rules if not (path := self._path(rule, back)).exists()}:
            cases = zip(self.dates, self.pools[back:], strict=False)
            weights = np.array([list(self._portfolios(missing.values(), date, pool)) for date, pool in cases])
            for at, path in enumerate(missing):
                np.save(path, weights[:, at])

    def returns(self, rule: Rule) -> np.ndarray:
        """The portfolio's returns, (dates, horizon), in percent."""
        return np.einsum("dta,da->dt", self.blocks, self.weights(rule))

    def losses(self, rule: Rule, loss: Loss = JUDGE) -> np.ndarray:
        return np.array([loss.expected(block) for block in self.returns(rule)])

    def turnover(self, rule: Rule) -> np.ndarray:
        """Σ|trade| on each date, from the portfolio of one block earlier as prices have moved it. 0 at the start."""
        back = round(self.overlap)
        held = self.weights(rule, back) * self._growth
        trades = self.weights(rule)[back:] - held / held.sum(axis=1, keepdims=True)
        return np.append(np.zeros(back), np.abs(trades).sum(axis=1))

    def losses_after_costs(self, rule: Rule) -> np.ndarray:
        return self.losses(rule) + JUDGE.eta * FEE * self.turnover(rule) / self.horizon

    @cached_property
    def _growth(self) -> np.ndarray:
        """What a unit of each asset of a date's pool had become over the block before that date."""
        cases = zip(self.dates, self.pools[round(self.overlap) :], strict=False)
        return np.array([(1 + self.market.future(date, self.horizon, pool) / 100).prod() for date, pool in cases])

    def _portfolios(self, rules: Iterable[Rule], date: pd.Timestamp, pool: list[str]) -> Iterator[pd.Series]:
        samples = {}
        for rule in rules:
            if isinstance(rule, Strategy) and rule.sample_key not in samples:
                samples[rule.sample_key] = rule.varied(assets=pool).sample(self.market, date)
            found = (
                rule.solve(samples[rule.sample_key]).weights if isinstance(rule, Strategy) else rule(self, date, pool)
            )
            yield found.reindex(pool)

    def _path(self, rule: Rule, back: int) -> Path:
        key = repr(rule) if isinstance(rule, Strategy) else rule.__name__
        return self.folder / f"{hashlib.sha256(f'{self.name} {key} {back}'.encode()).hexdigest()[:16]}.npy"


@contextmanager
def weights_folder(usage: str | None) -> Iterator[Path]:
    """The folder that a benchmark's --out names, or else a temporary one."""
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, metavar="DIR", help="keeps the weights; empty it when otcore changes")
    with tempfile.TemporaryDirectory() as scratch:
        folder = parser.parse_args().out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        yield folder


def main_trials(folder: Path) -> list[Trial]:
    stocks = Market.from_prices(_read("stocks.csv.gz"), _read("side_information.csv"))
    return [
        Trial("stocks", stocks, folder, every=7, pool=50),
        Trial("industries", _derived(_read("industries.csv.gz")), folder),
        Trial("size and investment", _derived(_read("size_investment.csv.gz")), folder),
    ]


def foreign_trials(folder: Path) -> list[Trial]:
    """Markets that the rule was not developed on. They close before New York, so the VIX is lagged a day."""
    markets = {
        name: build_market(_read(f"{name.lower()}.csv.gz"), _read("vix.csv"), unit="percent", lag=1)
        for name in ("Japan", "Europe")
    }
    return [Trial(name, built.market, folder) for name, built in markets.items()]


def other_trials(trials: list[Trial]) -> Iterator[Trial]:
    """Other numbers of assets, other kinds of asset, and other periods."""
    stocks, industries, portfolios = (trial.market for trial in trials)
    folder, bundled = trials[0].folder, bundled_market()
    for seed in (1, 2, 3):
        yield Trial(f"stocks, draw {seed + 1} of the pools", stocks, folder, every=7, pool=50, seed=seed)
    yield Trial("20 bundled stocks", bundled, folder)
    yield Trial("10 stocks", stocks, folder, every=7, pool=10)
    yield Trial("150 stocks", stocks, folder, pool=150)
    yield Trial("436 stocks", stocks, folder)
    yield Trial("10 industries", industries, folder, pool=10)
    yield Trial("5 factors", _derived(_read("factors.csv.gz").drop(columns="RF")), folder)
    yield Trial("9 industries, 4 made-up bonds", _derived(_with_bonds(industries.returns.iloc[:, ::6])), folder)
    for name, market in (("industries", industries), ("size and investment", portfolios), ("bundled", bundled)):
        growth = 1 + market.returns.dropna() / 100
        for period, rule, every, window in (("weekly", "W-FRI", 6, 104), ("monthly", "ME", 2, 36)):
            returns = 100 * (growth.resample(rule).prod().iloc[:-1] - 1)
            yield Trial(f"{name}, {period}", _derived(returns), folder, every, horizon=6, window=window)


def _read(name: str) -> pd.DataFrame:
    return pd.read_csv(SHARED / name, index_col=0, parse_dates=True)


def _derived(returns: pd.DataFrame) -> Market:
    return build_market(returns, unit="percent").market


def _with_bonds(returns: pd.DataFrame) -> pd.DataFrame:
    """Four bonds of different duration that follow the 10-year yield, each with some noise of its own."""
    rate, rng = _read("side_information.csv")["TNX"].reindex(returns.index).ffill(), np.random.default_rng(0)
    bonds = {
        f"bond {years}": rate.shift() / 252 - years * (rate.diff() - 0.015 * rng.standard_normal(len(rate)))
        for years in (3, 5, 7, 12)
    }
    return returns.assign(**bonds).dropna()
