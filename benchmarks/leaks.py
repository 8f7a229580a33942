"""False and missed warnings of a leak: `python -m benchmarks.leaks ../shared/market`."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from otcore.market import _leaks

HISTORIES = (("day", "D", (60, 250, 1000)), ("week", "W-FRI", (52, 260)), ("month", "ME", (36, 120)))


def main(folder: Path) -> None:
    def read(name: str) -> pd.DataFrame:
        return pd.read_csv(folder / name, index_col=0, parse_dates=True)

    side = read("side_information.csv").join(read("factors.csv.gz").cumsum(), how="inner").ffill()
    portfolios = [(1 + read(f"{name}.csv.gz") / 100).cumprod() for name in ("industries", "size_investment")]
    markets = [prices.loc[side.index[0] : side.index[-1]] for prices in (read("stocks.csv.gz"), *portfolios)]
    random = np.random.default_rng(0)
    print("| history | honest covariates | false alarms | leaks | found |\n|---|---|---|---|---|")
    for period, rule, lengths in HISTORIES:
        for length in lengths:
            count: Counter[str] = Counter()
            for prices in markets:
                returns = 100 * prices.resample(rule).last().dropna(how="all").pct_change().iloc[1:]
                honest = side.reindex(returns.index, method="ffill")
                cases = {"honest": honest, "early": honest[["VIX", "GSPC"]].shift(-1)}
                for start in range(0, len(returns) - length + 1, length):
                    block = returns.iloc[start : start + length, random.permutation(returns.shape[1])[:40]]
                    for case, covariates in cases.items():
                        count[case] += covariates.shape[1]
                        count[f"{case} named"] += len(_leaks.warnings(block, covariates.loc[block.index], period))
            figures = (f"{count[key]:,}" for key in ("honest", "honest named", "early", "early named"))
            print(f"| {length:,} {period}s | {' | '.join(figures)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
