"""A workspace as files, and back. docs/workspace.md describes the format."""

import json
import operator
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from otcore.desk.journal._entry import Journal
from otcore.desk.workspace import _holdings_file, _journal_files, _tables
from otcore.desk.workspace._data import DataSet, Recipe
from otcore.desk.workspace._file_names import FILES, HEADER, HOLDINGS, STRATEGY, TABLES
from otcore.desk.workspace._json import MALFORMED, asset_rows, damage, encoded, of_asset_rows, texts
from otcore.desk.workspace._workspace import Changes, Workspace
from otcore.errors import DataError
from otcore.market import Holdings, Listing, Market, Table
from otcore.strategy import Strategy

FORMAT, VERSION = "otcore-workspace", 2
_BY_NAME = ("forms", "lag", "units", "listings", "side_listings")  # lists of pairs, since a name may be a number

Read = Callable[[str], bytes | None]
Stored = tuple[DataSet, Mapping[str, Any]]  # a data set with its entry in the header


def encode(workspace: Workspace, stored: Stored | None = None, journal: Journal = ()) -> dict[str, bytes | None]:
    """Each file's content, or None for one that must not exist. What is `stored` or in `journal` is left out."""
    data, files = workspace.data, dict.fromkeys(FILES)
    record: Mapping[str, Any] | None = None
    if stored is not None and data is stored[0]:
        record, files = stored[1], dict.fromkeys((HEADER, STRATEGY, HOLDINGS))
    elif data is not None:
        record = _data_record(data)
        files |= {name: _tables.encode(frame) for name, frame in _frames(data).items()}
    if workspace.strategy is not None:
        files[STRATEGY] = workspace.strategy.to_toml().encode()
    if (held := workspace.holdings) is not None:
        files[HOLDINGS] = encoded({"version": VERSION, **_holdings_file.record_of(held)})
    changes = workspace.changes and vars(workspace.changes) | {"weights": asset_rows(workspace.changes.weights)}
    header = {"format": FORMAT, "version": VERSION, "name": workspace.name, "data": record}
    header |= {"settings": dict(workspace.settings), "changes": changes, "records": len(workspace.journal)}
    header["holdings_loaded"] = workspace.holdings_loaded and f"{workspace.holdings_loaded:%Y-%m-%d}"
    return files | _journal_files.encode(workspace.journal, journal) | {HEADER: encoded(header)}


def header_of(read: Read, where: object) -> dict[str, Any]:
    if (content := read(HEADER)) is None:
        raise DataError(f"{where} holds no workspace: it has no {HEADER}.")
    with damage(where, HEADER):
        header = json.loads(content)
        if header["format"] != FORMAT:
            raise ValueError(f"its format is not {FORMAT}")
    _check_version(header, where, HEADER)
    return dict(header)


def decode(
    read: Read, where: object, stored: Stored | None = None, known: _journal_files.Known | None = None
) -> tuple[Workspace, Stored | None]:
    """The workspace, and its data as stored. What is still as `stored`, or is `known`, is not parsed again."""
    header, parts = header_of(read, where), dict[str, Any]()
    if not (record := header.get("data")):
        stored = None
    elif stored is None or stored[1] != record:
        stored = _data(record, read, where), record
    if (content := read(STRATEGY)) is not None:
        try:
            parts["strategy"] = Strategy.from_toml(content)
        except MALFORMED as error:
            raise DataError(f"{STRATEGY} of {where} cannot be used. {error} Correct or delete the file.") from error
    if (content := read(HOLDINGS)) is not None:
        parts["holdings"] = _holdings(content, where)
    with damage(where, HEADER):
        records = operator.index(header.get("records", 0))
    parts["journal"] = _journal_files.decode(read, where, records, {} if known is None else known)
    with damage(where, HEADER):
        if loaded := header.get("holdings_loaded"):
            parts["holdings_loaded"] = pd.Timestamp(loaded)
        if last := header.get("changes"):
            weights = of_asset_rows(last["weights"], ("before", "after", "change"))
            first, second = (f"{pd.Timestamp(day):%Y-%m-%d}" for day in last["dates"])
            parts["changes"] = Changes(texts(last["notes"]), texts(last["warnings"]), (first, second), weights)
        settings = {name: str(text) for name, text in header.get("settings", {}).items()}
        return Workspace(stored[0] if stored else None, header["name"], settings=settings, **parts), stored


