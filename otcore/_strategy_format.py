"""A strategy as plain data and as TOML. The keys follow from the declarations; docs/strategy.md has the format."""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from otcore import _checks
from otcore._by_name import OTHERS
from otcore.constraints import Constraints
from otcore.errors import DataError
from otcore.exposures import Exposure, Group
from otcore.losses import LOSSES
from otcore.models import ALL_MODELS
from otcore.parameters import Declared
from otcore.support import Ellipsoid

VERSION = 2
# What version 1 can hold. A strategy that needs no more is written in it, so that earlier releases still read it.
_FIRST = {
    "strategy": "model loss window assets covariates changes cost scaling half_life half_life_usual outliers "
    "move_scale constraints",
    "constraints": "lower upper excluded groups holdings turnover trading_cost holding_periods benchmark riskless "
    "total gross",
    "models": "equal-weight empirical robust conditional robust-conditional optimal-transport inverse-volatility "
    "ledoit-wolf exponentially-weighted",
}
_NAMED: dict[str, Mapping[str, type]] = {"model": ALL_MODELS, "loss": LOSSES}
_TABLES = {"constraints": Constraints, "groups": Group, "exposures": Exposure, "support": Ellipsoid}
_PAIRS = "by_key"  # TOML's keys are text, so a mapping with other keys is stored as a list of pairs


def to_record(strategy: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    unset = strategy.parameters().keys() - options.keys()
    record = {name: x for name, x in options.items() if name not in strategy.parameters()}
    record |= {key: dict(x) if isinstance(x, tuple) else x for key, x in strategy.spelt().items() if key not in unset}
    parts = {name: {"name": getattr(strategy, name).name, **getattr(strategy, name).spelt()} for name in _NAMED}
    record = _plain({**parts, **record})
    return {"version": 1 if _fits_the_first(record) else VERSION, **record}


def _fits_the_first(record: Mapping[str, Any]) -> bool:
    limits = record.get("constraints", {})
    used = {"strategy": record, "constraints": limits, "models": [record["model"]["name"]]}
    defaults = any(isinstance(x, dict) and OTHERS in x for x in limits.values())
    return not defaults and all(set(keys) <= set(_FIRST[part].split()) for part, keys in used.items())


def from_record(kind: type, record: Mapping[str, Any]) -> Any:
    _checks.instance(record, Mapping, "A strategy's record", "a mapping")
    content = dict(record)
    if (version := _checks.whole(content.pop("version", VERSION), "The strategy's version")) > VERSION:
        raise DataError(f"This strategy is in format {version}, and this otcore reads {VERSION}. Upgrade otcore.")
    _check_places(content, _keys(kind))
    return _built(kind, content, "The strategy")


def to_toml(record: Mapping[str, Any]) -> str:
    return tomli_w.dumps(record)


def from_toml(text: str) -> dict[str, Any]:
    _checks.instance(text, str, "A strategy's TOML", "text")
    try:
        return tomllib.loads(text.removeprefix("\ufeff"))
    except tomllib.TOMLDecodeError as error:
        raise DataError(f"The strategy is not valid TOML: {error}.") from error


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        given = {each: getattr(value, each.name) for each in fields(value)}
        value = {
            each.name: x
            for each, x in given.items()
            if isinstance(x, pd.Series) or each.default is MISSING or x != each.default
        }
    if isinstance(value, pd.Series):  # a benchmark's returns by date
        value = dict(zip(value.index.date, value.tolist(), strict=True))
    if isinstance(value, Mapping):
        if all(isinstance(key, str) for key in value):
            return {str(key): _plain(x) for key, x in value.items()}
        return {_PAIRS: _plain(list(value.items()))}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(x) for x in value] if isinstance(value, tuple | list) else value


def _keys(kind: Any) -> dict[str, None]:
    return dict.fromkeys([*(x.name for x in fields(kind)), *(kind.spellings() if issubclass(kind, Declared) else ())])


def _check_places(content: Mapping[str, Any], own: Collection[str]) -> None:
    """A line added at the end of a file falls into its last table, which is seldom what was meant."""
    for name, kinds in (*((x, named.values()) for x, named in _NAMED.items()), ("constraints", [Constraints])):
        table, theirs = content.get(name), {key for kind in kinds for key in _keys(kind)}
        if isinstance(table, Mapping) and (astray := [key for key in table if key in own and key not in theirs]):
            raise DataError(f"[{name}] has no setting {_checks.listed(astray)}. Move it above the first [table].")


def _built(kind: Any, table: Any, where: str) -> Any:
    _checks.instance(table, Mapping, where, "a table")
    spellings = kind.spellings() if issubclass(kind, Declared) else {}
    allowed = _keys(kind)
    if unknown := [key for key in table if key not in allowed]:
        raise DataError(f"{where} has no setting {_checks.listed(unknown)}. It takes {', '.join(allowed) or 'none'}.")
    values = {key: _value(key, x) for key, x in table.items()}
    if spellings:
        values |= kind.keywords({key: values.pop(key) for key in table if key in spellings})
    if missing := [each.name for each in fields(kind) if each.default is MISSING and each.name not in values]:
        raise DataError(f"{where} lacks {_checks.listed(missing)}.")
    try:
        return kind(**values)
    except TypeError as error:
        raise DataError(f"{where} has a value of the wrong kind: {error}.") from error


def _value(key: str, value: Any) -> Any:
    if key in _NAMED:
        _checks.instance(value, Mapping, f"[{key}]", "a table with a name")
        if (kind := _NAMED[key].get(str(value.get("name")))) is None:
            raise DataError(f"The name of [{key}] must be one of {', '.join(_NAMED[key])}, not {value.get('name')!r}.")
        return _built(kind, {name: x for name, x in value.items() if name != "name"}, f"[{key}]")
    if key in _TABLES:
        many = isinstance(value, list)
        return [_value(key, x) for x in value] if many else _built(_TABLES[key], value, f"[{key}]")
    if isinstance(value, Mapping):
        return _mapping(key, value)
    if key == "benchmark" and isinstance(value, list) and any(isinstance(x, str) for x in value):
        raise DataError("benchmark needs a weight for each member, as in {KO = 0.6, PG = 0.4}, or one column's name.")
    return [_name(x) for x in value] if isinstance(value, list) else value


def _mapping(key: str, table: Mapping[Any, Any]) -> Mapping[Any, Any]:
    if dotted := [f"{name}.{next(iter(x))}" for name, x in table.items() if isinstance(x, Mapping) and x]:
        raise DataError(f'In {key}, a name that holds a dot needs quotes: write "{dotted[0]}".')
    if not isinstance(pairs := table.get(_PAIRS), list):
        return table
    try:
        return {_name(name): x for name, x in pairs}
    except (TypeError, ValueError) as error:
        raise DataError(f"{_PAIRS} of {key} must list pairs of a name and a number, as in [[0, 0.5]].") from error


def _name(value: Any) -> Any:
    """A name of several levels is a tuple, which a file holds as a list."""
    return tuple(map(_name, value)) if isinstance(value, list) else value
