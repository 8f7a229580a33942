"""The names in a mandate, held against those of the data: which are errors, and which the user must be told of."""

from collections.abc import Collection, Hashable, Iterator, Mapping

from otcore import _by_name
from otcore._by_name import OTHERS, with_matches
from otcore._checks import listed
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.exposures import Group
from otcore.sample import Sample


class UnknownAssetError(DataError):
    """A bound, a cost, an exclusion or a benchmark's weight names an asset that the data does not have."""


class NameNote(str):
    """A note of `name_notes`. Whoever knows the whole market, and not only the sample, can write a better one."""


def known_to(sample: Sample) -> set[Hashable]:
    return {*sample.assets.tolist(), *sample.unavailable}


def unknown_assets(constraints: Constraints, known: Collection[Hashable]) -> list[Hashable]:
    """The assets outside `known` that a bound, a cost, an exclusion or the benchmark names."""
    named = [asset for name, entries in constraints._entries().items() if name != "holdings" for asset in entries]
    named += [] if constraints._index_column is None else [constraints._index_column]
    allowed = {*known, OTHERS}
    return [asset for asset in dict.fromkeys(named) if asset not in allowed]


def check_names(constraints: Constraints, sample: Sample) -> None:
    """Holdings may name anything, and so may the other entries for an asset that is held."""
    named = constraints._entries()
    known = known_to(sample) if named else set()
    held = known.union(named.get("holdings", ()), [OTHERS])
    for name, value in named.items():
        if unknown := [asset for asset in value if asset not in (known if name == "benchmark" else held)]:
            raise UnknownAssetError(
                f"The constraint '{name}' names {with_matches(unknown, known)}, which the sample does not have. "
                "Check the spelling. In Python, Constraints.restricted_to drops such entries."
            )
    if (index := constraints._index_column) is not None and index not in sample.assets:
        raise DataError(
            f"The benchmark {index} has no returns in the sample ({sample.unavailable.get(index, 'no such column')}). "
            "Add it to the chosen assets, or give its returns as a Series by date."
        )


def name_notes(
    constraints: Constraints, sample: Sample, kept: Mapping[Hashable, float], market: Collection[Hashable] = ()
) -> Iterator[NameNote]:
    """Which holdings are `kept`, and which members of groups are unknown. `market` has the assets not chosen too."""
    if aside := {asset: x for asset, x in kept.items() if asset in market and asset not in sample.unavailable}:
        yield NameNote(
            f"The account holds {100 * sum(aside.values()):.1f} % outside the chosen assets, in {listed(aside)}. That "
            "part is kept as it is, and its risk is not counted. To sell an asset, exclude it instead."
        )
    for asset in (asset for asset in kept if asset not in aside):
        yield NameNote(
            f"{asset} ({100 * kept[asset]:.3g} % of the portfolio) has no usable returns "
            f"({sample.unavailable.get(asset, 'it is not in the data')}). It is kept as it is, and its risk is not "
            "counted."
        )
    if constraints.groups:
        yield from map(NameNote, unknown_members(constraints, {*known_to(sample), *market}).values())
    yield from map(NameNote, unknown_sectors(constraints).values())


def unknown_members(constraints: Constraints, assets: Collection[Hashable]) -> dict[Group, str]:
    """A sentence on each limited group with a member that is neither among `assets` nor held.

    Groups that put every asset into exactly one of them come from a table of a wider universe. No asset can be missing
    from its group then, so the other names are no cause for doubt.
    """
    known = {*assets, *dict(constraints.holdings or {})}
    members = [asset for group in constraints.groups for asset in group.assets if asset in known]
    if len(members) == len(set(members)) and set(members).issuperset(assets):
        return {}
    return {
        group: f"The group {group.name} lists {with_matches(unknown, known.difference(group.assets))}, which the data "
        "does not have. Correct or remove the name, since the limit may be missing an asset."
        for group in constraints.groups
        if (group.lower, group.upper) != (None, None) and (unknown := [x for x in group.assets if x not in known])
    }


def unknown_sectors(constraints: Constraints) -> dict[str, str]:
    """A sentence on each sector that has a limit of its own, and no asset."""
    named = {**_by_name.parts(constraints.sector_lower)[1], **_by_name.parts(constraints.sector_upper)[1]}
    known = set(dict(constraints.sectors or {}).values()) if named else set()
    return {
        sector: f"No asset is in the sector {with_matches([sector], known)}, so its limit does nothing."
        for sector in named
        if sector not in known
    }