def _frames(data: DataSet) -> dict[str, pd.DataFrame]:
    frames = data.market.returns, data.market.prices, data.market.covariates, data.side
    return {name: frame for name, frame in zip(TABLES, frames, strict=True) if frame is not None}


def _data_record(data: DataSet) -> dict[str, Any]:
    market, frames, recipe = data.market, _frames(data), asdict(data.recipe)
    for name in (name for frame in frames.values() for name in frame.columns):
        if not isinstance(name, str | int):
            raise DataError(f"A workspace names its columns by text or whole numbers, not {name!r}. Rename it.")
    recipe |= {key: list(recipe[key].items()) for key in _BY_NAME if isinstance(recipe[key], Mapping)}
    record = {name: getattr(market, name) for name in ("name", "fingerprint", "max_gap", "adjusted")}
    record |= {"tables": {name: list(frame) for name, frame in frames.items()}}
    record |= {"checksum": _tables.checksum(frames.values()), "recipe": recipe}
    return dict(json.loads(encoded(record | {"notes": data.notes, "warnings": data.warnings})))


def _data(record: Mapping[str, Any], read: Read, where: object) -> DataSet:
    frames = {}
    with damage(where, HEADER):
        names = {file: list(record["tables"][file]) for file in TABLES if file in record["tables"]}
    for file, columns in names.items():
        with damage(where, file):
            if (content := read(file)) is None:
                raise ValueError("it is missing")
            frames[file] = _tables.decode(content, columns)
    if _tables.checksum(frames.values()) != record.get("checksum"):
        raise DataError(
            f"The tables of {where} were changed after otcore wrote them. Restore them, or start a new workspace from "
            "its closes.csv or returns.csv, and side.csv."
        )
    with damage(where, HEADER):
        recipe = dict(record["recipe"])
        recipe |= {key: dict(recipe[key]) for key in _BY_NAME if isinstance(recipe.get(key), list)}
        for key in ("listings", "side_listings"):
            recipe[key] = {name: Listing(**each) for name, each in recipe.get(key, {}).items()}
        # As a Table, a frame is taken as it is: a column called Close stays one of several assets.
        returns, closes, covariates = (Table(frames[x], x, "prices") if x in frames else None for x in TABLES[:3])
        more: dict[str, Any] = {"unit": "percent", "prices": closes, "adjusted": record["adjusted"]}
        more["currencies"] = {name: each.currency for name, each in recipe["listings"].items() if each.currency}
        market = Market(returns, covariates, str(record["name"]), record["max_gap"], **more)
        if market.fingerprint != record["fingerprint"]:
            raise ValueError("its names and its fingerprint disagree")
        said = texts(record["notes"]), texts(record["warnings"])
        return DataSet(market, frames.get("side.csv"), Recipe(**recipe), *said)


def _holdings(content: bytes, where: object) -> Holdings:
    with damage(where, HOLDINGS):
        record = dict(json.loads(content))
    _check_version(record, where, HOLDINGS)
    with damage(where, HOLDINGS):
        return _holdings_file.holdings_of(record)


def _check_version(record: Mapping[str, Any], where: object, file: str) -> None:
    if (version := record.get("version")) not in range(1, VERSION + 1):
        remedy = "Upgrade otcore to open it" if isinstance(version, int) and version > VERSION else "It is damaged"
        raise DataError(f"{file} of {where} is in format {version}, and this otcore reads up to {VERSION}. {remedy}.")
