"""Numbers that are given once for all, or by the name of an asset or a sector."""

from collections.abc import Hashable, Iterable, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._checks import Floats
from otcore.errors import DataError

ByName: TypeAlias = Mapping[Any, float] | pd.Series
OTHERS = "*"  # the key that stands for every name which a mapping leaves out
_MOST_NAMED = 5


def checked(value: Any, name: str, low: float = -np.inf) -> float | dict[Any, float] | None:
    """One checked number, or a dict of them. A plain sequence is keyed by position, like unnamed assets."""
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim == 1):
        value = dict(enumerate(value))
    if isinstance(value, pd.Series) and not value.index.is_unique:
        raise DataError(f"{name} of {_checks.listed(value.index[value.index.duplicated()])} is given more than once.")
    if isinstance(value, Mapping | pd.Series):
        return {key: _checks.number(x, f"{name} of {key}", low) for key, x in value.items()}
    return None if value is None else _checks.number(value, name, low)


def parts(value: Any) -> tuple[float | None, dict[Any, float]]:
    """The number for all, if there is one, and the exceptions to it."""
    if not isinstance(value, dict):
        return value, {}
    return value.get(OTHERS), {key: x for key, x in value.items() if key != OTHERS}


def joined(common: float | None, exceptions: Mapping[Any, float]) -> Any:
    """The inverse of `parts`."""
    return (({} if common is None else {OTHERS: common}) | dict(exceptions)) if exceptions else common


def spread(value: Any, names: pd.Index, default: float) -> Floats:
    """`value` as one number for each of `names`."""
    if isinstance(value, dict):
        default = value.get(OTHERS, default)
        return np.array([value.get(name, default) for name in names.tolist()], dtype=float)
    return np.full(len(names), default if value is None else value)


def with_matches(unknown: Iterable[Hashable], known: Iterable[Hashable]) -> str:
    """The first few `unknown` names, each with the `known` one that was most likely meant.

    Examples
    --------
    >>> with_matches(["MFST", "ko", "ZZZ"], ["KO", "MSFT"])
    'MFST (did you mean MSFT?), ko (did you mean KO?), ZZZ'
    """
    names, among = [str(name) for name in unknown], tuple(sorted(map(str, known)))
    return _checks.listed([_with_match(x, among) for x in names[:_MOST_NAMED]] + names[_MOST_NAMED:], _MOST_NAMED)


@lru_cache(maxsize=256)
def _with_match(name: str, known: tuple[str, ...]) -> str:
    wanted, spellings = name.casefold(), {each.casefold(): each for each in known}
    likely = [x for x in spellings if sorted(x) == sorted(wanted) or x.partition(".")[0] == wanted]
    likely = likely or get_close_matches(wanted, spellings, 1, 0.65)
    return f"{name} (did you mean {spellings[likely[0]]}?)" if likely else name
