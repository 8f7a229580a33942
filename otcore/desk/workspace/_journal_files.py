"""A journal as files. A decision's file is written once, and what followed it has a file of its own."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from otcore.desk.journal._entry import Comparison, Difference, Entry, Journal, RecordedDecision, fills_of
from otcore.desk.workspace import _holdings_file
from otcore.desk.workspace._file_names import entry_files
from otcore.desk.workspace._json import damage, encoded, frame_of, frame_record, texts

_TABLES = ("forecast", "compliance", "orders")
Known = dict[tuple[bytes, bytes], Entry]  # entries by the content of their files, so that each is parsed once


def encode(journal: Journal, stored: Journal = ()) -> dict[str, bytes | None]:
    """The files that differ from those of the `stored` journal, with None for one that must go."""
    files: dict[str, bytes | None] = {name: None for x in stored[len(journal) :] for name in entry_files(x.number)}
    for place, entry in enumerate(journal):
        old, (decision, execution) = stored[place] if place < len(stored) else None, entry_files(entry.number)
        if old is None or old.decision is not entry.decision:
            files[decision] = encoded(_decision_record(entry.decision), indent=None)
        if old is not entry:
            files[execution] = encoded(_execution_record(entry), indent=None)
    return files


def decode(read: Callable[[str], bytes | None], where: object, count: int, known: Known) -> Journal:
    journal = Known()
    for number in range(1, count + 1):
        first, second = entry_files(number)
        contents = _content(read, where, first), _content(read, where, second)
        if (entry := known.get(contents)) is None or entry.number != number:
            with damage(where, first):
                decision = _decision(_record(contents[0], number))
            with damage(where, second):
                entry = _entry(number, decision, _record(contents[1], number))
        journal[contents] = entry
    known.clear()
    known.update(journal)
    return tuple(journal.values())


def _content(read: Callable[[str], bytes | None], where: object, name: str) -> bytes:
    with damage(where, name):
        if (content := read(name)) is None:
            raise ValueError("it is missing")
    return content


def _record(content: bytes, number: int) -> dict[str, Any]:
    record = dict(json.loads(content))
    if record.get("number", number) != number:
        raise ValueError(f"it belongs to record {record['number']}")
    return record


def _decision_record(decision: RecordedDecision) -> dict[str, Any]:
    record = vars(decision) | {"date": f"{decision.date:%Y-%m-%d}", "recorded": decision.recorded.isoformat()}
    record |= {name: frame_record(record[name]) for name in _TABLES}
    record |= {"holdings": _holdings_file.record_of(decision.holdings), "closes": list(decision.closes.items())}
    record["export_splits"] = list(decision.export_splits.items())
    return {name: record[name] for name in RecordedDecision.__dataclass_fields__}


def _decision(record: Mapping[str, Any]) -> RecordedDecision:
    decision = RecordedDecision(
        date=pd.Timestamp(f"{pd.Timestamp(record['date']):%Y-%m-%d}"),
        recorded=pd.Timestamp(record["recorded"]),
        label=str(record["label"]),
        holdings=_holdings_file.holdings_of(record["holdings"]),
        toml=str(record["toml"]),
        closes=pd.Series(dict(record["closes"]), dtype=float),
        notes=texts(record["notes"]),
        export=texts(record["export"]),
        export_splits={asset: float(ratio) for asset, ratio in record.get("export_splits", ())},
        **{name: frame_of(record[name]) for name in _TABLES},
    )
    if np.isnan(decision.ordered.to_numpy()).any() or "proposed" not in decision.forecast.index:
        raise ValueError("its orders or its forecast are incomplete")
    return decision


def _execution_record(entry: Entry) -> dict[str, Any]:
    record = {name: x for name, x in vars(entry).items() if name != "decision"}
    record |= {"fills": frame_record(entry.fills), "late_shares": list(entry.late_shares.items())}
    if (found := entry.comparison) is not None:
        date = found.date and f"{found.date:%Y-%m-%d}"
        record["comparison"] = {"name": found.name, "date": date, "differences": list(map(vars, found.differences))}
    return record


def _entry(number: int, decision: RecordedDecision, record: Mapping[str, Any]) -> Entry:
    stored, comparison = frame_of(record["fills"]), None
    fills = fills_of(stored, stored.index)
    if fills.index.tolist() != decision.ordered.index.tolist() or np.isnan(fills.to_numpy()).any():
        raise ValueError("its fills are not those of its orders")
    if found := record["comparison"]:
        differences = tuple(Difference(**each) for each in found["differences"])
        comparison = Comparison(str(found["name"]), found["date"] and pd.Timestamp(found["date"]), differences)
    late = {asset: float(x) for asset, x in record["late_shares"]}, float(record["late_cash"])
    states = bool(record["withdrawn"]), bool(record["pending"])
    return Entry(number, decision, fills, record["source"], *states, comparison, *late)
