"""How much input is read before it is refused. Each limit lies well above real use."""

from epiblend.errors import InputError

FILE_BYTES = 1_000_000_000
ROWS = 20_000_000
COLUMNS = 20_000
CELLS = 200_000_000
COLUMN_CHARACTERS = 500_000_000

WORKBOOK_BYTES = 200_000_000
WORKBOOK_ROWS = 1_048_576
WORKBOOK_CELLS = 10_000_000

DOCUMENT_BYTES = 10_000_000
DOCUMENT_DEPTH = 100
DOCUMENT_VALUES = 1_000_000
DOCUMENT_ALIASES = 10_000

GEOJSON_BYTES = 500_000_000

FIRST_YEAR = 1800
LAST_YEAR = 2200
LONE_DATE_YEARS = 5


def check(amount: int, limit: int, unit: str, origin: str, remedy: str = "Split it") -> None:
    """Refuse `origin` if `amount` is over the limit."""
    if amount > limit:
        raise InputError(f"{origin} is over the limit of {limit:,} {unit}. {remedy}.")


def check_shape(rows: int, columns: int, origin: str) -> None:
    """Refuse a table that is too long, too wide, or both."""
    check(rows, ROWS, "rows", origin)
    check(columns, COLUMNS, "columns", origin)
    check(rows * columns, CELLS, "cells", origin)
