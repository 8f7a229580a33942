"""The limits of a mandate, one class for each kind.

A limit measures a portfolio by the names of its assets (`value`), states itself to the solver (`row`), loosens itself
and describes itself. The compliance check uses only `value`, so it does not rest on what the solver was told.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from otcore import _by_name
from otcore._checks import Floats
from otcore.exposures import Exposure, Group

HELD = 1e-8  # weights are only this exact, so a smaller one is no position
PORTFOLIO = "portfolio"  # the subject of a limit on the whole


class Side(IntEnum):
    LOWER = -1
    UPPER = 1

    @property
    def word(self) -> str:
        return self.name.lower()

    def pick(self, lower: Any, upper: Any) -> Any:
        return lower if self is Side.LOWER else upper


@dataclass(frozen=True, eq=False)
class Row:
    """A limit as the solver sees it: row·α ≤ cap, or with an `origin` the distance Σ|α − origin| ≤ cap."""

    limit: "Limit"
    cap: float
    row: Any = None
    origin: Any = None
    fees: Any = 0.0  # what each unit of the distance costs, by asset

    def used(self, weights: Floats) -> float:
        return float(self.row @ weights if self.origin is None else np.abs(weights - self.origin).sum())

    def idle(self, lower: Floats, total: float) -> bool:
        """Whether all weights above `lower` that sum to `total` meet it, at no cost."""
        if self.origin is None:
            return self.cap >= 0 and not self.row.any()
        return bool((lower >= self.origin).all() and total - self.origin.sum() <= self.cap and not self.fees.any())


def percent(share: float) -> str:
    return f"{100 * share:.10g} %"


@dataclass(frozen=True)
class Limit:
    """The portfolio's `value` must not lie beyond `level` on this `side`."""

    level: float
    side: Side = Side.UPPER
    subject: Hashable = PORTFOLIO
    name: ClassVar[str]  # the field of `Constraints` that holds the level
    noun: ClassVar[str]  # what is measured, in words
    in_percent: ClassVar[bool] = True

    def value(self, weights: pd.Series) -> float:
        raise NotImplementedError

    def row(self, assets: pd.Index) -> Row | None:
        """None for a limit that the solver meets in another way."""
        return None

    @property
    def kind(self) -> str:
        """What the `constraint` column of a result calls it."""
        return f"{self.name} limit"

    @property
    def title(self) -> str:
        return f"{self.side.pick('Minimum', 'Maximum')} {self.noun}"

    @property
    def scale(self) -> float:
        """The size of a large value. Tolerances and steps are in proportion to it."""
        return 1.0

    @property
    def step(self) -> float:
        """How far `loosened` moves the level."""
        return 0.01 * self.scale

    def beyond(self, value: float) -> float:
        """By how much `value` breaks the limit. It is negative where there is room."""
        return self.side * (value - self.level)

    def loosened(self, constraints: Any, alike: Sequence[Self] = ()) -> Any:
        """`constraints` with one `step` more room in this limit, and in those `alike` that are on other assets."""
        return replace(constraints, **{self.name: self._looser})

    def amount(self, value: float) -> str:
        """A level or a value with its unit."""
        return f"{100 * value:z.6g} %" if self.in_percent else f"{value:z.6g}"

    def __str__(self) -> str:
        """It ends the sentence "No portfolio meets …"."""
        return f"{'an' if self.noun[0] in 'aeiou' else 'a'} {self.noun} of {self._bound}"

    @property
    def _bound(self) -> str:
        return f"{self.side.pick('at least', 'at most')} {self.amount(self.level)}"

    @property
    def _looser(self) -> float:
        return self.level + self.side * self.step


@dataclass(frozen=True)
class AssetLimit(Limit):
    """A limit on the weight of the one asset that is its subject. A `common` one is the same for many assets."""

    common: bool = False
    has_exceptions: ClassVar[bool] = True  # whether one asset's limit can be loosened alone

    def value(self, weights: pd.Series) -> float:
        return float(weights.get(self.subject, 0.0))

    def __str__(self) -> str:
        return f"{self._bound} in {'each asset' if self.common else self.subject}"


class Bound(AssetLimit):
    noun = "weight"

    @property
    def kind(self) -> str:
        return f"{self.side.word} bound"

    def loosened(self, constraints: Any, alike: Sequence[Self] = ()) -> Any:
        return _with_exceptions(constraints, self.side.word, [self, *alike])


class Exclusion(AssetLimit):
    kind, title = "exclusion", "Excluded"

    def value(self, weights: pd.Series) -> float:
        return abs(super().value(weights))

    def __str__(self) -> str:
        return f"nothing in {self.subject}"


