"""A market together with how it was made, so that it can be made again from later files."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from otcore import _checks
from otcore.errors import DataError
from otcore.market import Assembly, Listing, Market, Table, _assets, _frames, build_market, read_table
from otcore.market._reader.merging import merged
from otcore.market._reader.sources import Source

READING = ("date_order", "decimal", "encoding", "table", "field")


@dataclass(frozen=True)
class Recipe:
    """The choices that turned files into a market.

    Attributes
    ----------
    covariates, forms, lag, max_age, delisted
        As in `build_market`.
    units : mapping
        The unit of each asset that came as returns. The others came as prices.
    listings, side_listings : mapping of Listing
        The exchange and the currency of assets and of covariates, where the source said.
    reading, side_reading : mapping
        The options of `read_table` that the files needed.

    Examples
    --------
    >>> Recipe(forms={"VIX": "change"}, lag=1).choices()["lag"]
    1
    """

    covariates: Sequence[Hashable] | None = None
    forms: Mapping[Any, str] = field(default_factory=dict)
    lag: int | Mapping[Any, int] = 0
    max_age: int | None = None
    delisted: bool = False
    units: Mapping[Any, str] = field(default_factory=dict)
    listings: Mapping[Any, Listing] = field(default_factory=dict)
    side_listings: Mapping[Any, Listing] = field(default_factory=dict)
    reading: Mapping[str, Any] = field(default_factory=dict)
    side_reading: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vars(self).update(covariates=None if self.covariates is None else tuple(self.covariates))
        for name in ("forms", "units", "listings", "side_listings", "reading", "side_reading"):
            _checks.instance(getattr(self, name), Mapping, name, "a mapping")
        _checks.instance(self.lag, Integral | Mapping, "lag", "whole days, or a mapping of them by covariate")

    def choices(self) -> dict[str, Any]:
        """The keywords for `build_market`."""
        return {name: getattr(self, name) for name in ("covariates", "forms", "lag", "max_age", "delisted")}

    def read(self, source: Source, side: bool = False, **options: Any) -> Table:
        """A later file, read as the earlier ones were wherever that fits it and `options` say nothing else."""
        given = {name: x for name, x in options.items() if x is not None}
        kept = {name: x for name, x in (self.side_reading if side else self.reading).items() if name in READING}
        if kept.keys() - given.keys() and not hasattr(source, "read"):  # a stream cannot be read twice
            try:
                return read_table(source, **kept | given)
            except DataError:
                kept = {}
        return read_table(source, **kept | given)


@dataclass(frozen=True, eq=False)
class DataSet:
    """A market, and all that is needed to extend it.

    Attributes
    ----------
    market : Market
    side : DataFrame or None
        The side information as published: levels, on their own dates. None if the covariates derive from the assets.
    recipe : Recipe
    notes, warnings : tuple of str
        As in `Assembly`.

    Examples
    --------
    >>> from otcore.market import Table, bundled_market
    >>> example = bundled_market("vix")
    >>> assets, side = Table(example.prices, "closes", "prices"), Table(example.covariates, "side", "prices")
    >>> data = DataSet.build([assets], [side], Recipe(covariates=["VIX"], forms={"VIX": "change"}))
    >>> list(data.market.covariates)
    ['VIX change']
    """

    market: Market
    side: pd.DataFrame | None = None
    recipe: Recipe = field(default_factory=Recipe)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def build(cls, assets: Sequence[Table], side: Sequence[Table] = (), recipe: Recipe | None = None) -> Self:
        """What `build_market` makes of these tables with the choices of `recipe`."""
        recipe = recipe or Recipe()
        built = build_market(list(assets), list(side), **recipe.choices())
        units = {name: table.unit for table in assets if table.unit != "prices" for name in table.frame.columns}
        recipe = replace(recipe, units=units, listings=listings_of(assets), side_listings=listings_of(side))
        return cls(built.market, joined(side), recipe, built.notes, built.warnings)

    @classmethod
    def of(cls, market: Market) -> Self:
        """A market of unknown making. Its covariates count as published levels."""
        follows = np.zeros(len(market.assets), dtype=bool)
        if market.prices is not None:
            implied = _frames.percent_changes(market.prices, market.period)[0]
            follows = np.isclose(implied[1:], market.returns[1:], atol=1e-9, equal_nan=True).all(axis=0)
        return cls(market, market.covariates, Recipe(units=dict.fromkeys(market.assets[~follows], "percent")))

    def series(self) -> pd.DataFrame:
        """Each asset in the kind that it came in: its closes, or its returns in percent."""
        market = self.market
        returned = np.broadcast_to(market.assets.isin(list(self.recipe.units)), market.returns.shape)
        return market.returns if market.prices is None else market.prices.mask(returned, market.returns)


def assembled(series: pd.DataFrame, side: pd.DataFrame | None, recipe: Recipe, like: Market) -> Assembly:
    """The market of `series`, as `DataSet.series` gives them, with the name and the adjustment of `like`."""
    returned = series.columns.isin(list(recipe.units))
    assets = [
        Table(series.loc[:, mask], like.name, unit, adjusted=like.adjusted, listings=recipe.listings)
        for mask, unit in ((~returned, "prices"), (returned, "percent"))
        if mask.any()
    ]
    columns = [] if side is None else [side[[name]].dropna() for name in side.columns if side[name].notna().any()]
    sides = [Table(each, str(each.columns[0]), "prices", listings=recipe.side_listings) for each in columns]
    return build_market(assets, sides, **recipe.choices(), name=like.name)


def joined(tables: Sequence[Table]) -> pd.DataFrame | None:
    """The tables side by side, with each bar dated at its close."""
    frames = [_assets.at_period_end(replace(x, frame=_frames.dated(x.frame, x.name)), []) for x in tables]
    return merged(frames).dropna(how="all") if frames else None


def listings_of(tables: Sequence[Table]) -> dict[Any, Listing]:
    return {name: each for table in tables for name, each in table.listings.items() if name in table.frame}
