"""How often the side-information test finds a planted signal, how often it is fooled, and what it says of real data.

python benchmarks/side_information.py level|power [--runs 40]
python benchmarks/side_information.py stand-in [--runs 1000]
python benchmarks/side_information.py forecast [--runs 200]
python benchmarks/side_information.py real [--shared ../shared]
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from otcore import MeanVariance, Move, Multiple, OptimalTransport, Strategy
from otcore.evaluation._schedule import DecisionSchedule
from otcore.evaluation.side_information import (
    ALL,
    NONE,
    PLACEBOS,
    Evidence,
    ForecastEvidence,
    _variants,
    side_information_test,
)
from otcore.evaluation.side_information._forecast import forecast_errors
from otcore.market import Market, build_market, bundled_market
from otcore.teaching import SimulatedMarket

DAYS, WINDOW, HORIZON = 1100, 252, 21  # 40 blocks
STRATEGIES = {
    "recommended": Strategy.recommended(),
    "example": Strategy(OptimalTransport.usual(), MeanVariance(1)),
    "paper": Strategy(OptimalTransport(Multiple(1.15), 0, 0.1), MeanVariance(5), cost="distance"),
    "selective": Strategy(OptimalTransport(Move(0.25), 0, 0.25), MeanVariance(0)),
}
DECOYS: dict[str, dict[str, Any]] = {
    "independent days": {"persistence": 0.0},
    "persistent (0.98), volatility drifts": {"persistence": 0.98, "drift": 0.5},
    "random walks, volatility drifts": {"persistence": 1.0, "drift": 0.5},
}
SIGNALS: dict[str, dict[str, Any]] = {"in the means": {"signal": 1.0}, "in the risk": {"risk": 0.5}}


def simulated(seed: int, signal: float = 0.0, days: int = DAYS, **world: float) -> Market:
    return SimulatedMarket(signal, decoys=1, days=days).history(seed, **world)


def solved(market: Market, strategy: Strategy) -> Evidence:
    return side_information_test(market, strategy.varied(window=WINDOW), horizon=HORIZON, leave_out=(), workers=1)


def stand_in(market: Market, window: int = WINDOW, horizon: int = HORIZON) -> Evidence:
    """The same placebos and statistics round a rule that needs no solver: least variance on the nearest quarter."""
    returns = market.returns.to_numpy()
    starts = np.arange(window, len(returns) - horizon, horizon)[:, None]
    past, future = starts - np.arange(1, window + 1), returns[starts + np.arange(1, horizon + 1)]

    def losses(seen: Market, count: int = window // 4) -> Any:
        x = seen.covariates.to_numpy()
        distances = np.square((x[past] - x[starts]) / x[past].std(axis=1, keepdims=True)).sum(axis=2)
        similar = returns[np.take_along_axis(past, distances.argpartition(count - 1)[:, :count], 1) + 1]
        weights = np.linalg.inv(similar.transpose(0, 2, 1) @ similar).sum(axis=2, keepdims=True)
        return (future @ weights / weights.sum(axis=1, keepdims=True)).var(axis=1, ddof=1)[:, 0]

    placebos = {str(lag): losses(_variants.delayed(market, lag)) for lag in _variants.lags(window, window, 8)}
    table = pd.DataFrame({ALL: losses(market), NONE: losses(market, window), **placebos}, market.dates[starts[:, 0]])
    rule = STRATEGIES["selective"]
    facts: dict[str, Any] = {"horizon": horizon, "period": "day", "available": len(table), "level": 0.05}
    return Evidence(rule, rule.loss, table, risk=table[ALL].mean(), placebos=tuple(placebos), **facts)


def forecast_alone(market: Market, blocks: int = 40, placebos: int = 8) -> ForecastEvidence:
    """The second answer for the recommended strategy on the latest blocks, without the solves of the first."""
    first = len(market.dates) - 1 - blocks * HORIZON
    delayed = {str(lag): _variants.delayed(market, lag, first) for lag in _variants.lags(first, WINDOW, placebos)}
    blank, strategy = _variants.without(market, *market.covariates), Strategy.recommended(eps=1, window=WINDOW)
    schedule, dates = DecisionSchedule(blank, [strategy], HORIZON), market.dates[first:-1:HORIZON]
    errors = forecast_errors(schedule, strategy, {ALL: market, NONE: blank, **delayed}, dates, lambda: None)
    return ForecastEvidence(errors, level=0.05, placebos=tuple(delayed))


def real_returns(seed: int, days: int = DAYS, **world: float) -> Market:
    """Simulated decoys beside five real stocks from a random date, with their crashes and heavy tails."""
    returns, rng = bundled_market().returns.dropna(), np.random.default_rng(seed)
    some = returns.iloc[rng.integers(len(returns) - days) :, rng.choice(returns.shape[1], 5, replace=False)][:days]
    return Market(some, simulated(seed, days=days, **world).covariates.set_axis(some.index), unit="percent")


def rates(
    test: Callable[[Market], Evidence | ForecastEvidence],
    seeds: range,
    make: Callable[..., Market] = simulated,
    **world: Any,
) -> str:
    """How many runs beat the placebos, lost to them, and beat no covariates."""
    tables = (test(make(seed, **world)).table for seed in seeds)
    counts = np.sum([(x["low"][PLACEBOS] > 0, x["high"][PLACEBOS] < 0, x["low"][NONE] > 0) for x in tables], axis=0)
    return " | ".join(map(str, (len(seeds), *counts)))


def forecasts(runs: int) -> Iterator[str]:
    yield "| covariates | runs | beat placebos | lost to them | beat none |\n|---|---:|---:|---:|---:|"
    worlds: dict[str, Any] = DECOYS | {
        "persistent, beside real stocks": {"persistence": 0.98, "make": real_returns},
        "random walks, beside real stocks": {"persistence": 1.0, "make": real_returns},
        "a signal about risk": SIGNALS["in the risk"],
    }
    for place, (name, world) in enumerate(worlds.items(), 1):
        yield f"| {name} | {rates(forecast_alone, range(10_000 * place, 10_000 * place + runs), **world)} |"


def contests(cases: list[tuple[str, str]], runs: int) -> Iterator[str]:
    yield "| covariates | strategy | runs | beat placebos | lost to them | beat none |\n|---|---|---:|---:|---:|---:|"
    for place, (world, name) in enumerate(cases, 1):
        seeds = range(10_000 * place, 10_000 * place + runs)
        test = partial(solved, strategy=STRATEGIES[name])
        yield f"| {world} | {name} | {rates(test, seeds, **(DECOYS | SIGNALS)[world])} |"


def stand_ins(runs: int) -> Iterator[str]:
    yield "| covariates | design | runs | beat placebos | lost to them | beat none |\n|---|---|---:|---:|---:|---:|"
    designs = {
        "40 blocks of 21": (DAYS, WINDOW, 21),
        "120 blocks of 21": (3030, 504, 21),
        "20 blocks of 3": (121, 60, 3),
    }
    for design, (days, window, horizon) in designs.items():
        for name, world in (DECOYS | {"in the risk": SIGNALS["in the risk"]}).items():
            test = partial(stand_in, window=window, horizon=horizon)
            yield f"| {name} | {design} | {rates(test, range(1000, 1000 + runs), days=days, **world)} |"


def markets(shared: Path) -> Iterator[tuple[str, Market]]:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(shared / "market" / name, index_col=0, parse_dates=True)

    stocks = build_market(read("stocks.csv.gz"), read("side_information.csv"), unit="prices").market
    yield "stocks, five levels", stocks
    yield "stocks, VIX and four changes", stocks.with_changes(["TNX", "OIL", "GSPC", "DJI"])
    for name in ("industries", "size_investment"):
        yield name, build_market(read(f"{name}.csv.gz"), unit="percent").market
        yield f"{name}, VIX", build_market(read(f"{name}.csv.gz"), read("vix.csv"), unit="percent").market
    yield "bundled stocks", bundled_market("stocks")
    yield "bundled vix", bundled_market("vix")


def real(shared: Path, names: list[str]) -> Iterator[str]:
    """The whole history of each market. Gains are in percent of the variance, or of the forecast's error."""
    yield "| market | strategy | answer | blocks | over placebos | over none | finding |\n|---|---|---|" + "---:|" * 4
    for name in names:
        for title, market in markets(shared):
            found = side_information_test(market, STRATEGIES[name], blocks=None, leave_out=(), workers=1)
            for answer in filter(None, (found, found.forecast)):
                gains = 100 * answer.table[["gain", "low", "high"]] / answer.risk
                shown = " | ".join(f"{gain:+.1f} ({low:+.1f} to {high:+.1f})" for gain, low, high in gains.to_numpy())
                yield f"| {title} | {name} | {answer.risk_name} | {len(answer.losses)} | {shown} | {answer.finding} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["level", "power", "stand-in", "forecast", "real"])
    parser.add_argument("--runs", type=int, default=40)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    options = parser.parse_args()
    independent, persistent, walks = DECOYS
    level = [(walks, "example"), (persistent, "recommended"), (independent, "paper"), (walks, "selective")]
    power = [(world, name) for name in ("recommended", "example", "selective") for world in SIGNALS]
    lines = {
        "level": contests(level, options.runs),
        "power": contests(power, options.runs),
        "stand-in": stand_ins(options.runs),
        "forecast": forecasts(options.runs),
        "real": real(options.shared, ["recommended", "paper"]),
    }
    for line in lines[options.part]:
        print(line, flush=True)
