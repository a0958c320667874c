"""Text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np

from epiblend.errors import InputError, Problem, Unreadable, log
from epiblend.tables import limits
from epiblend.tables.cells.stored import trimmed
from epiblend.tables.dialect import Dialect
from epiblend.tables.formats import grid
from epiblend.tables.formats.encodings import END_OF_TEXT
from epiblend.tables.formats.grid import Grid

_SEPARATORS = "\t;|,"
_SNIFFED_BYTES = 1 << 18
# Below this size Python's reader is done before pyarrow is imported.
_SMALL_BYTES = 100_000


def read_delimited(text: bytes, dialect: Dialect, origin: str) -> Grid:
    """The table in UTF-8 text."""
    if re.match(rb"(?i)\s*(<!doctype|<html|<\?xml|\{\s*\"|\[\s*\{)", text):
        raise InputError(
            f"{origin} is a web page, XML or JSON, not a table. Give the raw CSV or xlsx file."
        )
    limits.check(max(text.count(b"\n"), text.count(b"\r")), limits.ROWS, "rows", origin)
    separator = _separator(text)
    limits.check(text.count(separator.encode()), limits.CELLS, "cells", origin)
    first_line = text[:_SNIFFED_BYTES].replace(b"\r", b"\n").partition(b"\n")[0]
    limits.check(first_line.count(separator.encode()), limits.COLUMNS, "columns", origin)
    records = read_records(text, separator, origin)
    sample = list(islice(records, grid.SAMPLE_ROWS + (dialect.header_row or 0)))
    at = grid.header_position(sample, dialect, origin)
    header = sample[at]
    limits.check(len(header), limits.COLUMNS, "columns", origin)
    found = _read_regular(text, separator, header, at) if len(text) > _SMALL_BYTES else None
    if found is None:
        found = _read_ragged(header, [*sample[at + 1 :], *records], at, separator, origin)
    found = grid.without_remarks(grid.without_blanks(found), origin)
    return replace(found, comma_separated=separator == "," and len(found.columns) > 1)


def _separator(text: bytes) -> str:
    """The separator that splits the most lines into equally many cells."""
    if declared := re.match(rb'(?i)"?sep=([\t;|,])"?\s', text):
        return declared[1].decode()
    head = re.sub(r'"[^"]*"', '""', text[:_SNIFFED_BYTES].decode(errors="ignore"))
    lines = [line for line in re.split(r"[\r\n]+", head)[: grid.SAMPLE_ROWS] if line.strip()]

    def merit(separator: str) -> tuple[int, int]:
        counts = Counter(line.count(separator) for line in lines if separator in line)
        named = (grid.known_names(line.split(separator)[:50]) for line in lines[:30])
        return max(counts.values(), default=0), max(named, default=0)

    best = max(_SEPARATORS, key=merit)
    return best if merit(best)[0] else ","


def read_records(text: bytes, separator: str, origin: str) -> Iterator[list[str]]:
    """Row by row: slow, but it takes rows of any length, and can name a faulty one."""
    lines = io.TextIOWrapper(io.BytesIO(text), encoding="utf-8", newline=None)
    # A quote that never closes swallows all that follows, this last line too.
    reader = csv.reader(chain(lines, [END_OF_TEXT]), delimiter=separator, skipinitialspace=True)
    row = 1
    try:
        for record in reader:
            if record == [END_OF_TEXT]:
                return
            if record and record[-1].endswith(END_OF_TEXT):
                break
            yield [trimmed(cell) for cell in record]
            row += 1
    except csv.Error:
        cause = f"a cell is over the limit of {csv.field_size_limit():,} characters"
        remedy = "Look for a quotation mark that is never closed."
    else:
        cause, remedy = "a quotation mark is never closed", "Correct the row."
    raise Unreadable(Problem(origin, "unreadable", cause, remedy, (row,)))


def read_columns(
    text: bytes, separator: str, types: Mapping[str, Any], skip_rows: int | None = None
) -> Any:
    """An Arrow table. With `skip_rows` the columns are those in `types`, and not a header's."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    named = {} if skip_rows is None else {"column_names": list(types), "skip_rows": skip_rows}
    return arrow_csv.read_csv(
        pa.BufferReader(text),
        # Files are read side by side, and one block gives one dictionary per column.
        arrow_csv.ReadOptions(use_threads=False, block_size=max(len(text) + 1, 2**16), **named),
        arrow_csv.ParseOptions(
            delimiter=separator, ignore_empty_lines=False, newlines_in_values=True
        ),
        arrow_csv.ConvertOptions(column_types=types),
    )


def _read_regular(text: bytes, separator: str, header: list[str], at: int) -> Grid | None:
    """The fast way, if every row has as many cells as the header and quotes are in order."""
    import pyarrow as pa

    from epiblend.tables.formats.parquet import CODED_TEXT, from_arrow

    quotes = text.count(b'"')
    # pyarrow skips lines, which are the rows above the header unless one ends inside quotes.
    above = islice(re.finditer(rb"[^\r\n]*(?:\r\n?|\n)", text), at)
    if quotes and (quotes % 2 or b' "' in text or any(line[0].count(b'"') % 2 for line in above)):
        return None
    try:
        table = read_columns(text, separator, {str(n): CODED_TEXT for n in range(len(header))}, at)
    except pa.ArrowInvalid:
        return None
    columns = [from_arrow(column) for column in table.slice(1).columns]
    return Grid(header, columns, np.arange(1, table.num_rows) + at + 1)


def _read_ragged(
    header: list[str], body: list[list[str]], at: int, separator: str, origin: str
) -> Grid:
    rows = np.arange(len(body)) + at + 2
    filled = [index for index, record in enumerate(body) if any(record)]
    body, rows = [body[index] for index in filled], rows[filled]
    limits.check_shape(len(body), len(header), origin)
    for row, record in zip(rows, body, strict=True):
        if any(record[len(header) :]) and row == rows[-1] and grid.is_note(record[:1]):
            record[:] = [f"{separator} ".join(record)]
        if any(record[len(header) :]):
            raise InputError(
                f"{origin}, row {row} has {len(record)} cells, but there are {len(header)} column "
                f"names. Put quotation marks around any value that contains {separator!r}."
            )
        del record[len(header) :]
    named = max((index for index, name in enumerate(header, 1) if name), default=0)
    by_row = zip(rows, body, strict=True)
    if short := [row for row, record in by_row if len(record) < named and not grid.is_note(record)]:
        log.warning(
            f"{origin}, row {short[0]} has fewer cells than there are column names "
            f"({len(short):,} such in all). The cells at the end are read as empty."
        )
    return grid.from_rows(header, body, rows)
