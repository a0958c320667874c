"""Days, in their common spellings."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta

from epiblend.errors import log
from epiblend.tables import limits
from epiblend.tables.cells.stored import BadCell, Cell
from epiblend.tables.dialect import DateOrder, Dialect

_TIME = (
    r"(?:(?:t|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[+-][\d:]{2,5})?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_YEAR_FIRST = re.compile(rf"{_WEEKDAY}(\d{{4,6}})[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?{_TIME}")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)")
_ANY_ORDER = re.compile(rf"{_WEEKDAY}(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d\d|\d{{4,6}}){_TIME}")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_MONTH = r"(?P<month>[^\W\d]{3,10})"
_GAP = r"[-/., ]{0,2}(?:de |of )?"
_NAMED_MONTH = [
    re.compile(rf"{_WEEKDAY}{_DAY}{_GAP}{_MONTH}{_GAP}(?P<year>\d\d|\d{{4,6}}){_TIME}"),
    re.compile(rf"{_WEEKDAY}{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}}(?P<year>\d\d|\d{{4,6}}){_TIME}"),
    re.compile(rf"(?P<year>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}{_TIME}"),
]
_ISO_WEEK_DAY = re.compile(r"(\d{4})-?w(\d\d)-([1-7])")
_SERIAL = re.compile(r"([2-7]\d{4})(?:\.\d+)?")
_SERIAL_ZERO = date(1899, 12, 30)

# English, French, German, Spanish, Italian, Dutch and Portuguese.
_MONTHS = (
    "january janvier januar enero gennaio januari janeiro",
    "february février februar febrero febbraio februari fevereiro",
    "march mars märz mrz marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juin juni junio giugno junho",
    "july juillet juli julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october octobre oktober octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december décembre dezember diciembre dicembre dezembro",
)


def is_day(text: str) -> bool:
    """Whether plain text is shaped like a day."""
    if named := first_match(_NAMED_MONTH, text):
        return month_number(named["month"]) is not None
    return bool(first_match((_YEAR_FIRST, _COMPACT, _ANY_ORDER, _ISO_WEEK_DAY), text))


def warn_of_serials(texts: Iterable[str], order: DateOrder, column: str, origin: str) -> None:
    if serial := next(filter(_SERIAL.fullmatch, texts), None):
        log.warning(
            f"{origin}: '{column}' has spreadsheet day numbers; {serial} is read as "
            f"{day(serial, order)}."
        )


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().replace("\u2013", "-")


def order_shown(texts: Mapping[Cell, Sequence[str]], dialect: Dialect) -> DateOrder:
    """Whether day or month comes first, from the dates that can be read in only one way."""
    pairs = [
        (cell, int(match[1]), int(match[2]))
        for cell, days in texts.items()
        for match in filter(None, map(_ANY_ORDER.fullmatch, days))
    ]
    day_first = [cell for cell, first, second in pairs if first > 12 >= second]
    month_first = [cell for cell, first, second in pairs if second > 12 >= first]
    if day_first and month_first:
        usual, odd = sorted((day_first, month_first), key=len, reverse=True)
        problem = f"has day and month in another order than '{usual[0]}'."
        raise BadCell(odd[0], f"{problem} Write all dates in one way.")
    if month_first:
        return "mdy"
    # Nobody puts the month first in 03.04.2021.
    ambiguous = [
        cell
        for cell, first, second in pairs
        if first != second and max(first, second) <= 12 and texts[cell][0].count(".") < 2
    ]
    if ambiguous and not day_first:
        # A table's dates lie close together, and the wrong order scatters them over the year.
        firsts, seconds = ({pair[at] for pair in pairs} for at in (1, 2))
        orders = ["mdy", "dmy"] if len(firsts) < len(seconds) else ["dmy", "mdy"]
        problem = "could have the day or the month first, and no other date tells."
        question = dialect.ask(problem, "date_order", orders, "write dates like 2024-11-30")
        raise BadCell(ambiguous[0], question)
    return "dmy"


def day(text: str, order: DateOrder) -> date:
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return date(year(match[1]), int(match[2]), int(match[3]))
    if match := _ANY_ORDER.fullmatch(text):
        parts = dict(zip(order, match.groups(), strict=True))
        return date(year(parts["y"]), int(parts["m"]), int(parts["d"]))
    if (match := first_match(_NAMED_MONTH, text)) and (month := month_number(match["month"])):
        return date(year(match["year"]), month, int(match["day"]))
    if match := _ISO_WEEK_DAY.fullmatch(text):
        return date.fromisocalendar(year(match[1]), int(match[2]), int(match[3]))
    if match := _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + timedelta(int(match[1]))
    raise ValueError("the spelling is unknown")


def year(digits: str) -> int:
    number = int(digits)
    if len(digits) == 2:
        return number + (2000 if number < 69 else 1900)
    if not limits.FIRST_YEAR <= number <= limits.LAST_YEAR:
        raise ValueError(f"the year must lie between {limits.FIRST_YEAR} and {limits.LAST_YEAR}")
    return number


def first_match(shapes: Iterable[re.Pattern[str]], text: str) -> re.Match[str] | None:
    return next(filter(None, (shape.fullmatch(text) for shape in shapes)), None)


def month_number(word: str) -> int | None:
    months = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 else None
