"""What the numbers of a table are: prices, or returns in one of four spellings."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from otcore._checks import listed
from otcore.market import _calendar

UNITS = {
    "prices": "prices",
    "percent": "returns in percent",
    "decimal": "returns as decimals",
    "log": "log returns as decimals",
    "log-percent": "log returns in percent",
}
"""What the numbers of a table of assets can be, in words."""

_SCALES = {"log": "decimal", "log-percent": "percent"}
# Yearly volatility if the numbers were decimals: few assets pass 150 %, and few stay under 1.5 %.
_QUIET, _DIVIDE, _WILD = 0.8, 1.5, 3.0
_STEADY_GAIN = 0.25  # nothing earns or loses this much a year almost without risk
_RATE = 30  # a year's sum below this may be interest, even in percent
_LOG = re.compile(
    r"(?i)(?<![a-z])((log\w*|ln)[ _.(-]*(re[tn]|r(?![a-z]))|dlog(?![a-z]))|(ret|rend)\w*[ _.(-]+(log|ln)"
    r"|continuously[ _-]comp|stetige[ _]rend|logaritm|лог\w*[ _.-]*дох|对数|對數|対数|로그 ?수익"
)
_POINTS = re.compile(r"(?i)(?<![a-z])(bps(?![a-z])|basis[ _]?p)")
_PERCENT = re.compile(r"(?i)%|(?<![a-z])(pct|per ?cent|pro[zc]ent|pourcent|porcent)(?!.?change)")


class Verdict(NamedTuple):
    unit: str
    reason: str
    sure: bool = True


def frequency(frame: pd.DataFrame) -> tuple[str, int]:
    """The frequency of the fullest column, which the calendars of the others cannot blur."""
    return _calendar.frequency(frame.iloc[:, frame.count().argmax()].dropna().index)


def price_like(frame: pd.DataFrame) -> pd.Series:
    """Which columns are nearly always positive and move little against their own level."""

    def is_level(column: np.ndarray) -> bool:
        values = np.trim_zeros(column[~np.isnan(column)])  # some sources write 0 before a listing and after its end
        if not len(values) or (values > 0).mean() < 0.8:
            return False
        return len(values) == 1 or np.median(np.abs(np.diff(values))) < 0.35 * np.median(np.abs(values))

    return pd.Series([is_level(column) for column in frame.to_numpy(float).T], frame.columns, dtype=bool)


def guess_unit(frame: pd.DataFrame, percent_signs: bool = False, label: str = "") -> Verdict:
    """Tell the units apart. `label` is what the source calls all the columns together."""
    verdict = Verdict("percent", "the numbers carry percent signs") if percent_signs else _by_numbers(frame)

    def says(pattern: re.Pattern[str]) -> bool:
        return (
            bool(pattern.search(label)) or 2 * sum(bool(pattern.search(str(name))) for name in frame) > frame.shape[1]
        )

    if verdict.unit == "prices":
        return verdict
    if says(_POINTS):
        return Verdict(verdict.unit, "they are called basis points, which must be divided by 100 first", sure=False)
    if says(_PERCENT) and verdict.unit == "decimal":
        unit = "decimal" if verdict.sure else "percent"
        verdict = Verdict(unit, f"they are called percent, yet {verdict.reason}", sure=False)
    if says(_LOG):
        unit = "log" if verdict.unit == "decimal" else "log-percent"
        return Verdict(unit, f"they are called log returns, and {verdict.reason}", verdict.sure)
    return verdict


def doubts(frame: pd.DataFrame, unit: str, marked: bool = False) -> list[str]:
    """How the numbers plainly contradict `unit`, as clauses. `marked` says that the source itself shows the unit."""
    verdict, scale = _by_numbers(frame), _SCALES.get(unit, unit)
    if verdict.unit != scale and verdict.sure and not marked:
        return [f"looks like {UNITS[verdict.unit]}: {verdict.reason}"]
    if unit != "prices":
        yearly = frame.median() * frequency(frame)[1] / (100 if scale == "percent" else 1)
        levels = frame.columns[price_like(frame) & (yearly > 1)]
        return [f"{listed(levels)} looks like a price or a yearly rate"] if len(levels) else []
    if volumes := volume_doubts(frame):
        return volumes
    # A pegged coin also stays near 1 and forgets its last value, but moves less.
    gross = _forgetful(frame) & ((frame.mean() - 1).abs() < 0.05) & (frame.std() > 0.003)
    return [f"{listed(frame.columns[gross])} looks like 1 + return. Subtract 1"] if gross.any() else []


def volume_doubts(prices: pd.DataFrame) -> list[str]:
    """A clause that names the columns of large whole numbers which jump about as no price does."""
    whole = prices.loc[:, (prices.fillna(0) % 1 == 0).all() & (prices.median() > 1000)]
    steps = whole.diff().abs().median() / whole.median()
    # A short history cannot show that it forgets, but no price moves by a tenth on most days.
    restless = (whole.count() > 3) & (steps > 0.1) & (frequency(prices)[0] == "day")
    found = whole.columns[(steps > 0.04) & (_forgetful(whole) | restless)]
    return [f"{listed(found)} looks like a traded volume. Leave it out, or set the field"] if len(found) else []


def in_percent(returns: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Returns in `unit` as simple returns in percent."""
    if unit in _SCALES:
        with np.errstate(over="ignore"):
            return 100 * np.expm1(returns / (100 if unit == "log-percent" else 1))
    return returns * (100 if unit == "decimal" else 1)


