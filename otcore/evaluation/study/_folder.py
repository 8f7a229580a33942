"""A study on disk: study.json, one JSON file for each finished day, and the tables as CSV.

study.json
    `format` ("otcore-study"), `version` (2), `id`, `settings`, `data` (name, fingerprint, period), `periods_per_year`,
    the fitted `bandwidths`, the counts of `purged` and `leaking` tuning days, and the `days` of each phase. Version 1
    has no `periods_per_year`, always has a tuning period, and its settings lack `strategies`, `adapting` and `widen`.
tuning/DATE.json, test/DATE.json, wider/STEP/DATE.json
    `id`, `pool`, `trials`, `metrics` (a list for each, with null where it is undefined), `failures` (the position in
    `trials`, the error and its message), and the count of `missing` returns.

Trials are numbered from 0 by loss, then η, then name, then candidate. A grid runs through γ, then ε, then ρ, and the
last changes fastest. Walking forward, `test` holds every candidate of the first grids, and those that widening adds are
numbered on as they come. The CSV tables are written at the end and never read: `open_study` rebuilds them.

Warm starts pass only between the solves of one day, and BLAS runs on one thread. On one machine the files are therefore
the same byte for byte, whatever the number of workers.
"""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from otcore import _checks
from otcore._atomic import write_atomically
from otcore._periods import PERIODS
from otcore.errors import DataError
from otcore.evaluation._scoring import Scores
from otcore.evaluation.metrics import METRIC_LABELS
from otcore.evaluation.study._plan import Plan
from otcore.evaluation.study._settings import StudySettings, from_record, to_record
from otcore.market import Market
from otcore.text import to_csv

TABLES = ("summary", "tuned", "tuning", "daily", "significance", "failures")
_FORMAT, _VERSION, _HEADER = "otcore-study", 2, "study.json"  # version 1 has only grids on two periods
_PHASES = ("tuning", "test", "wider")
_MALFORMED = (ValueError, KeyError, TypeError, AttributeError, IndexError, RecursionError)


