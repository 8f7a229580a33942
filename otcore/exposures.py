"""Limits on a weighted sum of the weights: an exposure such as beta, or the total weight of a group."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from otcore import _by_name, _checks, _index
from otcore._by_name import OTHERS, ByName
from otcore._values import ByValue
from otcore.errors import ConstraintError, DataError
from otcore.sample import Sample


@dataclass(frozen=True, eq=False)
class Exposure(ByValue):
    """The limits lower ≤ Σ loadingⱼ·αⱼ ≤ upper, such as a range for the portfolio's beta, duration or ESG score.

    Parameters
    ----------
    name : str
    loadings : mapping by asset
        They are matched by name. Every asset that is held or may be held needs one, unless the key "*" gives a
        loading to all the others. Loadings of other assets are ignored.
    lower, upper : number, optional
        In the units of the loadings. Cash has a loading of 0.
    index : the name of a column, weights by asset, or returns in percent by date, optional
        The loadings are then betas against this index. They are estimated anew at each date, by least squares over
        the window. An asset that `loadings` names keeps that number instead, and "*" covers those without returns.

    Examples
    --------
    >>> from otcore import Constraints, EqualWeight, MeanVariance, Sample, solve
    >>> sample = Sample([0], pd.DataFrame({"AMD": [1.0], "KO": [1.0]}), x0=[0])
    >>> beta = Exposure("beta", {"KO": 0.6, "AMD": 1.8}, upper=0.9)
    >>> solve(sample, EqualWeight(), MeanVariance(0), Constraints(exposures=[beta])).weights.round(6).to_dict()
    {'AMD': 0.25, 'KO': 0.75}
    """

    name: str
    loadings: ByName = None
    lower: float | None = None
    upper: float | None = None
    _: KW_ONLY
    index: Any = None

    def __post_init__(self) -> None:
        _check_range(self, "an exposure")
        vars(self).update(index=_index.stated(self.index, f"The index of {self.name}"))
        if self.loadings is None and self.index is not None:
            vars(self).update(loadings={})
        _checks.instance(self.loadings, Mapping | pd.Series, f"The loadings of {self.name}", "numbers by asset name")
        vars(self).update(loadings=_by_name.checked(self.loadings, f"The {self.name} loading"))

    def resolved(self, sample: Sample) -> Self:
        """The same exposure with its betas, if it has an `index`, estimated on `sample` and stated as loadings."""
        if self.index is None:
            return self
        betas = _index.betas(self.index, sample, f"The index of {self.name}")
        return replace(self, loadings=betas | dict(self.loadings), index=None)

    def _lacking(self, assets: Iterable[Hashable]) -> list[Hashable]:
        return [] if OTHERS in self.loadings else [asset for asset in assets if asset not in self.loadings]

    def _check_covers(self, assets: Iterable[Hashable]) -> None:
        if self.index is not None:
            raise DataError(f"The betas of {self.name} depend on the date. Use constraints.resolved(sample) first.")
        if (self.lower, self.upper) != (None, None) and (lacking := self._lacking(assets)):
            raise DataError(
                f"The exposure {self.name} has no loading for {_checks.listed(lacking)}. Give each asset a loading, "
                f'or give all the others one under the name "{OTHERS}".'
            )


@dataclass(frozen=True)
class Group:
    """The limits lower ≤ Σ αⱼ ≤ upper, summed over `assets`: an exposure whose loadings are 0 or 1.

    Groups may overlap. A member that is neither in the data nor held is named in the solution's notes.

    Examples
    --------
    >>> Group.from_table({"KO": "Staples", "PG": "Staples"}, upper=0.3)
    (Group(name='Staples', assets=('KO', 'PG'), lower=None, upper=0.3),)
    """

    name: str
    assets: Collection[Hashable]
    lower: float | None = None
    upper: float | None = None

    def __post_init__(self) -> None:
        _check_range(self, "a group")
        vars(self).update(assets=_checks.names(self.assets, f"The assets of {self.name}"))

    @property
    def loadings(self) -> dict[Hashable, float]:
        return dict.fromkeys(self.assets, 1.0)

    @classmethod
    def from_table(
        cls,
        membership: Mapping[Any, str] | pd.Series,
        lower: float | ByName | None = None,
        upper: float | ByName | None = None,
    ) -> tuple[Self, ...]:
        """One group for each label in `membership` (asset → sector), with limits for all or by label."""
        labels = pd.Series(membership).dropna()
        limits = [_by_name.checked(limit, "A group limit") for limit in (lower, upper)]
        for limit in limits:
            if isinstance(limit, dict) and (unknown := set(limit) - set(labels)):
                raise DataError(f"No asset belongs to {_checks.listed(unknown)}. Check the spelling of the group.")
        return tuple(
            cls(str(name), tuple(members.index), *(x.get(name) if isinstance(x, dict) else x for x in limits))
            for name, members in labels.groupby(labels)
        )


def _check_range(limits: Exposure | Group, what: str) -> None:
    _checks.instance(limits.name, Hashable, f"The name of {what}", "text")
    for side in ("lower", "upper"):
        if (level := getattr(limits, side)) is not None:
            vars(limits)[side] = _checks.number(level, f"The {side} limit of {limits.name}", low=-np.inf)
    if limits.lower is not None and limits.upper is not None and limits.lower > limits.upper:
        raise ConstraintError(
            f"The constraints contradict each other: the lower limit of {limits.name} ({limits.lower:g}) "
            f"is above its upper limit ({limits.upper:g})."
        )
