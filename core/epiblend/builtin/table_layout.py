"""Works out what each column of a user's table is for."""

import logging
import re
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np

from epiblend import InputError, choices
from epiblend.builtin.table import TableSource
from epiblend.tables import Table, names
from epiblend.tables.dates import is_date

log = logging.getLogger("epiblend")

_NO_SIGNAL = frozenset(
    (
        *(*names.DATE, *names.WEEK_START, *names.WEEK, *names.YEAR, *names.LOCATION),
        *(*names.LOCATION_NAME, *names.VERSION, *names.POPULATION),
        *("id", "uid", "index", "month", "season", "lat", "latitude", "lon", "long", "longitude"),
    )
)
# FIPS codes, and codes in capitals such as US, US-CA or E12000001.
_LOCATION_CODE = re.compile(r"\d{1,5}|[A-Z]{2}(-[A-Z0-9]{1,3})?|[A-Z]{1,2}\d{2,8}")


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Columns by their job. A wide table has no `date` or no `location`."""

    date: str | None
    year: str | None
    """Set if `date` holds bare week numbers."""
    location: str | None
    location_name: str | None
    signal: str | None
    version: str | None
    population: str | None
    values: list[str]
    wide: str | None = None
    """The name of the signal of a wide table."""
    header_dates: dict[str, np.datetime64] = field(default_factory=dict)


def layout_of(table: Table, options: TableSource) -> Layout:
    """The layout that the options give, and else the column names."""
    chosen = [table.require(name) for name in options.value_columns]
    date = table.require(options.date_column) if options.date_column else _date_column(table)
    header_dates = {} if date else table.header_dates()
    if not date and not header_dates:
        date = _column_of_dates(table)
    year = table.find(*names.YEAR) if date and _holds_week_numbers(table, date) else None
    signal, version = table.find(*names.SIGNAL), table.find(*names.VERSION)
    if signal and (signal in chosen or table.holds_numbers(signal)):
        signal = None
    others = [
        column
        for column in table.columns
        if column not in (date, year, signal, version, *chosen) and column not in header_dates
    ]
    location = _location_column(table, options, others, bool(header_dates))
    values = list(header_dates) or chosen or _value_columns(table, others, location)
    across = bool(header_dates) or (
        location is None and (options.wide is not None or _are_locations(table, values))
    )
    if options.wide and not across:
        raise InputError(
            f"{table.origin} is not wide: it has columns of dates and of locations. "
            f"Leave out {options.name}.wide."
        )
    name = table.find(*names.LOCATION_NAME)
    return Layout(
        date=date,
        year=year,
        location=location,
        location_name=name if name != location else None,
        signal=signal,
        version=version if version != date else None,
        population=table.find(*names.POPULATION),
        values=values,
        wide=(options.wide or _file_stem(table)) if across else None,
        header_dates=header_dates,
    )


def _date_column(table: Table) -> str | None:
    found = filter(None, map(table.find, (*names.DATE, *names.WEEK_START, *names.WEEK)))
    # "day" may hold weekdays and "data" may hold values.
    vague = ("day", "data", "time", "period", "weekend", "jour")
    return next((name for name in found if name not in vague or _holds_dates(table, name)), None)


def _holds_dates(table: Table, column: str) -> bool:
    texts = [text for text in table.take(np.arange(min(len(table), 50))).text(column) if text]
    return bool(texts) and all(map(is_date, texts))


def _column_of_dates(table: Table) -> str:
    """The one column that holds dates, whatever its name."""
    dated = [column for column in table.columns if _holds_dates(table, column)]
    if len(dated) != 1:
        problem = "several columns of dates" if dated else "no column of dates"
        raise InputError(
            f"{table.origin} has {problem}. Name the right one 'date', or use "
            f"--set table.date_column=NAME. {choices(dated or table.columns)}"
        )
    return dated[0]


def _holds_week_numbers(table: Table, column: str) -> bool:
    if column not in names.WEEK and "week" not in column:
        return False
    return all(re.fullmatch(r"(\d\d?(\.0)?)?", text) for text in np.unique(table.text(column)))


def _location_column(
    table: Table, options: TableSource, others: list[str], dates_across: bool
) -> str | None:
    if options.location_column:
        return table.require(options.location_column)
    if named := [name for name in (*names.LOCATION, *names.LOCATION_NAME) if name in others]:
        return named[0]
    if options.wide and not dates_across:
        return None
    # A column of another name is the location if it alone is text and tells the rows apart.
    labels = [
        column
        for column in others
        if column not in _NO_SIGNAL
        and ((dates_across and len(others) == 1) or not table.holds_numbers(column))
        and (text := table.text(column)).all()
        and (dates_across or 1 < len(np.unique(text)) <= len(table) / 2)
    ]
    if len(labels) != 1 or not (dates_across or _dates_repeat(table, options)):
        return None
    log.warning(
        f"{table.origin}: the locations are taken from the column '{labels[0]}'. "
        "Use --set table.location_column=NAME to name another."
    )
    return labels[0]


def _dates_repeat(table: Table, options: TableSource) -> bool:
    date = options.date_column or _date_column(table) or _column_of_dates(table)
    jobs = (names.YEAR, names.SIGNAL, names.VERSION)
    keys = filter(None, (date, *(table.find(*job) for job in jobs)))
    return len(set(zip(*(table.text(key).tolist() for key in keys), strict=True))) < len(table)


def _value_columns(table: Table, others: list[str], location: str | None) -> list[str]:
    named = [
        column
        for column in others
        if column != location and column not in _NO_SIGNAL and table.headers[column]
    ]
    numeric = [column for column in named if table.holds_numbers(column)]
    if not numeric and len(named) != 1:
        raise InputError(
            f"{table.origin} has no column of numbers beside its dates and locations. Add one, "
            f"or use --set table.value_columns=NAME. {choices(table.columns)}"
        )
    # A lone column is the values, so that reading it names the first cell that is no number.
    return numeric or named


def _are_locations(table: Table, columns: list[str]) -> bool:
    return len(columns) > 1 and all(_LOCATION_CODE.fullmatch(table.headers[c]) for c in columns)


def _file_stem(table: Table) -> str:
    file = PurePath(table.origin).name
    return file.partition(".")[0] if "." in file[1:] else "value"
