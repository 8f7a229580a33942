"""Judge `min_history`: cut short the history of a quarter of each pool, and compare with the full histories.

    python -m benchmarks.listings

It needs ../shared, and takes a few minutes. The protocol is that of benchmarks/rule.py, with a decision every 7 days
on the stocks and every 42 on the others. The target is a variance within 2 % of that with full histories.

Three fills have been tried, and all are here. Plain least squares gave +2.1 % on the stocks at 63 days, on a third
of the dates, and so did the other two. Shrinking the loadings did better on the first three markets up to 2015. With a
fixed prior it understates the beta of a listing that is unlike all its peers, so the library widens the prior for such
an asset. Japan and Europe played no part in these choices.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.rule_trial import SHARED, Trial, main_trials
from otcore import Strategy
from otcore.market import Market, build_market
from otcore.market._backfill import backfilled

LENGTHS = (63, 126, 252)
VARIANTS = {"not shrunk": lambda peers, _: peers + np.inf, "fixed prior": lambda peers, _: peers}
RULE = Strategy.recommended(window=504)


def portfolios(past: Market, short: list[str]) -> Iterator[tuple[str, pd.Series]]:
    """The weights under each treatment of the assets in `short`, decided on the last date of `past`."""

    def cut(length: int, value: float) -> Market:
        returns = past.returns.copy()
        returns.loc[returns.index[:-length], short] = value
        return Market(returns, past.covariates, unit="percent")

    yield "full histories", RULE.decide(past).weights
    for length in LENGTHS:
        yield f"{length} days, filled", RULE.varied(min_history=63).decide(cut(length, np.nan)).weights
    sample = past.sample(past.dates[-1])
    gappy = sample.returns.copy()
    gappy.loc[gappy.index[:-63], short] = np.nan
    for name, spread in VARIANTS.items():
        filled = pd.DataFrame(backfilled(gappy.to_numpy(), spread), gappy.index, gappy.columns)
        yield f"63 days, {name}", RULE.solve(RULE.weighed(sample.changed(returns=filled))).weights
    yield "left out", RULE.decide(cut(126, np.nan)).weights
    yield "126 days, zeros before", RULE.decide(cut(126, 0.0)).weights


def judged(trial: Trial) -> pd.DataFrame:
    """By treatment: the mean variance, its change (with its standard error, and from 2016 alone), and the weight."""
    rng, market, rows = np.random.default_rng(0), trial.market, []
    for date, pool, block in zip(trial.dates, trial.pools, trial.blocks, strict=True):
        short = rng.choice(pool, round(len(pool) / 4), replace=False).tolist()
        returns = market.returns.loc[:date, pool].tail(2 * trial.window)
        for name, weights in portfolios(Market(returns, market.covariates, unit="percent"), short):
            rows.append((date, name, (block @ weights[pool].to_numpy()).var(), weights[short].sum()))
    table = pd.DataFrame(rows, columns=["date", "treatment", "variance", "weight"])
    variances = table.pivot_table("variance", "date", "treatment", sort=False)
    full = variances["full histories"]
    changes = 100 * variances.sub(full, axis=0) / full.mean()
    later = variances[trial.spans["from 2016"]].mean()
    weights = 100 * table.groupby("treatment", sort=False)["weight"].mean()
    return pd.DataFrame(
        {
            "variance": variances.mean(),
            "change %": changes.mean(),
            "±": changes.sem(),
            "from 2016": 100 * (later / later["full histories"] - 1),
            "weight %": weights,
        }
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        trials = main_trials(Path(scratch))
        for name in ("japan", "europe"):
            returns = pd.read_csv(SHARED / f"{name}.csv.gz", index_col=0, parse_dates=True)
            trials.append(Trial(name, build_market(returns, unit="percent").market, Path(scratch)))
        for each in trials:
            trial = each if each.pool else replace(each, every=42)
            print(f"\n{trial.name}, {len(trial.dates)} decisions\n{judged(trial).round(3)}", flush=True)


if __name__ == "__main__":
    main()
