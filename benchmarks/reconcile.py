"""False alarms and missed splits of the reconciliation: `python -m benchmarks.reconcile ../shared/market`.

Each trial is an account of random stocks on a random date, exported up to a quarter before the data ends. The closes
are adjusted, so the dividends are simulated: each stock yields up to 8 % a year, paid quarterly, and one in fifty also
pays a special dividend of up to 6 %. An intraday price lies between two closes, plus noise of half a day's move.

Three stricter rules stopped too many sound accounts of 2011 to 2016, in 120 trials. Looking for 21:20 splits stopped
3 dated accounts of 25 positions. Among undated accounts of two, taking prices that all lie to one side for another
currency stopped 14, and fixing the day by one matching close stopped 3.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from otcore.desk import account_on
from otcore.market import Holdings, Market

FILES = (
    "dated close",
    "dated intraday",
    "misdated by a day",
    "newer than the data",
    "undated close",
    "undated intraday",
)
SPLITS = {"11:10": 1.1, "5:4": 1.25, "4:3": 4 / 3, "3:2": 1.5, "2:1": 2.0, "1:10": 0.1}
HISTORY, OLDEST = 300, 63


def exported(closes: pd.DataFrame, end: int, kind: str, random: np.random.Generator) -> tuple[pd.Series, pd.Timestamp]:
    """The prices that a broker shows on some day, and that day."""
    row = end + int(random.integers(1, 4)) if kind == "newer than the data" else end - int(random.integers(OLDEST))
    logs, count = np.log(closes), closes.shape[1]
    price = logs.iloc[row - (kind == "misdated by a day")]
    if kind.endswith("intraday"):
        moves = logs.diff().iloc[row - 20 : row + 1]
        size = np.maximum(moves.std(), moves.iloc[-1].abs())
        price = price - random.random() * moves.iloc[-1] + random.normal(size=count) * size / 2
    paid = random.random(count) < max(end - row, 0) / OLDEST
    special = (random.random(count) < 0.02) * random.uniform(0, 0.06, count) * (row < end)
    return (np.exp(price) * (1 + paid * random.uniform(0, 0.02, count) + special)).round(2), closes.index[row]


def blocked(market: Market, prices: pd.Series, date: pd.Timestamp | None) -> set[object]:
    shares = (10_000 / prices).round()
    rows = pd.DataFrame({"shares": shares, "price": prices, "value": shares * prices, "sector": None})
    total = float(rows["value"].sum())
    held = Holdings("trial", rows.assign(weight=rows["value"] / total), 0.0, total, date=date)
    return {asset for each in account_on(market, held).discrepancies if each.material for asset in each.assets}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market", type=Path)
    parser.add_argument("--years", nargs=2, default=["2017", "2024"], help="the thresholds were set on 2011 to 2016")
    parser.add_argument("--trials", type=int, default=300, help="for each size of account")
    options = parser.parse_args()
    stocks = pd.read_csv(options.market / "stocks.csv.gz", index_col=0, parse_dates=True)
    rows = np.arange(len(stocks))[stocks.index.slice_indexer(*options.years)]
    rows, random = rows[(rows >= HISTORY) & (rows < len(stocks) - 3)], np.random.default_rng(0)
    print(f"| file | positions | blocked wrongly | {' | '.join(f'{x} found' for x in SPLITS)} |\n{'|---' * 9}|")
    for size in (2, 25):
        count: Counter[tuple[str, str]] = Counter()
        for trial in range(options.trials):
            end, closes = int(random.choice(rows)), stocks.iloc[:, random.choice(stocks.shape[1], size, replace=False)]
            known = closes.iloc[end - HISTORY : end + 1]
            market = Market(100 * known.pct_change(), known.iloc[:, :1], unit="percent", prices=known)
            name, ratio = list(SPLITS.items())[trial % len(SPLITS)]
            for kind in FILES:
                prices, day = exported(closes, end, kind, random)
                date = None if kind.startswith("undated") else day
                count[kind, "wrongly"] += bool(blocked(market, prices, date))
                prices.iloc[0] = round(prices.iloc[0] * ratio, 2)
                count[kind, name] += prices.index[0] in blocked(market, prices, date)
                count[kind, f"{name} tried"] += 1
        for kind in FILES:
            found = " | ".join(f"{100 * count[kind, x] / count[kind, f'{x} tried']:.0f} %" for x in SPLITS)
            print(f"| {kind} | {size} | {count[kind, 'wrongly']} of {options.trials} | {found} |", flush=True)


if __name__ == "__main__":
    main()
