"""Parquet files, whose unpacked size has to be known before they are unpacked."""

from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from otcore._checks import listed
from otcore.market._reader.context import Context, check_bytes, check_shape
from otcore.market._reader.sheet import EXPONENT, Sheet


def sheets(data: bytes, context: Context) -> list[Sheet]:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(data))
    about = file.metadata
    check_shape(about.num_columns, about.num_columns * about.num_rows)
    check_bytes(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
    flat = [column.name for column in file.schema_arrow if not pa.types.is_nested(column.type)]
    if nested := [name for name in file.schema_arrow.names if name not in flat]:
        context.note(f"These columns were left out, since they hold lists or records: {listed(nested)}.")
    _check_text(data, file, set(flat))
    frame = file.read(flat if nested else None).to_pandas()
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        frame = frame.reset_index(names=[name or "date" for name in frame.index.names], allow_duplicates=True)
    columns = []
    for label, values in frame.items():
        heading = [str(part) for part in (label if isinstance(label, tuple) else (label,))]
        columns.append(pa.concat_arrays([pa.array(heading, pa.large_string()), _cells(values)]))
    return [Sheet.from_columns(columns)]


def _check_text(data: bytes, file: Any, names: set[str]) -> None:
    """The file's own count has a repeated text only once. Count every use of it, without making the copies."""
    import pyarrow.parquet as pq

    about, size = file.metadata, 0
    for at, column in enumerate(file.schema):
        if column.path in names and column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            check_bytes(size := size + column.length * about.num_rows)
        if column.path not in names or column.physical_type != "BYTE_ARRAY":
            continue
        chunks = (about.row_group(group).column(at) for group in range(about.num_row_groups))
        # Texts that share their starts cannot be read as a dictionary, so they come a few at a time.
        delta = any(encoding.startswith("DELTA") for chunk in chunks for encoding in chunk.encodings)
        reader = pq.ParquetFile(pa.BufferReader(data), metadata=about, read_dictionary=None if delta else [at])
        for batch in reader.iter_batches(64 if delta else 2**20, columns=[column.path], use_threads=False):
            cells = batch.column(0)
            if pa.types.is_dictionary(cells.type):
                size += pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
            else:
                size += cells.nbytes
            check_bytes(size)


def _cells(values: pd.Series) -> pa.Array:
    if values.dtype.kind == "M":
        codes, stamps = pd.factorize(values)
        return pa.array([stamp.isoformat() for stamp in stamps], pa.large_string()).take(
            pa.array(codes, mask=codes < 0)
        )
    if values.dtype.kind != "f" and pd.api.types.infer_dtype(values) != "decimal":
        return pa.array(values.astype("str").to_numpy(object, na_value=""), pa.large_string())
    cells = pa.array(values.to_numpy(float, na_value=float("nan")), from_pandas=True).cast(pa.large_string())
    return pc.replace_substring_regex(cells, r"^(-?\d+\.\d+)$", r"\1" + EXPONENT)
