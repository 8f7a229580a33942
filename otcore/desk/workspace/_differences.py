"""What differs between a market and its update, in sentences."""

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.desk.workspace._data import DataSet
from otcore.market import Holdings, Market
from otcore.text import counted

_LEAST_REVISION = 0.005  # of a return, in percent
_LEAST_ADJUSTMENT = 2e-4
_SPLIT = 1.18


def notes(old: DataSet, new: DataSet) -> list[str]:
    before, after = old.market, new.market
    found = []
    if later := int((after.dates > before.dates[-1]).sum()):
        found.append(f"Added {counted(later, after.period)}: the data now ends on {after.dates[-1]:%Y-%m-%d}.")
    if earlier := int((after.dates < before.dates[0]).sum()):
        found.append(f"Added {counted(earlier, after.period)} before {before.dates[0]:%Y-%m-%d}.")
    if len(gone := before.dates.difference(after.dates)):
        found.append(f"These dates are no longer in the data: {listed(gone.date, 3)}.")
    if len(added := after.assets.difference(before.assets, sort=False)):
        found.append(f"New assets: {listed(added, 8)}.")
    if len(factors := _factors(before, after)):
        each = listed((f"{name} (×{x:.4g})" for name, x in factors.items()), 8)
        found.append(f"Earlier closes were adjusted anew, as after a split or a dividend: {each}.")
    found += _revised("return", before.returns, after.returns, _rounding(before) + _rounding(after), " %")
    if old.side is not None and new.side is not None:
        found += _revised("covariate value", old.side, new.side, 1e-9 * old.side.abs(), "")
    if list(after.covariates) != list(before.covariates):
        found.append(f"The covariates are now {listed(after.covariates, 8)}.")
    elif old.recipe.choices() != new.recipe.choices() and after.fingerprint != before.fingerprint:
        found.append("The covariates were rebuilt with the new settings.")
    elif new.side is None and len(added):
        found.append("The covariates describe the assets' average, so their past changed with the assets.")
    return found


def ended(before: Market, after: Market) -> list[str]:
    trading = before.assets[before.returns.iloc[-1].notna()].intersection(after.assets, sort=False)
    names = trading[after.returns[trading].iloc[-1].isna()]
    remark = (
        f"There is no price on {after.dates[-1]:%Y-%m-%d} for {listed(names, 8)}. An asset without a price keeps its "
        "history, but is neither bought nor sold."
    )
    return [remark] * bool(len(names))


def splits(before: Market, after: Market, holdings: Holdings | None) -> list[str]:
    if holdings is None or holdings.shares is None:
        return []
    factors = _factors(before, after)
    names = factors.index[np.maximum(factors, 1 / factors) > _SPLIT].intersection(holdings.shares.index)
    remark = (
        f"{listed(names)} seems to have split since {before.dates[-1]:%Y-%m-%d}, and {holdings.name} may count the old "
        "shares. Load your holdings again before you trade."
    )
    return [remark] * bool(len(names))


def _factors(before: Market, after: Market) -> pd.Series:
    """By how much the last closes that were there have changed, where they have. The largest change comes first."""
    if before.prices is None or after.prices is None:
        return pd.Series([], dtype=float)
    recent = before.prices.iloc[-9:]
    factors = (after.prices.reindex_like(recent) / recent).median()
    size = np.abs(np.log(factors[factors > 0]))
    return factors[size[size > _LEAST_ADJUSTMENT].sort_values(ascending=False, kind="stable").index]


def _rounding(market: Market) -> pd.DataFrame:
    """How far each return may be off because the closes are rounded, in percent."""
    if market.prices is None:
        return 0 * market.returns + _LEAST_REVISION
    recent = market.prices.iloc[-3:].fillna(0).to_numpy()
    tick = np.zeros(recent.shape[1])
    for decimals in (4, 3, 2):
        tick[(np.round(recent, decimals) == recent).all(axis=0)] = 10.0**-decimals
    return (100 * tick / market.prices).fillna(0) + _LEAST_REVISION


def _revised(noun: str, old: pd.DataFrame, new: pd.DataFrame, tolerance: pd.DataFrame, unit: str) -> list[str]:
    now = new.reindex_like(old)
    size = (now - old).abs()
    size = size.where(size > tolerance.reindex_like(old), 0).to_numpy()
    if not size.any():
        return []
    row, column = np.unravel_index(size.argmax(), size.shape)
    return [
        f"Revised {counted(int((size > 0).sum()), f'earlier {noun}')} of {listed(old.columns[size.any(axis=0)])}. "
        f"The largest revision is of {old.columns[column]} on {old.index[row]:%Y-%m-%d}, from "
        f"{old.iat[row, column]:.4g}{unit} to {now.iat[row, column]:.4g}{unit}."
    ]
