"""Parquet files and Arrow columns, read without the calls that import pandas."""

from typing import Any

import numpy as np
import pyarrow as pa

from epiblend.contracts.arrays import DAY, BoolArray, DateArray, FloatArray
from epiblend.tables import grid, limits
from epiblend.tables.column import Coded, Column, to_cell, trimmed, widened
from epiblend.tables.grid import Grid
from epiblend.tables.unpacking import refusing_damage

_PANDAS_INDEX = "__index_level_"


def read_parquet(data: bytes, origin: str) -> Grid:
    import pyarrow.parquet

    with refusing_damage(origin, "parquet"):
        about = pyarrow.parquet.read_metadata(pa.BufferReader(data))
        groups = [about.row_group(index) for index in range(about.num_row_groups)]
        limits.check_shape(sum(group.num_rows for group in groups), about.num_columns, origin)
        size = sum(group.total_byte_size for group in groups)
        limits.check(size, limits.FILE_BYTES, "bytes after decompression", origin)
        fields = about.schema.to_arrow_schema()
        # Lists and structures are no cells, and their size is not bounded by the row count.
        flat = [field.name for field in fields if not pa.types.is_nested(field.type)]
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(data), read_dictionary=flat)
        table = file.read(flat if len(flat) < len(fields) else None, use_threads=False)
        table.validate(full=True)
        header = [
            "" if name.startswith(_PANDAS_INDEX) else trimmed(name) for name in table.column_names
        ]

    def guarded(column: Any) -> Column:
        return Column(refusing_damage(origin, "parquet")(lambda: from_arrow(column).stored))

    columns = [guarded(column) for column in table.columns]
    return grid.without_blanks(Grid(header, columns, np.arange(1, table.num_rows + 1)))


def from_arrow(column: Any) -> Column:
    """A column from a `pyarrow.ChunkedArray`."""

    def load() -> Coded | FloatArray | DateArray:
        chunks = [chunk for chunk in column.chunks if len(chunk)]
        if chunks and (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
            return np.concatenate([_numbers(chunk) for chunk in chunks])
        if chunks and (pa.types.is_date(column.type) or pa.types.is_timestamp(column.type)):
            return np.concatenate([_days(chunk) for chunk in chunks])
        return Coded.joined([_coded(chunk) for chunk in chunks])

    return Column(load)


def _values(array: Any, dtype: str) -> np.ndarray:
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def _null(array: Any) -> BoolArray:
    if not array.null_count:
        return np.zeros(len(array), bool)
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)] == 0


def _dtype(kind: Any) -> str:
    letter = "f" if pa.types.is_floating(kind) else "iu"[pa.types.is_unsigned_integer(kind)]
    return f"{letter}{kind.bit_width // 8}"


def _numbers(array: Any) -> FloatArray:
    return np.where(_null(array), np.nan, widened(_values(array, _dtype(array.type))))


def _days(array: Any) -> DateArray:
    if getattr(array.type, "tz", None):
        import pyarrow.compute

        array = pyarrow.compute.local_timestamp(array)
    unit = "D" if pa.types.is_date32(array.type) else getattr(array.type, "unit", "ms")
    days = _values(array, _dtype(array.type)).astype(f"datetime64[{unit}]").astype(DAY)
    days[_null(array)] = np.datetime64("NaT", "D")
    return days


def _coded(array: Any) -> Coded:
    if not pa.types.is_dictionary(array.type):
        return Coded.of(map(to_cell, array.to_pylist()))
    cells = [*map(to_cell, array.dictionary.to_pylist()), ""]
    codes = _values(array.indices, _dtype(array.indices.type)).astype(np.int32)
    codes[_null(array.indices)] = len(cells) - 1
    return Coded(cells, codes).take(np.arange(len(codes)))
