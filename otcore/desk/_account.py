"""An account as it stands at one close."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import listed
from otcore.desk._reconcile.account import reconciled
from otcore.desk._reconcile.refusal import ReconciliationError
from otcore.desk._reconcile.symbols import misnamed
from otcore.errors import DataError
from otcore.market import Corrections, Holdings, Market
from otcore.market._calendar import timestamp
from otcore.market._restate import restated
from otcore.text import counted

UNLISTED = "Rest of the account"  # what a file counts in its total, but neither lists nor calls cash
_NAME_THEM = " If the data has them under other names, say which asset each symbol is."
_RECENT = 6  # rows: a pause that a market bridges
_NEGLIGIBLE = 1e-4  # of the account


def account_on(
    market: Market,
    holdings: Holdings | Mapping[Any, float] | pd.Series | None,
    date: Any = None,
    *,
    cash: float | None = None,
    worth: float | None = None,
    corrections: Corrections | None = None,
) -> Holdings:
    """`holdings` at the closes of `date`, by default the latest. Whatever has no price is kept, and never spent.

    Parameters
    ----------
    holdings : Holdings, weights by asset, or None
        None is an account of nothing but cash.
    cash : number, optional
        The account's cash, in place of what `holdings` say.
    worth : number, optional
        The value of an account that is known by its weights alone.
    corrections : Corrections, optional
        Symbols, currencies, exchange rates and splits, on top of those that `holdings` were read with.

    Returns
    -------
    Holdings
        Its `total` is None if nothing gives it a value in money. Its `discrepancies` include those with the data: a
        price that is not the close of the file's date, a symbol in another spelling, or a currency with no rate.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> account_on(bundled_market(), {"KO": 0.75}, worth=1000)
    Holdings('weights', 1 position, cash=250.00, total=1,000.00)
    """
    held = holdings if isinstance(holdings, Holdings) else _of_weights({} if holdings is None else holdings)
    cash = None if cash is None else _checks.number(cash, "The cash", low=-np.inf)
    if corrections:
        held = restated(held, held.corrections | corrections, market.assets)
    day = market.dates[-1] if date is None else timestamp(date)
    held = held._settled(lambda each: each.kind == "cash" and cash is not None)._doubted(misnamed(market, held))
    prices, rows = closes(market, day), held.positions
    lost = rows.index[rows[["value", "weight"]].isna().all(axis=1) & ~rows.index.isin(prices.index)]
    if len(lost) == len(rows) and (len(lost) > 1 or (len(lost) and not (held.cash or cash))):
        strange = other_data(dict.fromkeys(lost, 1.0), market.assets)
        cause = strange or f"{held.name} gives shares, and the data has no prices for {listed(lost, 3)}."
        raise unmatched(held, f"{cause} Load their prices, or add a column of prices or market values to the holdings.")
    if len(lost):
        warning = (
            f"Neither the data nor {held.name} has a price for {listed(lost)}. It is kept as it is, and is left out of "
            "the account's value and of its risk."
        )
        held = replace(held, positions=rows.drop(lost), warnings=(*held.warnings, warning))
    if cash is not None and held.total is None and held.positions["weight"].isna().all():
        held = replace(held, cash=cash)
    if held.shares is not None and len(held.positions):
        held = reconciled(market, held, prices, day)
    total = held.total if held.total is not None or len(held.positions) else held.cash
    if total is None and worth is not None:
        total = _checks.number(worth, "The account's value")
        held = replace(held, cash=total * held.cash_weight)
    elif worth is not None:
        unused = "The value given for the account is ignored, since its positions and cash have their own."
        held = replace(held, warnings=(*held.warnings, unused))
    if total is None:
        if cash is not None:
            raise DataError(f"{held.name} has only weights. To set its cash, give the account's value too.")
        return held
    return _in_money(held, total, cash)


def unmatched(held: Holdings, otherwise: str) -> DataError:
    """The error for holdings of which the data has none. It offers the data's own names, where they are alike."""
    offered = [each for each in held.discrepancies if each.kind == "symbol" and each.material]
    return ReconciliationError(held.name, offered, overridable=False) if offered else DataError(otherwise + _NAME_THEM)


def other_data(weights: Mapping[Any, float] | pd.Series, assets: Iterable[Hashable]) -> str:
    """A sentence that says so if most of these holdings, by number and by weight, are not among `assets`; or "".

    Examples
    --------
    >>> other_data({"SAP": 0.6, "BMW": 0.4}, ["KO", "PG"])
    'These holdings belong to other data: this data has none of their 2 positions (SAP, BMW).'
    """
    known, held = set(assets), {asset: abs(weight) for asset, weight in weights.items() if weight}
    strangers = [asset for asset in held if asset not in known]
    if 2 * len(strangers) <= len(held) or sum(held[asset] for asset in strangers) <= 0.5:
        return ""
    lack = "has none" if len(strangers) == len(held) else f"lacks {len(strangers)}"
    positions = f"{counted(len(held), 'position')} ({listed(strangers, 3)})"
    return f"These holdings belong to other data: this data {lack} of their {positions}."


def closes(market: Market, date: pd.Timestamp) -> pd.Series:
    """The last close up to `date` of each asset that still trades then, or that ended at zero."""
    if market.prices is None or (known := market.prices.loc[:date]).empty:
        return pd.Series(dtype=float)
    last = known.iloc[-_RECENT:].ffill().iloc[-1]
    if last.isna().any():
        ended = known.loc[:, last.isna()].ffill().iloc[-1]
        last = last.fillna(ended[ended == 0])
    return last.dropna()


def _of_weights(weights: Mapping[Any, float] | pd.Series) -> Holdings:
    _checks.instance(weights, Mapping | pd.Series, "holdings", "what read_holdings returns, or weights by asset")
    checked = {asset: _checks.number(x, f"The holding of {asset}", low=-np.inf) for asset, x in weights.items()}
    rows = pd.DataFrame({"weight": pd.Series(checked, dtype=float)})
    return Holdings(
        "weights" if checked else "cash", rows.reindex(columns=["shares", "price", "value", *rows, "sector"])
    )


def _in_money(held: Holdings, total: float, cash: float | None) -> Holdings:
    """`held` with a value for every position, so that they and the cash add up to the account."""
    rows, notes = held.positions.copy(), held.notes
    rows["value"] = rows["value"].fillna(rows["weight"] * total)
    stated = held.cash or 0.0
    if abs(rest := total - stated - float(rows["value"].sum())) > _NEGLIGIBLE * total:
        rows.loc[UNLISTED, "value"] = rest
        notes += (f"{held.name} lists only a part of the account. The other {rest:,.2f} is not counted as cash.",)
        held = held._settled(lambda each: each.kind == "remainder")
    cash = stated if cash is None else cash
    if (total := float(rows["value"].sum()) + cash) <= 0:
        raise DataError(f"The account is worth {total:,.2f}, so there is nothing to invest. Check its cash.")
    return replace(held, positions=rows.assign(weight=rows["value"] / total), cash=cash, total=total, notes=notes)
