"""Every variant of the volatility forecast that was tried, as switches on one regression."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from benchmarks.forecast_cases import Case
from otcore.market import Market


@dataclass(frozen=True)
class Past:
    """What a variant sees: the portfolio's returns, its assets' mean squared returns, and the covariates."""

    returns: np.ndarray
    assets: np.ndarray
    covariates: np.ndarray
    leverage: dict[str, np.ndarray]  # of each period in the optimisation, by the way of measuring it
    horizon: int
    year: int


def past_of(market: Market, case: Case) -> Past:
    """The history of a portfolio that the recommended strategy chose."""
    table = market.returns.loc[: case.date, case.weights.index].dropna(how="all").fillna(0.0)
    sample, weights = case.strategy.sample(market, case.date), case.weights.to_numpy()
    aged = case.strategy.varied(outliers="keep").sample(market, case.date).probability
    free, chance = np.abs(weights) > 1e-4, sample.probability
    held = sample.returns.to_numpy()[:, free]
    held, scales = held - chance @ held, np.asarray(sample.move_scale)[free] ** 2
    covariance, pull = (held.T * chance) @ held, scales * weights[free] - (scales * weights[free]).mean()
    ridge = max(-(covariance @ weights[free]) @ pull / (pull @ pull or 1.0), 0)  # by the conditions of optimality
    inverse = np.linalg.inv(covariance + np.diag(ridge * scales + 1e-9))
    hat = chance * (held @ (inverse - np.outer(inverse.sum(1), inverse.sum(1)) / inverse.sum()) * held).sum(axis=1)
    count = free.sum() - 1
    ways = {"count": count * aged, "saturating": count / (1 + count * aged @ aged) * aged, "leverage": hat / (1 - hat)}
    return Past(
        table.to_numpy() @ weights,
        table.to_numpy() ** 2 @ np.abs(weights),
        market.covariates.ffill().bfill().loc[table.index].to_numpy(),
        {way: np.pad(x, (len(table) - len(x), 0)) for way, x in ways.items()},
        market.usual_holding,
        market.periods_per_year,
    )


@dataclass(frozen=True)
class Variant:
    power: float = 0.0  # the fit is to variance to this power: 0 is least squares on logarithms, and 1 is QLIKE
    own: float = 100.0  # the prior deviation of the coefficients of the portfolio's own past
    state: float = 100.0  # that of a standardised covariate's deviation
    level: float = 100.0  # that of its level
    sparse: bool = False  # whether a covariate's prior has heavy tails
    echo: float = 0.0  # the prior mean of a covariate, for each unit of its squared correlation with recent variance
    falls: bool = False  # the recent return, for the leverage effect
    assets: bool = False  # the assets' own recent variance
    anchor: bool = False  # the mean of all history
    absolute: bool = False  # absolute returns in place of squares
    bias: str = ""
    strength: float = 1.0  # of the correction for bias
    memory: float = 63.0  # the half-life of the mean from which a covariate deviates
    calibration: float = 0.0  # the prior holding periods behind the mean and the quantile of the ratios

    def __call__(self, past: Past) -> tuple[float, float]:
        """The variance to expect, and its upper bound."""
        horizon, day = past.horizon, past.year / 252
        returns = past.returns - mean(past.returns, 126)
        if self.bias == "matched":
            returns = returns * (1 + matched(returns, past) * past.leverage["count"])
        elif self.bias:
            returns = returns * (1 + self.strength * past.leverage[self.bias])
        squares = np.square(returns)
        floor = 1e-4 * squares.mean() + 1e-300
        lives = np.maximum(day * np.array([5, 21, 250]), [1, 3, 24])
        if self.absolute:
            fast, middle, slow = (np.log(1.7 * mean(np.abs(returns), life) ** 2 + floor) for life in lives)
        else:
            fast, middle, slow = (np.log(mean(squares, life) + floor) for life in lives)
        columns = [(np.ones(len(slow)), 0.0, 100 * self.own), (fast - slow, 0.3, self.own)]
        columns += [(middle - slow, 0.35, self.own)]
        columns += [((np.log(mean(squares, 1e9) + floor) if self.anchor else slow.mean()) - slow, 0.2, self.own)]
        if self.falls:
            score = mean(returns, 2 * lives[0]) * np.sqrt(6 * lives[0]) / np.exp(middle / 2)
            columns.append((score, -0.07, self.own / 2))
        if self.assets:
            recent, usual = (np.log(mean(past.assets, life) + floor) for life in (lives[0], 3 * lives[1]))
            columns.append((recent - usual, 0.15, self.own))
        first = len(columns)
        for values in past.covariates.T:
            values = np.log(values) if values.min() > 0 else values
            change = standardised(values - mean(values, max(self.memory * day, 6)))
            alike = float(change @ standardised(fast - slow)) / len(change)
            columns.append((change, self.echo * alike * abs(alike), self.state))
            columns += [(standardised(values), 0.0, self.level)] if self.level else []
        x, prior, width = (np.array(part) for part in zip(*columns, strict=True))
        sums = np.cumsum(squares)
        rows = np.arange(len(sums) - horizon - 1, int(lives[1]), -max(horizon // 4, 1))
        target = ((sums[rows + horizon] - sums[rows]) / horizon + floor) / np.exp(slow[rows])
        known, noise = x[:, rows].T, (0.3 + 2.5 / horizon) * horizon / max(horizon // 4, 1)
        coefficients = self._fitted(known, target, prior, noise / width**2)
        for _ in range(3 * self.sparse):
            spread = np.where(np.arange(len(width)) < first, width**2, 0.1 * width**2 + (coefficients - prior) ** 2)
            coefficients = self._fitted(known, target, prior, noise / spread)
        ratios, today = target / np.exp(known @ coefficients), np.exp(slow[-1] + x[:, -1] @ coefficients)
        scale, tail = ratios.mean(), np.quantile(ratios, 0.9) / ratios.mean()
        trust = len(sums) / (len(sums) + self.calibration * horizon)
        scale = trust * scale + (1 - trust) * np.exp(-coefficients[0]) * 1.15
        return today * scale, today * scale * (trust * tail + (1 - trust) * (1.8 + 0.9 / horizon))

    def _fitted(self, x: np.ndarray, target: np.ndarray, prior: np.ndarray, penalty: np.ndarray) -> np.ndarray:
        if not self.power:
            return prior + np.linalg.solve(x.T @ x + np.diag(penalty), x.T @ (np.log(target) - x @ prior))
        found = prior.copy()
        for _ in range(5):
            ratio = (target / np.exp(x @ found)) ** self.power
            slope = x.T @ (ratio - 1) / self.power - penalty * (found - prior)
            found += np.linalg.solve((x.T * np.maximum(ratio, 0.7)) @ x + np.diag(penalty), slope)
        return found


def matched(returns: np.ndarray, past: Past) -> float:
    """The multiple of the counted leverage under which the portfolio's share of its assets' variance is steadiest."""
    count, most = past.leverage["count"][-1008:], 1.0
    if not count.any():
        return most
    for _ in range(30):
        most *= count.sum() / (most * count / (1 + most * count)).sum()
    share = np.log((returns[-1008:] ** 2 + 1e-4 * returns.var()) / (past.assets[-1008:] + 1e-2 * past.assets.mean()))
    return min(np.geomspace(1, min(most, 30), 12), key=lambda x: np.var(share + 2 * np.log1p(x * count)))


def mean(values: np.ndarray, half_life: float) -> np.ndarray:
    keep = 0.5 ** (1 / half_life)
    return lfilter([1], [1, -keep], values) / lfilter([1], [1, -keep], np.ones(len(values)))


def standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / (values.std() or 1.0)


TRIAL = Variant()
SHRUNK = replace(TRIAL, power=0.5, own=0.15, state=0.1, level=0.03, anchor=True, calibration=24)
BOTH = replace(SHRUNK, falls=True, assets=True, bias="count", echo=0.3)
LEAN = replace(BOTH, absolute=True, anchor=False, level=0, echo=0.15, own=0.1, bias="matched")
VARIANTS = {
    "the trial": TRIAL,
    "fitted to volatility": replace(TRIAL, power=0.5),
    "shrunk": SHRUNK,
    "shrunk, fitted by QLIKE": replace(SHRUNK, power=1.0),
    "shrunk, with falls": replace(SHRUNK, falls=True),
    "shrunk, with the assets' variance": replace(SHRUNK, assets=True),
    "shrunk, absolute returns": replace(SHRUNK, absolute=True),
    "shrunk, bias by the count of positions": replace(SHRUNK, bias="count"),
    "shrunk, bias by leverage": replace(SHRUNK, bias="leverage"),
    "shrunk, no level": replace(SHRUNK, level=0),
    "shrunk, echo": replace(SHRUNK, echo=0.3),
    "shrunk, sparse": replace(SHRUNK, sparse=True, state=0.2),
    "combined": BOTH,
    "combined, absolute returns": replace(BOTH, absolute=True),
    "combined, no anchor": replace(BOTH, anchor=False),
    "combined, no level": replace(BOTH, level=0),
    "combined, no echo": replace(BOTH, echo=0),
    "combined, half the echo": replace(BOTH, echo=0.15),
    "combined, no falls": replace(BOTH, falls=False),
    "combined, without the assets' variance": replace(BOTH, assets=False),
    "combined, tighter own prior": replace(BOTH, own=0.07),
    "combined, looser own prior": replace(BOTH, own=0.3),
    "combined, tighter state prior": replace(BOTH, state=0.05),
    "combined, shorter memory": replace(BOTH, memory=21),
    "combined, saturating bias": replace(BOTH, bias="saturating"),
    "lean": LEAN,
    "lean, squared returns": replace(LEAN, absolute=False),
    "lean, with the level": replace(LEAN, level=0.05),
    "lean, shorter memory": replace(LEAN, memory=21),
    "lean, longer memory": replace(LEAN, memory=126),
    "lean, fitted by QLIKE": replace(LEAN, power=1.0),
    "lean, sparse": replace(LEAN, sparse=True, state=0.12),
}
