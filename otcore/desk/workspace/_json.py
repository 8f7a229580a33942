"""Writing a workspace's JSON files, and naming what is wrong with one that cannot be read."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from otcore.desk.workspace._file_names import HOLDINGS
from otcore.errors import DataError

MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)
_TEXT = pd.StringDtype(na_value=np.nan)  # what "str" names, which is slow to look up for every column


def encoded(record: Mapping[str, Any], indent: int | None = 1) -> bytes:
    text = json.dumps(record, indent=indent, ensure_ascii=False, allow_nan=False, default=np.generic.item)
    return f"{text}\n".encode(errors="backslashreplace")


def texts(items: Iterable[Any]) -> tuple[str, ...]:
    return tuple(map(str, items))


def asset_rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A table by asset as one object for each asset, with the values that are known."""
    rows = zip(frame.index, frame.to_dict("records"), strict=True)
    return [{"asset": asset, **{name: x for name, x in row.items() if pd.notna(x)}} for asset, row in rows]


def of_asset_rows(rows: list[dict[str, Any]], numbers: tuple[str, ...], *words: str) -> pd.DataFrame:
    assets = pd.Index([row.get("asset") for row in rows], name="asset")
    if assets.has_duplicates or assets.hasnans:
        raise ValueError("each row needs an asset of its own")
    kinds = dict.fromkeys(numbers, "float64") | dict.fromkeys(words, "str")
    columns = {name: _column([row.get(name) for row in rows], kind) for name, kind in kinds.items()}
    if any(np.isinf(columns[name]).any() for name in numbers):
        raise ValueError("a number is not finite")
    return pd.DataFrame(columns, assets, copy=False)


def frame_record(frame: pd.DataFrame) -> dict[str, Any]:
    """Any table, column by column. A date, or a number that is not finite, is written as text."""

    def plain(value: Any) -> Any:
        finite = not isinstance(value, float) or np.isfinite(value)
        return f"{value:%Y-%m-%d}" if isinstance(value, pd.Timestamp) else value if finite else str(value)

    columns = [{"name": name, "type": str(x.dtype), "values": list(map(plain, x))} for name, x in frame.items()]
    return {"index": frame.index.name, "rows": frame.index.tolist(), "columns": columns}


def frame_of(record: Mapping[str, Any]) -> pd.DataFrame:
    columns = {x["name"]: _column(x["values"], x["type"]) for x in record["columns"]}
    return pd.DataFrame(columns, pd.Index(record["rows"], name=record["index"]), copy=False)


def _column(values: list[Any], kind: str) -> Any:
    return pd.array(values, _TEXT) if kind == "str" else np.array(values, kind)


@contextmanager
def damage(where: object, file: str) -> Iterator[None]:
    try:
        yield
    except MALFORMED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        remedy = "Restore it from a copy" + ", or delete it and load the holdings again" * (file == HOLDINGS)
        raise DataError(f"{file} of {where} is damaged: {cause}. {remedy}.") from error
