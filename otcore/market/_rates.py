"""A risk-free rate as its source quotes it, turned into percent a year."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.errors import DataError
from otcore.market import _calendar
from otcore.market._reader import words
from otcore.market._table import Table

RATE_UNITS = {
    "percent": "percent a year",
    "decimal": "decimals a year",
    "percent-per-period": "percent a {period}",
    "decimal-per-period": "decimals a {period}",
    "prices": "the prices of a bill or money fund",
}
"""What the numbers of a file of risk-free rates can be, in words."""

_RETURNS = ("rf", "riskfree", "riskfreereturn", "t30ret", "t90ret", *words.RETURNS)  # headings of a period's return
_NAMES = (*_RETURNS[:5], "riskfreerate", "tbill", "bills")
_YIELD = re.compile(r"(?i)yield|annual|p\.a\.|^\^?(irx|dtb|dgs|tb\d|dff|fedfunds|effr|sofr|sonia|estr|eonia|euribor)")
_USUAL, _HIGH = 3.0, 16.0  # percent a year: a typical rate, and about the highest that Treasury bills have paid


class Rate(NamedTuple):
    percent: pd.Series  # a year, under the date from which it holds
    note: str
    doubt: str  # empty unless the unit is a close call


def rate_of(table: Table, unit: str | None = None) -> Rate:
    """The rate in `table`, which has one column or one headed RF. `unit` is of `RATE_UNITS`, or else is guessed."""
    headings = [str(name) for name in table.frame]
    if (at := 0 if len(headings) == 1 else words.best(headings, _NAMES)) is None:
        raise DataError(f"{table.name} must hold one risk-free rate, or one headed RF. It has {listed(headings)}.")
    quotes = table.frame.iloc[:, at].dropna()
    period, per_year = _calendar.frequency(quotes.index)
    readings = [unit] if unit else _readings(quotes, per_year, table.unit_marked)
    spelt = [RATE_UNITS[each].format(period=period) for each in readings]
    percent = _in_percent(quotes, readings[0], per_year)
    note = f"The risk-free rate is taken as {spelt[0]}, and averages {percent.mean():.2f} % a year."
    doubt = f"The risk-free rate in {table.name} could also be in {' or '.join(spelt[1:])}." if spelt[1:] else ""
    if (
        readings[0] == "prices"
        and percent.min() < -5 * percent.abs().median()
        and percent.mean() < percent.median() / 2
    ):
        doubt = f"The prices in {table.name} drop at payouts, which hides the risk-free return. Use adjusted prices."
    return Rate(percent, note, doubt)


def _in_percent(quotes: pd.Series, unit: str, per_year: int) -> pd.Series:
    if unit in ("percent", "decimal"):
        return quotes * (100 if unit == "decimal" else 1)
    if len(quotes) < 2 or (unit == "prices" and (quotes <= 0).any()):
        raise DataError("A risk-free rate from returns or prices needs at least two dates, and prices above zero.")
    earned = 100 * quotes.pct_change() if unit == "prices" else quotes * (100 if unit == "decimal-per-period" else 1)
    # A return is dated at the end of its period, and a rate at the start.
    dates = quotes.index
    starts = dates[:-1].insert(0, dates[0] - pd.Timedelta(days=np.ceil(366 / per_year))) + pd.Timedelta(days=1)
    rates = per_year * earned.bfill()
    return rates.set_axis(starts).combine_first(rates.iloc[-1:])


def _readings(quotes: pd.Series, per_year: int, percent_signs: bool) -> list[str]:
    """The units that fit the numbers, the likeliest first."""
    if not percent_signs and _are_prices(quotes, per_year):
        return ["prices"]
    size = float(quotes.abs().quantile(0.9))
    if not size or (_YIELD.search(str(quotes.name)) and size >= 0.01 and _whole_basis_points(quotes)):
        return ["percent"]
    scales = {"percent": 1, "decimal": 100, "percent-per-period": per_year, "decimal-per-period": 100 * per_year}
    if percent_signs or (
        quotes.nunique() > 2 and _whole_basis_points(quotes)
    ):  # nobody rounds a rate to whole percents
        del scales["decimal"], scales["decimal-per-period"]
    if _YIELD.search(str(quotes.name)):
        scales = {unit: scale for unit, scale in scales.items() if unit in ("percent", "decimal")}
    earned = words.key(str(quotes.name)) in _RETURNS
    fitting = [unit for unit, scale in scales.items() if unit == "percent" or size * scale <= _HIGH]

    def oddness(unit: str) -> float:
        unexpected = earned == (unit in ("percent", "decimal"))
        return float(abs(np.log(size * scales[unit] / _USUAL))) + 1.5 * unexpected

    return sorted(fitting, key=oddness)


def _whole_basis_points(quotes: pd.Series) -> bool:
    return bool(np.allclose(quotes, quotes.round(2), rtol=0, atol=1e-12))


def _are_prices(quotes: pd.Series, per_year: int) -> bool:
    """A fund's price creeps up. A rate wanders both ways, or stays put between steps."""
    if len(quotes) < 3 or quotes.min() < 0.5:
        return False
    moves = np.diff(np.log(quotes.to_numpy()))
    changed, volatility = moves[moves != 0], moves.std() * np.sqrt(per_year)
    if quotes.median() > _HIGH:
        return bool(volatility < 0.05 and (len(changed) > 0.2 * len(moves) or quotes.median() > 80))
    return bool(volatility < 0.02 and len(changed) > max(0.1 * len(moves), 4) and (changed > 0).mean() > 0.8)
