"""Columns that only number the rows, as pandas, R and spreadsheets leave them."""

import re

import numpy as np

from epiblend.tables.table import Table

_BY_PROGRAMS = re.compile(r"column_\d+|unnamed:_\d+|level_0|\.\.\.1|index|row_?(id|nr|number)?")
_BY_PEOPLE = re.compile(r"x|#|n[or]\.?|u?id")


def numbers_rows(table: Table, column: str) -> bool:
    if _BY_PROGRAMS.fullmatch(column):
        return table.holds_numbers(column)
    if not (_BY_PEOPLE.fullmatch(column) and table.holds_numbers(column)):
        return False
    labels = table.labels(column)[0]
    if len(labels) < max(len(table), 3) or not np.strings.isdecimal(labels).all():
        return False
    # In capitals, ID may be Idaho or Indonesia.
    is_id = "id" in column and table.headers[column] != "ID"
    return is_id or np.ptp(labels.astype(float)) == len(table) - 1