def _forgetful(frame: pd.DataFrame) -> pd.Series:
    """A price or a rate wanders; a return forgets its last value."""
    return (frame.count() > 30) & (frame.diff().std() > frame.std())


def _by_numbers(frame: pd.DataFrame) -> Verdict:
    frame = frame.iloc[:, :: max(1, frame.shape[1] // 100)].dropna(how="all", axis=1)
    frame = frame.set_axis(frame.columns.map(str), axis=1)
    per_year = frequency(frame)[1]
    level, wander = price_like(frame), "the numbers are positive and each is close to the one before"
    if level.all() and np.nanmin(frame) * per_year >= _RATE:
        return Verdict("prices", wander)
    small = frame.abs().median() * per_year < _RATE
    level &= ~(small & _forgetful(frame) & (frame.std() > 0.05 * frame.mean()))
    swings = ~level & ((frame < 0).sum() >= 0.1 * frame.count())
    # Cash and rates of interest stand beside prices and returns alike, so they have no vote.
    rates = (frame.nunique() == 1) & (frame.count() > 2) | (level & small & swings.any())
    votes = level if rates.all() else level[~rates]
    if votes.mean() >= 0.5:
        if swings.any():
            return Verdict("prices", f"{wander}, except in {listed(frame.columns[swings])}", sure=False)
        # A rate wanders as a price does, but stays put for days or takes far larger steps.
        step = (frame.diff().abs().median() / frame.median()).median() * np.sqrt(per_year)
        if small.all() and frame.max().max() < 1 and (step == 0 or step > 1.5):
            return Verdict("prices", f"{wander}, but they are as small as a rate of interest", sure=False)
        return Verdict("prices", wander)
    if (frame.min() >= 0).all() and frame.median().median() > 5:
        return Verdict("prices", "the numbers are large and never negative", sure=False)
    aside = (rates | level) & ~(rates | level).all()
    return _scale(frame.loc[:, ~aside], frame.loc[:, aside & small], per_year)


def _scale(frame: pd.DataFrame, rates: pd.DataFrame, per_year: int) -> Verdict:
    """Percent or decimals, by what would be absurd if the numbers were decimals."""
    moves = frame.std().fillna(frame.abs().max())
    yearly, gain = moves * np.sqrt(per_year), frame.mean() * per_year
    usual, top = float(yearly.median()), float(yearly.quantile(0.9, interpolation="higher"))
    typical = f"they move by about {moves.median():.2g} a {frequency(frame)[0]}"
    certainty = frame.mean().abs() * np.sqrt(frame.count()) / moves  # Student's t
    steady = (certainty > 4) & (gain.abs() > np.maximum(_STEADY_GAIN, 2 * yearly)) & (frame.count() > 5)
    below = (frame < -1).sum().sum() / frame.count().sum()
    if below > 0.01 or usual > _WILD:
        reason = "and a decimal return cannot be below −1" if below > 0.01 else _volatility(usual)
        tiny = (yearly < min(_QUIET, top / 40)) & (certainty < 2) & ((frame < 0).sum() > 0.3 * frame.count())
        if tiny.any():
            return Verdict("percent", f"{typical}, but {listed(frame.columns[tiny])} may be in decimals", sure=False)
        return Verdict("percent", f"{typical}, {reason}")
    if steady.mean() >= 0.25:
        name = gain[steady].abs().idxmax()
        reason = f"as decimals, {name} would steadily return {100 * gain[name]:,.0f} % a year"
        return Verdict("percent", reason, sure=bool(top > _DIVIDE or (certainty > 2).all()))
    cents = 100 * frame.stack().dropna().to_numpy()
    if len(cents) > 20 and cents.any() and np.allclose(cents, cents.round(), rtol=0, atol=1e-9):
        return Verdict("percent", f"{typical}, and as decimals all would be whole percents", sure=usual > _DIVIDE)
    paid = rates.median().max() * per_year > _STEADY_GAIN
    drifts = bool(((certainty > 2.5) & (gain > 1)).mean() >= 0.5)
    if usual > _DIVIDE or top > _WILD or (top > _QUIET and (paid or drifts)) or (below and usual > _QUIET):
        return Verdict("percent", f"{typical}, {_volatility(usual)}", sure=False)
    sure = 0 < usual < _QUIET and top < _DIVIDE and not (paid or drifts or below or steady.any() or certainty.min() > 4)
    # Few would round a day's return to 0.1 %, but many round percents to three places.
    if len(cents) > 100 and per_year > 52 and np.allclose(10 * cents, (10 * cents).round(), rtol=0, atol=1e-8):
        return Verdict("decimal", f"{typical}, {_volatility(100 * usual)}, but they are rounded as percents are", False)
    return Verdict("decimal", f"{typical}, {_volatility(100 * usual)}", sure)


def _volatility(percent: float) -> str:
    return f"which makes a volatility of {percent:.3g} % a year"
