"""A table by date as CSV that reads back to the last bit. Its names are stored elsewhere, and head it for people."""

import hashlib
import io
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from otcore.market._calendar import day_numbers
from otcore.market._reader.context import check_shape
from otcore.text import to_csv


def encode(frame: pd.DataFrame) -> bytes:
    heading = to_csv(pd.DataFrame(columns=["date", *(" ".join(str(name).split()) for name in frame)]), index=False)
    columns = [pa.array(day_numbers(frame.index).astype("datetime64[D]"))]
    columns += [pa.array(column, from_pandas=True) for column in np.asfortranarray(frame.to_numpy(float)).T]
    body = io.BytesIO()
    csv.write_csv(pa.table(columns, list(map(str, range(len(columns))))), body, csv.WriteOptions(include_header=False))
    return heading.encode() + body.getvalue()


def decode(content: bytes, names: Sequence[Hashable]) -> pd.DataFrame:
    """Raises ValueError if `content` is not such a table."""
    check_shape(len(names), len(names) * (content.count(b"\n") + content.count(b"\r") - content.count(b"\r\n") - 1))
    kinds = {"date": pa.date32()} | {str(place): pa.float64() for place in range(len(names))}
    layout = csv.ReadOptions(column_names=list(kinds), skip_rows=1, block_size=2**24, use_threads=False)
    table = csv.read_csv(io.BytesIO(content), layout, convert_options=csv.ConvertOptions(column_types=kinds))
    dates, *columns = (column.to_numpy() for column in table.columns)
    return pd.DataFrame(np.column_stack(columns), pd.DatetimeIndex(dates, name="date").as_unit("us"), list(names))


def checksum(frames: Iterable[pd.DataFrame]) -> str:
    """Of the dates and numbers, however they are spelt."""
    digest = hashlib.sha256()
    for frame in frames:
        digest.update(day_numbers(frame.index).astype("<i8").tobytes())
        digest.update(np.nan_to_num(frame.to_numpy(float) + 0.0, nan=np.inf).astype("<f8").tobytes())
    return digest.hexdigest()[:32]
