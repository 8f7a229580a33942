"""What `Holdings` know beside their positions, cash and remarks, as plain values for JSON."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from otcore.market._corrections import Corrections
from otcore.market._discrepancy import Discrepancy
from otcore.market._holdings import Holdings

_DATES = ("date", "other_date", "priced_on")
_MAPPINGS = {"quotes": str, "rates": float, "multipliers": float, "isins": str, "renamed": str}


def details(held: Holdings) -> dict[str, Any]:
    """Every keyword-only field of `held` that is set."""
    record: dict[str, Any] = {name: str(day)[:10] for name in _DATES if (day := getattr(held, name)) is not None}
    record |= {name: [list(pair) for pair in getattr(held, name).items()] for name in _MAPPINGS}
    record["discrepancies"] = [
        vars(each) | {"assets": list(each.assets), "suggestion": each.suggestion.to_record()}
        for each in held.discrepancies
    ]
    record |= {"currency": held.currency, "corrections": held.corrections.to_record()}
    return {name: value for name, value in record.items() if value}


def with_details(held: Holdings, record: Mapping[str, Any]) -> Holdings:
    """`held` with what `details` gave. Other keys are ignored. Damage raises a ValueError, KeyError or TypeError."""
    found: dict[str, Any] = {name: pd.Timestamp(record[name]) for name in _DATES if record.get(name)}
    found |= {name: {key: kind(x) for key, x in record.get(name, ())} for name, kind in _MAPPINGS.items()}
    found["discrepancies"] = tuple(
        Discrepancy(
            x["kind"], str(x["message"]), tuple(x["assets"]), x["material"], Corrections.from_record(x["suggestion"])
        )
        for x in record.get("discrepancies", ())
    )
    corrections = Corrections.from_record(record.get("corrections", {}))
    return replace(held, currency=record.get("currency"), corrections=corrections, **found)
