"""What followed each decision, worked out from today's data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from otcore.desk._reconcile.reading import exchange_rates
from otcore.desk.journal._entry import Entry, Journal
from otcore.market import Market

FORECASTS = ["expected_volatility", "high_volatility"]
FIGURES = ["result", "untraded", "gain", "realised_volatility"]


def outcomes(journal: Journal, market: Market | None) -> pd.DataFrame:
    """The table that `Workspace.outcomes` describes."""
    columns = ["record", "date", "strategy", "orders", "status", "value", "until", "periods", *FIGURES, *FORECASTS]
    table = pd.DataFrame(_rows(journal, market), columns=columns).set_index("record")
    table = table.astype({"until": "datetime64[us]", "periods": "Int64"} | dict.fromkeys([*FIGURES, *FORECASTS], float))
    return table.sort_values("date", kind="stable")


def _rows(journal: Journal, market: Market | None) -> Iterator[dict[str, object]]:
    each = pd.Series(dtype=float)
    for entry in journal:
        decision, each = entry.decision, entry.decision.share_values.combine_first(each)
        row = {"record": entry.number, "date": decision.date, "strategy": decision.label, "status": entry.status}
        row |= {"orders": len(decision.orders), "value": decision.holdings.total}
        row |= decision.forecast.reindex(columns=FORECASTS).loc["proposed"].to_dict()
        end = next((x.decision.date for x in journal[entry.number :] if not x.withdrawn), None)
        yield row if market is None or entry.withdrawn else row | _followed(entry, each, market, end)


def _followed(entry: Entry, each: pd.Series, market: Market, end: pd.Timestamp | None) -> dict[str, object]:
    """`each` is the last recorded value of one share, which values the shares that the decision did not know of."""
    decision, total = entry.decision, entry.decision.holdings.total or np.nan
    held = decision.holdings.positions["value"].dropna()
    held = held.add((pd.Series(entry.late_shares, dtype=float) * each).dropna(), fill_value=0.0)
    traded = entry.fills["shares"] * decision.ordered["price"]
    returns = market.returns.loc[decision.date + pd.Timedelta(days=1) : end]
    if returns.empty:
        return {"periods": 0}
    growth = (1 + returns.reindex(columns=held.index.union(traded.index, sort=False)).fillna(0.0) / 100).cumprod()
    rates = exchange_rates(market, decision.holdings)
    if rates.shape[1] and len(start := rates.loc[: decision.date]):
        growth *= (rates / start.iloc[-1]).reindex_like(growth).fillna(1.0)
    untraded = total + (growth[held.index] - 1) @ held
    path = np.append(total + traded.sum(), untraded + growth[traded.index] @ traded) - entry.spent
    return {
        "until": returns.index[-1],
        "periods": len(returns),
        "result": 100 * (path[-1] / total - 1),
        "untraded": 100 * (untraded.iloc[-1] / total - 1),
        "gain": path[-1] - untraded.iloc[-1],
        "realised_volatility": 100 * np.sqrt(market.periods_per_year * np.mean(np.square(np.diff(path) / path[:-1]))),
    }
