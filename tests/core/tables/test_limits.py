"""The limits on tables, and JSON and YAML documents."""

import gzip
import io
import pickle

import openpyxl
import pandas as pd
import pytest

from epiblend import InputError
from epiblend.tables import limits, read_document, read_table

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


def test_documents_hold_plain_values():
    text = "\ufeffday: 2024-01-06\nr: !expr Sys.Date()\nbase: &b {x: 1}\nown: {<<: *b, x: 2}\n"
    assert read_document(text.encode(), "a.yml") == {
        "day": "2024-01-06",
        "r": "Sys.Date()",
        "base": {"x": 1},
        "own": {"x": 2},
    }
    assert read_document('{"a": ["é", null]}'.encode("utf-16"), "a.JSON") == {"a": ["é", None]}


LAUGHS = "a0: &a0 [x]\n" + "".join(
    f"a{level + 1}: &a{level + 1} [{', '.join([f'*a{level}'] * 9)}]\n" for level in range(12)
)
CHAIN = "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(200))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.yml", "a: !!python/name:os.getcwd", "could not determine a constructor"),
        ("a.yml", "a: 1\n b: 2", "line 2 is not valid YAML"),
        ("a.yml", "a: 1\na: 2", "line 2 .* 'a' has two values"),
        ("a.yml", "a: !!int x", "not valid YAML"),
        ("a.yml", "[" * 100_000, "100 levels of nesting"),
        ("a.yml", CHAIN, "100 levels of nesting"),
        ("a.yml", LAUGHS, "1,000,000 values"),
        ("a.yml", "a: &a [*a]", r"alias \*a"),
        ("a.yml", "- &a x\n" + "- *a\n" * 10_001, "10,000 aliases"),
        ("a.json", '{"a": 1,}', "line 1, column . is not valid JSON"),
        ("a.json", '{"a": 1, "a": 2}', "'a' has two values"),
        ("a.json", "[" * 101 + "]" * 101, "100 levels of nesting"),
        ("a.json", "[" * 100_000, "100 levels of nesting"),
        ("a.json", " " * 10_000_001, "10,000,000 bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_document_is_refused_with_the_cause(name, text, cause):
    with pytest.raises(InputError, match=f"^{name}.*{cause}"):
        read_document(text.encode(), name)
