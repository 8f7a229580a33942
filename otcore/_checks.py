"""Checks of the numbers that users pass in."""

import math
from collections.abc import Hashable, Iterable, Mapping, Set
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from otcore.errors import DataError

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
DATED = ("datetime64", "datetime", "date", "period")  # the inferred types of an index of dates


def number(value: object, name: str, low: float = 0.0, high: float = math.inf) -> float:
    """Return `value` as a finite float in [low, high], or raise a DataError that names it."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise DataError(f"{name} must be a number, not {value!r}.")
    try:
        result = float(value)
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise DataError(f"{name} must be a finite number, not {'NaN' if math.isnan(result) else result}.")
    if not low <= result <= high:
        rule = f"lie between {low:g} and {high:g}" if high < math.inf else f"be at least {low:g}"
        if (low, high) == (0, math.inf):
            rule = "not be negative"
        raise DataError(f"{name} must {rule}, but it is {result:g}.")
    return result


def whole(value: object, name: str, least: int = 1, most: float = 10**9) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        rule = f"at most {most:,}" if isinstance(value, Integral) and int(value) > most else f"at least {least}"
        raise DataError(f"{name} must be a whole number of {rule}, not {value!r}.")
    return int(value)


def instance(value: object, kind: Any, name: str, wanted: str) -> None:
    if not isinstance(value, kind):
        raise DataError(f"{name} must be {wanted}, not {type(value).__name__}.")


def names(values: Any, name: str) -> tuple[Hashable, ...]:
    """One name or several, as a tuple. A set has no order of its own, so it is given one: equal sets stay equal."""
    instance(values, Iterable, name, "a list of names")
    values = sorted(values, key=repr) if isinstance(values, Set) else values
    found = (values,) if isinstance(values, str) else tuple(values)
    found = tuple(value.item() if isinstance(value, np.number | np.str_) else value for value in found)
    if unfit := [value for value in found if not pd.api.types.is_hashable(value)]:
        raise DataError(f"{name} must be a list of names, but holds {unfit[0]!r}.")
    return found


def by_asset(values: Any, name: str, example: str, low: float = -math.inf) -> dict[Any, float]:
    """A mapping or a Series as a dict of finite numbers. `name` is what one of them is called."""
    instance(values, Mapping | pd.Series, f"The {name}s", f"numbers by asset, such as {example}")
    if isinstance(values, pd.Series) and not values.index.is_unique:
        raise DataError(f"The {name} of {listed(values.index[values.index.duplicated()])} is given more than once.")
    return {asset: number(x, f"The {name} of {asset}", low) for asset, x in values.items()}


def array(values: Any, name: str, ndim: int) -> Floats:
    """Return a read-only copy of `values` as finite floats with `ndim` dimensions."""
    try:
        result = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError) as error:
        raise DataError(f"{name} must hold only numbers: {error}.") from error
    if result.ndim != ndim:
        raise DataError(f"{name} must have {ndim} dimension(s), but its shape is {result.shape}.")
    if not np.isfinite(result).all():
        raise DataError(f"{name} holds NaN or an infinite value. Give a finite number for every entry.")
    result.setflags(write=False)
    return result


def dates(labels: pd.Index) -> pd.DatetimeIndex:
    """Dates, stamps or periods as stamps without a zone. A period is its last day."""
    stamps = labels.to_timestamp(how="end") if isinstance(labels, pd.PeriodIndex) else pd.DatetimeIndex(labels)
    return stamps.tz_localize(None).normalize().as_unit("s")


def radius(value: object) -> float:
    return number(value, "The ambiguity radius ρ (rho)")


def fiber_size(value: object) -> float:
    return number(value, "The fiber size γ (gamma)")


def mass(value: object) -> float:
    return number(value, "The fiber mass ε (eps)", high=1.0)


def listed(names: Any, most: int = 5) -> str:
    """Name the first few of `names` in a message.

    Examples
    --------
    >>> listed(["KO", "PG", "XOM"], most=2)
    'KO, PG and 1 more'
    """
    items = [str(name) for name in names]
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")
