"""Holdings as plain values for JSON, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from otcore.desk.workspace._json import asset_rows, of_asset_rows, texts
from otcore.market import Holdings
from otcore.market._holdings_record import details, with_details


def record_of(held: Holdings) -> dict[str, Any]:
    record = {name: getattr(held, name) for name in ("name", "positions", "cash", "total", "notes", "warnings")}
    return record | {"positions": asset_rows(held.positions)} | details(held)


def holdings_of(record: Mapping[str, Any]) -> Holdings:
    positions = of_asset_rows(record["positions"], ("shares", "price", "value", "weight"), "sector")
    cash, total = (None if record[key] is None else float(record[key]) for key in ("cash", "total"))
    if not np.isfinite([cash or 0, total or 0]).all():
        raise ValueError("a number is not finite")
    held = Holdings(str(record["name"]), positions, cash, total, texts(record["notes"]), texts(record["warnings"]))
    return with_details(held, record)
