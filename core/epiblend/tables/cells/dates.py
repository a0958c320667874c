"""Days and epidemiological weeks, in their common spellings."""

import logging
import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from epiblend.contracts.arrays import DAY, DateArray
from epiblend.tables import limits
from epiblend.tables.cells.stored import MISSING, BadCell, Cell, to_text
from epiblend.tables.dialect import DateOrder, Dialect, WeekSystem

log = logging.getLogger("epiblend")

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
_WEEK = re.compile(r"(?:ew)?(\d{4})(?:[-_/ ]?(?:week|ew|kw|w|s) ?(\d\d?)|(\d\d))")
# Without a letter this could as well be a month, so it counts only in a column of weeks.
_BARE_WEEK = re.compile(r"(\d{4})[-_/ ](\d\d?)")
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


def is_date(text: str) -> bool:
    """Whether the text is shaped like a day or a week. Five digits alone could be a county."""
    text = _plain(text)
    if named := _named_month(text):
        return _month(named["month"]) is not None
    shapes = (_YEAR_FIRST, _COMPACT, _ANY_ORDER, _ISO_WEEK_DAY, _WEEK)
    modern = not text.isdigit() or text.startswith(("19", "20"))
    return modern and any(shape.fullmatch(text) for shape in shapes)


def parse_dates(cells: Sequence[Cell], dialect: Dialect, column: str, origin: str) -> DateArray:
    """The day of each cell, NaT for a missing one. A week is dated by its last day."""
    texts = {cell: _plain(to_text(cell)) for cell in cells}
    order = dialect.date_order or _order_shown(texts, dialect)
    of_weeks = re.search("week|semaine|woche|semana", column) is not None
    weeks = {cell: week for cell, text in texts.items() if (week := _week(text, of_weeks))}
    system = _week_system(weeks, dialect, column, origin) if weeks else "mmwr"
    if serial := next(filter(_SERIAL.fullmatch, texts.values()), None):
        log.warning(
            f"{origin}: '{column}' has spreadsheet day numbers; {serial} is read as "
            f"{_day(serial, order)}."
        )
    days: dict[Cell, date | None] = {}
    for cell, text in texts.items():
        try:
            if cell in weeks:
                days[cell] = _week_end(*weeks[cell], system)
            else:
                days[cell] = None if text in MISSING else _day(text, order)
        except ValueError as error:
            raise BadCell(cell, f"is not a date: {error}. Write it like 2024-11-30.") from None
    return np.array([days[cell] for cell in cells], DAY)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower().replace("\u2013", "-")


def _order_shown(texts: dict[Cell, str], dialect: Dialect) -> DateOrder:
    """Whether day or month comes first, from the dates that can be read in only one way."""
    pairs = {
        cell: (int(match[1]), int(match[2]))
        for cell, text in texts.items()
        if (match := _ANY_ORDER.fullmatch(text))
    }
    day_first = [cell for cell, (first, second) in pairs.items() if first > 12 >= second]
    month_first = [cell for cell, (first, second) in pairs.items() if second > 12 >= first]
    if day_first and month_first:
        usual, odd = sorted((day_first, month_first), key=len, reverse=True)
        raise BadCell(
            odd[0],
            f"has day and month in another order than '{usual[0]}'. Write all dates in one way.",
        )
    if month_first:
        return "mdy"
    # Nobody puts the month first in 03.04.2021.
    doubtful = [
        cell
        for cell, (first, second) in pairs.items()
        if first != second and max(first, second) <= 12 and texts[cell].count(".") < 2
    ]
    if doubtful and not day_first:
        remedy = dialect.remedy("date_order", "dmy (or mdy)", "write dates like 2024-11-30")
        raise BadCell(
            doubtful[0], f"could have the day or the month first, and no other date tells. {remedy}"
        )
    return "dmy"


def _day(text: str, order: DateOrder) -> date:
    if match := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        return date(_year(match[1]), int(match[2]), int(match[3]))
    if match := _ANY_ORDER.fullmatch(text):
        parts = dict(zip(order, match.groups(), strict=True))
        return date(_year(parts["y"]), int(parts["m"]), int(parts["d"]))
    if (match := _named_month(text)) and (month := _month(match["month"])):
        return date(_year(match["year"]), month, int(match["day"]))
    if match := _ISO_WEEK_DAY.fullmatch(text):
        return date.fromisocalendar(_year(match[1]), int(match[2]), int(match[3]))
    if match := _SERIAL.fullmatch(text):
        return _SERIAL_ZERO + timedelta(int(match[1]))
    raise ValueError("the spelling is unknown")


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 2:
        return year + (2000 if year < 69 else 1900)
    if not limits.FIRST_YEAR <= year <= limits.LAST_YEAR:
        raise ValueError(f"the year must lie between {limits.FIRST_YEAR} and {limits.LAST_YEAR}")
    return year


def _named_month(text: str) -> re.Match[str] | None:
    return next(filter(None, (shape.fullmatch(text) for shape in _NAMED_MONTH)), None)


def _month(word: str) -> int | None:
    months = [number for number, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 else None


def _week(text: str, bare: bool) -> tuple[str, int] | None:
    match = _WEEK.fullmatch(text) or (_BARE_WEEK.fullmatch(text) if bare else None)
    return (match[1], int(match[match.lastindex or 0])) if match else None


def _week_end(year: str, week: int, system: WeekSystem) -> date:
    from epiweeks import Week

    number = _year(year)
    try:
        return Week(number, week, "iso" if system == "iso" else "cdc").enddate()
    except ValueError:
        raise ValueError(f"{year} has no {system.upper()} week {week}") from None


def _week_system(
    weeks: dict[Cell, tuple[str, int]], dialect: Dialect, column: str, origin: str
) -> WeekSystem:
    if dialect.weeks:
        return dialect.weeks
    if "iso" in column:
        return "iso"
    if re.search("mmwr|epi", column):
        return "mmwr"
    example = next(iter(weeks))
    system: WeekSystem = "iso" if re.search(r"(?i)\d\W?(k?w|s)\d", str(example)) else "mmwr"
    other, last_day = ("mmwr", "Sunday") if system == "iso" else ("iso", "Saturday")
    remedy = dialect.remedy("weeks", other, f"name the column {other}_week")
    log.warning(
        f"{origin}: weeks such as {to_text(example)} are read as {system.upper()} weeks, which "
        f"end on a {last_day}. Are they {other.upper()} weeks? {remedy}"
    )
    return system
