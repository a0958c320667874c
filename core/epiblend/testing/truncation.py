"""Cuts a source's example files back to how they stood on an earlier day."""

import csv
import io
from datetime import date
from pathlib import Path

import numpy as np

from epiblend.contracts.arrays import BoolArray
from epiblend.errors import InputError
from epiblend.tables import Table, read_table
from epiblend.tables.cells.periods import is_date


def truncate(folder: Path, day: date) -> bool:
    """Remove the rows and columns that are dated after `day`. Says whether there were any."""
    paths = [
        path for path in folder.rglob("*") if path.suffix in (".csv", ".tsv", ".txt", ".parquet")
    ]
    return sum(_truncate(path, np.datetime64(day)) for path in paths) > 0


def _truncate(path: Path, day: np.datetime64) -> bool:
    try:
        table = read_table(path)
        late = _late_rows(table, day)
        dated = table.header_dates()
        columns = [table.headers[name] for name in dated if dated[name] > day]
    except InputError:
        return False  # not a table that we can read
    if path.suffix == ".parquet":
        import pyarrow.parquet

        stored = pyarrow.parquet.ParquetFile(path).read()
        kept = stored.filter(~np.isin(np.arange(1, len(stored) + 1), table.rows[late]))
        pyarrow.parquet.write_table(kept.drop_columns(columns), path)
        return bool(late.any() or columns)
    gone = set(table.rows[late].tolist())
    lines = path.read_bytes().splitlines(keepends=True)
    content = b"".join(line for row, line in enumerate(lines, 1) if row not in gone)
    path.write_bytes(_without_columns(content, columns) if columns else content)
    return bool(gone or columns)


def _late_rows(table: Table, day: np.datetime64) -> BoolArray:
    late = np.zeros(len(table), bool)
    for column in table.columns:
        texts = [text for text in table.labels(column)[0].tolist() if text]
        if texts and all(map(is_date, texts)):
            late |= table.dates(column) > day
    return late


def _without_columns(content: bytes, names: list[str]) -> bytes:
    text = content.decode("latin-1")
    separator = max(",;\t|", key=text.partition("\n")[0].count)
    rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=separator))
    kept = [at for at, name in enumerate(rows[0]) if name.strip() not in names]
    out = io.StringIO(newline="")
    csv.writer(out, delimiter=separator).writerows(
        [row[at] for at in kept if at < len(row)] for row in rows
    )
    return out.getvalue().encode("latin-1")
