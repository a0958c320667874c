"""Workbooks."""

import io
from datetime import date, datetime

import openpyxl

from epiblend.tables import read_table


def test_a_workbook_keeps_shown_zeros_and_exact_numbers():
    book = openpyxl.Workbook()
    for row in (["fips", "rate", "date"], [1001, 1.234, datetime(2021, 4, 3, 18)]):
        book.active.append(row)
    book.active["A2"].number_format = "00000"
    book.save(file := io.BytesIO())
    table = read_table(file.getvalue())
    assert (table.text("fips")[0], table.numbers("rate")[0]) == ("01001", 1.234)
    assert table.dates("date").tolist() == [date(2021, 4, 3)]