class PositionSize(AssetLimit):
    """An asset is either not held, or held in at least this size."""

    name, noun, kind = "min_position", "position size", "minimum position"
    has_exceptions = False

    def value(self, weights: pd.Series) -> float:
        return abs(super().value(weights))

    def beyond(self, value: float) -> float:
        return super().beyond(value) if value > HELD else -math.inf

    def loosened(self, constraints: Any, alike: Sequence[Self] = ()) -> Any:
        return replace(constraints, min_position=max(self._looser, 0.0))

    def __str__(self) -> str:
        return f"{self._bound} in each position"


class PositionCount(Limit):
    name, noun, kind, in_percent, step = "max_positions", "number of positions", "position limit", False, 1

    def value(self, weights: pd.Series) -> float:
        return float((weights.abs() > HELD).sum())

    def __str__(self) -> str:
        return f"{self._bound} position{'s' * (self.level != 1)}"


@dataclass(frozen=True, kw_only=True)
class SumLimit(Limit):
    """One side of an `Exposure` or a `Group`."""

    source: Exposure | Group

    def value(self, weights: pd.Series) -> float:
        loadings = self.source.loadings
        others = loadings.get(_by_name.OTHERS, 0.0)
        return math.fsum(loadings.get(asset, others) * weight for asset, weight in weights.items())

    def row(self, assets: pd.Index) -> Row:
        factor = self.side / self.scale
        return Row(self, factor * self.level, factor * _by_name.spread(self.source.loadings, assets, 0.0))

    def loosened(self, constraints: Any, alike: Sequence[Self] = ()) -> Any:
        changes: dict[str, Any] = {self.side.word: self._looser}
        sums = [replace(x, **changes) if x == self.source else x for x in getattr(constraints, self.name)]
        return replace(constraints, **{self.name: sums})


class GroupLimit(SumLimit):
    name, noun = "groups", "group weight"
    source: Group

    @property
    def kind(self) -> str:
        return f"group {self.side.word} limit"

    def __str__(self) -> str:
        return f"{self._bound} in {self.subject}"


class SectorLimit(GroupLimit):
    noun = "sector weight"

    def loosened(self, constraints: Any, alike: Sequence[Self] = ()) -> Any:
        return _with_exceptions(constraints, f"sector_{self.side.word}", [self])


class ExposureLimit(SumLimit):
    name, noun, in_percent = "exposures", "exposure", False
    source: Exposure

    def lacking(self, assets: pd.Index) -> list[Hashable]:
        """Those of `assets` that have no loading."""
        return self.source._lacking(assets.tolist())

    @property
    def kind(self) -> str:
        return f"exposure {self.side.word} limit"

    @property
    def scale(self) -> float:
        """The power of ten next below the largest loading."""
        largest = max(map(abs, dict(self.source.loadings).values()), default=0.0)
        return 10.0 ** math.floor(math.log10(largest)) if largest else 1.0

    def __str__(self) -> str:
        return f"{self.subject} of {self._bound}"


@dataclass(frozen=True, kw_only=True)
class Turnover(Limit):
    """With an infinite level it limits nothing, and only carries the trading costs to the solver."""

    holdings: dict[Any, float] = field(hash=False)
    costs: Any = field(default=0.0, hash=False)
    name, noun = "turnover", "turnover"

    def value(self, weights: pd.Series) -> float:
        now = weights.to_dict()
        return math.fsum(abs(now.get(asset, 0.0) - self.holdings.get(asset, 0.0)) for asset in {*now, *self.holdings})

    def row(self, assets: pd.Index) -> Row:
        held, fees = (_by_name.spread(x, assets, 0.0) for x in (self.holdings, self.costs))
        return Row(self, self.level, origin=held, fees=fees)

    def __str__(self) -> str:
        return f"the turnover limit of {self.amount(self.level)}"


class Gross(Limit):
    name, noun = "gross", "gross exposure"

    def value(self, weights: pd.Series) -> float:
        return float(weights.abs().sum())

    def row(self, assets: pd.Index) -> Row:
        return Row(self, self.level, origin=np.zeros(len(assets)), fees=np.zeros(len(assets)))


def _with_exceptions(constraints: Any, name: str, limits: Sequence[Limit]) -> Any:
    common, exceptions = _by_name.parts(getattr(constraints, name))
    exceptions |= {limit.subject: limit._looser for limit in limits}
    return replace(constraints, **{name: _by_name.joined(common, exceptions)})