class Folder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path).expanduser()
        self._id = ""

    def read_plan(self) -> Plan:
        header = self.path / _HEADER
        if not header.is_file():
            raise DataError(f"{self.path} holds no study: it has no {_HEADER}. Give the folder of a finished run.")
        try:
            record = json.loads(header.read_bytes())
            if record["format"] != _FORMAT:
                raise ValueError(f"its format is not {_FORMAT}")
            version = record["version"]
            if version in (1, _VERSION):
                self._id = str(record["id"])
                return _plan_from(record)
            newer = version > _VERSION
        except _MALFORMED as error:
            raise DataError(f"{header} is damaged or was not written by otcore ({error}).") from error
        remedy = "Upgrade otcore to open it." if newer else "It is damaged."
        raise DataError(f"{header} has the format version {version}, and this otcore reads up to {_VERSION}. {remedy}")

    def resume(self, wanted: Plan) -> Plan | None:
        """The stored plan if it is `wanted`, or None if the folder is free. Anything else is refused."""
        if self.path.exists() and not self.path.is_dir():
            raise DataError(f"{self.path} is a file. Give a folder for the study.")
        if not (self.path / _HEADER).exists():
            ours = (*_PHASES, *(f"{name}.csv" for name in TABLES))
            if taken := [name for name in ours if (self.path / name).exists()]:
                raise DataError(
                    f"{self.path} holds no study, but it has {_checks.listed(taken)}, which a study would write over. "
                    "Choose another folder."
                )
            return None
        stored = self.read_plan()
        old, new = to_record(stored.settings), to_record(wanted.settings)
        changed = [name for name in new if _canonical(old[name]) != _canonical(new[name])]
        if stored.fingerprint != wanted.fingerprint:
            changed.insert(0, "the data")
        if changed or stored.days != wanted.days:
            raise DataError(
                f"{self.path} holds another study, which differs in {_checks.listed(changed or ['its dates'], 9)}. "
                "It was left as it is. Choose another folder, or repeat its settings to resume it."
            )
        return stored

    def begin(self, plan: Plan) -> None:
        settings = to_record(plan.settings)
        self._id = _id(plan.settings, plan.fingerprint)
        record = {
            "format": _FORMAT,
            "version": _VERSION,
            "id": self._id,
            "settings": settings,
            "data": {"name": plan.data_name, "fingerprint": plan.fingerprint, "period": plan.period},
            "periods_per_year": plan.periods_per_year,
            "bandwidths": plan.bandwidths,
            "purged": plan.purged,
            "leaking": plan.leaking,
            "days": plan.days,
        }
        self.resume(plan)  # another study may have moved in while the bandwidths were fitted
        write_atomically(self.path / _HEADER, json.dumps(record, indent=1, default=str))

    def read_day(self, phase: str, day: str, rows: Sequence[int]) -> Scores | None:
        """None if the day is not there, or is cut short, or was scored for other trials or another study."""
        try:
            record = json.loads((self.path / phase / f"{day}.json").read_bytes())
            if record["id"] != self._id or record["trials"] != list(rows):
                return None
            metrics = np.column_stack([np.array(record["metrics"][name], dtype=float) for name in METRIC_LABELS])
            failures = [(range(len(rows))[row], str(kind), str(text)) for row, kind, text in record["failures"]]
            metrics = metrics.reshape(len(rows), len(METRIC_LABELS))
            return Scores(list(record["pool"]), metrics, failures, int(record["missing"]))
        except (FileNotFoundError, *_MALFORMED):
            return None

    def write_day(self, phase: str, day: str, rows: Sequence[int], scores: Scores) -> None:
        columns = np.where(np.isfinite(scores.metrics), scores.metrics.astype(object), np.array(None)).T.tolist()
        record = {
            "id": self._id,
            "pool": scores.pool,
            "trials": list(rows),
            "metrics": dict(zip(METRIC_LABELS, columns, strict=True)),
            "failures": scores.failures,
            "missing": scores.missing,
        }
        write_atomically(self.path / phase / f"{day}.json", json.dumps(record, separators=(",", ":")))

    def write_tables(self, tables: Mapping[str, pd.DataFrame]) -> None:
        for name, table in tables.items():
            write_atomically(self.path / f"{name}.csv", to_csv(table, index=False))


def study_name(market: Market, settings: StudySettings) -> str:
    """A name for a study's folder: the data's last date, and a hash that only the same study shares.

    Examples
    --------
    >>> from otcore.market import bundled_market
    >>> market = bundled_market("vix")
    >>> study_name(market, StudySettings.walk_forward(market))[:11]
    '2018-12-31-'
    """
    return f"{market.dates[-1]:%Y-%m-%d}-{_id(settings, market.fingerprint)[:8]}"


def _id(settings: StudySettings, fingerprint: str) -> str:
    return hashlib.sha256(_canonical([to_record(settings), fingerprint]).encode()).hexdigest()[:16]


def _plan_from(record: dict[str, Any]) -> Plan:
    data, settings = record["data"], from_record(record["settings"])
    phases = _PHASES[0 if settings.tuning else 1 : 2]
    days = {phase: [f"{pd.Timestamp(day):%Y-%m-%d}" for day in record["days"][phase]] for phase in phases}
    if not all(days.values()):
        raise ValueError("it lists no days")
    return Plan(
        settings,
        data_name=str(data["name"]),
        fingerprint=str(data["fingerprint"]),
        period=str(data["period"]),
        days=days,
        purged=int(record["purged"]),
        leaking=int(record["leaking"]),
        bandwidths=record["bandwidths"] and {name: float(value) for name, value in record["bandwidths"].items()},
        periods_per_year=float(record.get("periods_per_year") or PERIODS[data["period"]].per_year),  # not in version 1
    )


def _canonical(value: object) -> str:
    return json.dumps(json.loads(json.dumps(value, default=str)), sort_keys=True)
