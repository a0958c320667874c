"""The limits on tables."""

import gzip
import io
import pickle

import openpyxl
import pandas as pd
import pytest

from epiblend import InputError
from epiblend.tables import limits, read_table

CSV = b"a,b,c\n" + b"1,2,3\n" * 2000


def workbook():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["C2000"] = "a", 1
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("limit", "value", "content", "unit"),
    [
        ("FILE_BYTES", 1000, CSV, "bytes"),
        ("FILE_BYTES", 1000, gzip.compress(CSV), "bytes after decompression"),
        ("ROWS", 1000, CSV, "rows"),
        ("ROWS", 1000, pd.DataFrame({"a": [0] * 2000}).to_parquet(), "rows"),
        ("COLUMNS", 2, CSV, "columns"),
        ("CELLS", 1000, CSV, "cells"),
        ("WORKBOOK_BYTES", 1000, workbook(), "bytes after decompression"),
        ("WORKBOOK_ROWS", 1000, workbook(), "rows"),
        ("WORKBOOK_CELLS", 1000, workbook(), "cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_over_a_limit_is_refused(limit, value, content, unit, monkeypatch, tmp_path):
    (path := tmp_path / "data").write_bytes(content)
    assert len(read_table(path))
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=f"data is over the limit of {value:,} {unit}"):
        read_table(path)


def test_one_huge_cell_does_not_pad_every_row():
    table = read_table(b"a,b\n" + b"x" * 100_000 + b",1\n" + b"x,1\n" * 10_000)
    with pytest.raises(InputError, match=r"row 2, .*100,000 characters long"):
        table.text("a")


def test_a_pickle_is_not_a_table():
    with pytest.raises(InputError, match="not a text file"):
        read_table(pickle.dumps(pd.DataFrame({"a": [1]})))
