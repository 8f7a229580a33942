"""Writing a workspace's JSON files, and naming what is wrong with one that cannot be read."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from otcore.desk.workspace._names import HOLDINGS
from otcore.errors import DataError

MALFORMED = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)


def encoded(record: Mapping[str, Any]) -> bytes:
    text = json.dumps(record, indent=1, ensure_ascii=False, allow_nan=False, default=np.generic.item)
    return f"{text}\n".encode(errors="backslashreplace")


def texts(items: Iterable[Any]) -> tuple[str, ...]:
    return tuple(map(str, items))


@contextmanager
def damage(where: object, file: str) -> Iterator[None]:
    try:
        yield
    except MALFORMED as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        remedy = "Restore it from a copy" + ", or delete it and load the holdings again" * (file == HOLDINGS)
        raise DataError(f"{file} of {where} is damaged: {cause}. {remedy}.") from error
