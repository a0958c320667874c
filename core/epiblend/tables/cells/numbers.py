"""Numbers with a decimal point or comma, with or without thousands separators."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.tables.cells.stored import MISSING, BadCell, Cell
from epiblend.tables.dialect import DecimalMark


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands} '])\d{{3}}(?:(?P=mark)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}" if thousands == "," else "(?!)"
    digits = rf"(?:\d+|{grouped}|{lakhs})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {
    "point": _pattern(".", ","),
    "comma": _pattern(",", "."),
}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")


def _plain(text: str) -> str:
    if not text.isascii():
        # NFKC would also turn a footnote's superscript into a digit.
        text = "".join(str(unicodedata.decimal(char, char)) for char in text).translate(_SIGNS)
        text = text.replace("\uff0e", ".").replace("\uff0c", ",")
    return text.removesuffix("%").rstrip() or text


def is_number(text: str) -> bool:
    """Whether the text is a number with either decimal mark."""
    return any(pattern.fullmatch(_plain(text)) for pattern in _PATTERNS.values())


def is_quantity(cell: Cell) -> bool:
    """Whether the cell is a number, and no code such as 06."""
    return not isinstance(cell, str) or (is_number(cell) and not re.fullmatch(r"0\d+", cell))


def mark_shown(cells: Iterable[Cell]) -> DecimalMark | None:
    """The decimal mark of the first number that can be read in only one way, such as 1,5."""
    for cell in cells:
        if isinstance(cell, str) and not cell.isdigit():
            text = _plain(cell)
            fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
            if len(fitting) == 1:
                return fitting[0]
    return None


def ambiguous_numbers(cells: Iterable[Cell]) -> list[str]:
    """The numbers that have another value with the other decimal mark, such as 1,234."""
    texts = (cell for cell in cells if isinstance(cell, str) and not cell.isdigit())
    return [text for text in texts if re.search("[.,]", _plain(text)) and is_number(text)]


def look_like_counts(cells: Iterable[Cell]) -> bool:
    """Whether whole numbers reach the hundreds, but no thousand comes without a separator."""
    whole = {float(cell) for cell in cells if isinstance(cell, str) and cell.isdecimal()} - {0}
    return len(whole) >= 3 and 100 <= max(whole) < 1000


def parse_numbers(cells: Sequence[Cell], mark: DecimalMark) -> FloatArray:
    """The value of each cell; NaN for a missing one."""
    numbers = np.array([_parse(cell, mark) for cell in cells], float)
    if np.isinf(numbers).any():
        raise BadCell(cells[np.isinf(numbers).argmax()], "is not a finite number. Correct it.")
    percent = [isinstance(cell, str) and cell.endswith("%") for cell in cells]
    if any(percent) and np.nan_to_num(numbers)[np.logical_not(percent)].any():
        problem = "has a percent sign, unlike other numbers there. Write them all in one way."
        raise BadCell(cells[percent.index(True)], problem)
    return numbers


def _parse(cell: Cell, mark: DecimalMark) -> float:
    if not isinstance(cell, str) or cell.isdecimal():
        return float(cell)
    if _PATTERNS[mark].fullmatch(text := _plain(cell)):
        return float(text.translate(_TO_PYTHON[mark]))
    if cell.lower() in MISSING:
        return math.nan
    if is_number(cell):
        raise BadCell(
            cell, f"is not a number with a decimal {mark}. Use one decimal mark throughout."
        )
    raise BadCell(cell, "is not a number. Correct it, or empty the cell if the value is unknown.")
