"""Equality and hashing by value, for frozen dataclasses that hold mappings or arrays."""

from typing import Any

import numpy as np
import pandas as pd


class ByValue:
    """Two instances are equal if their fields are. Declare the dataclass with eq=False, or it replaces this."""

    def _key(self) -> Any:
        return tuple(map(_frozen, vars(self).values()))

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


class Table(dict[Any, float]):
    """Numbers by name that can be hashed, for a field of a frozen dataclass. It is never changed in place."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def _frozen(value: Any) -> Any:
    if isinstance(value, pd.Series):
        return value.index.to_numpy().tobytes(), _frozen(value.to_numpy())
    if isinstance(value, np.ndarray):
        return (value + 0.0).tobytes()  # the sum turns −0 into 0
    return frozenset(value.items()) if isinstance(value, dict) else value
