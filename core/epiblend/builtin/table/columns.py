"""Works out what each column of a user's table is for."""

import difflib
import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from epiblend import InputError, choices
from epiblend.builtin.table.kinds import names_a_quantity
from epiblend.builtin.table.options import TableOptions
from epiblend.builtin.table.strata import filtered_columns
from epiblend.contracts.arrays import IntArray
from epiblend.errors import listing
from epiblend.tables import Table, names
from epiblend.tables.cells.dates import month_number, plain
from epiblend.tables.cells.periods import is_date, is_month

log = logging.getLogger("epiblend")

_NO_SIGNAL = frozenset(
    (
        *(*names.DATE, *names.WEEK_START, *names.WEEK, *names.YEAR, *names.LOCATION),
        *(*names.LOCATION_NAME, *names.VERSION, *names.POPULATION, *names.MONTH),
        *("id", "uid", "index", "season", "lat", "latitude", "lon", "long", "longitude"),
    )
)
# These count only if they hold dates: "day" may hold weekdays, and "data" values.
_VAGUE = ("day", "data", "time", "period", "weekend", "jour", "issue", "version", "vintage")
# FIPS codes, and codes in capitals such as US, US-CA or E12000001.
_LOCATION_CODE = re.compile(r"\d{1,5}(\.0)?|[A-Z]{2}(-[A-Z0-9]{1,3})?|[A-Z]{1,2}\d{2,8}")
_SAMPLE_ROWS = 50


@dataclass(frozen=True, kw_only=True)
class Roles:
    """Columns by their job."""

    date: str | None
    header_dates: dict[str, np.datetime64]
    """The columns that are named by a date, in a table without a `date`."""
    year: str | None
    """Set if `date` holds bare weeks or months."""
    signal: str | None
    version: str | None
    population: str | None
    location_name: str | None
    groups: tuple[str, ...]
    location: str | None = None
    values: list[str] = field(default_factory=list)
    wide: bool = False
    """Whether `values` are dates or locations of one signal, rather than signals."""

    def unused(self, table: Table) -> list[str]:
        """The columns that have no job."""
        keys = (self.date, self.year, self.signal, self.version, self.population, self.location)
        used = {*keys, *self.groups, *self.header_dates, *self.values}
        return [column for column in table.columns if column not in used]

    def described(self, table: Table) -> dict[str, str]:
        """The names of the columns, by job."""
        jobs = {
            "date": [self.year, self.date],
            "location": [self.location],
            "groups": self.groups,
            "signal": [self.signal],
            "version": [self.version],
            "facts": [self.location_name, self.population],
            "values, wide" if self.wide else "values": self.values,
            "not used": [c for c in self.unused(table) if c != self.location_name],
        }
        named = {
            job: [table.headers[c] or c for c in columns if c] for job, columns in jobs.items()
        }
        return {job: listing(columns, 12) for job, columns in named.items() if columns}


def key_roles(table: Table, options: TableOptions) -> Roles:
    """The roles that concern neither locations nor values: by the options, or else by name."""
    if options.date_column:
        date: str | None = table.require(options.date_column)
    else:
        date = _named_for_dates(table, (*names.DATE, *names.WEEK_START, *names.WEEK))
    header_dates = {} if date else table.header_dates(options.step)
    version = table.require(options.version_column) if options.version_column else None
    if not date and not header_dates:
        date = _column_of_dates(table, version)
    signal, version = table.find(*names.SIGNAL), version or _named_for_dates(table, names.VERSION)
    groups = tuple(dict.fromkeys(map(table.require, options.by)))
    if options.line_list or signal in groups or (signal and table.holds_numbers(signal)):
        signal = None
    return Roles(
        date=date,
        header_dates=header_dates,
        year=_year_column(table, date, options) if date else None,
        signal=signal,
        version=version if version != date else None,
        population=table.find(*names.POPULATION),
        location_name=table.find(*names.LOCATION_NAME),
        groups=groups,
        values=[table.require(name) for name in options.value_columns],
    )


def all_roles(table: Table, options: TableOptions, roles: Roles, times: IntArray) -> Roles:
    """With locations and values. Where cells have a say, it is those of the earliest `times`."""
    chosen = roles.values
    roles = replace(roles, location=_location_column(table, options, roles, times))
    if taken := set(roles.groups) & {roles.date, roles.year, roles.version, roles.location}:
        raise InputError(
            f"{table.origin}: '{taken.pop()}' holds the dates or locations, which are kept apart "
            "anyway. Leave it out of --by."
        )
    if options.line_list:
        if roles.date is None or chosen:
            raise InputError(
                f"{table.origin}: a line list has a column of dates and none of values. Leave out "
                "table.line_list or table.value_columns."
            )
        return roles
    if roles.header_dates:
        _check_undated(table, roles)
        return replace(roles, values=list(roles.header_dates), wide=True)
    if roles.location and options.wide:
        raise InputError(
            f"{table.origin} is not wide: it has the column '{roles.location}'. "
            "Leave out table.wide."
        )
    values = chosen or _value_columns(table, roles, options, times)
    if roles.location or not _are_locations(table, values, options):
        return replace(roles, values=values)
    return replace(roles, values=chosen or _location_headers(table, roles, times), wide=True)


def _check_undated(table: Table, roles: Roles) -> None:
    """A mistyped date among the column names must not pass for a gap in the data."""
    for column in roles.unused(table):
        if column[0].isdigit():
            raise InputError(
                f"{table.origin}: the column name '{table.headers[column]}' is not a date like "
                "the others. Correct it."
            )
        if not names.among(column, _NO_SIGNAL) and table.holds_numbers(column):
            log.warning(f"{table.origin}: the column '{column}' has no date and is skipped.")


def _named_for_dates(table: Table, wanted: tuple[str, ...]) -> str | None:
    found = filter(None, map(table.find, wanted))
    return next(
        (column for column in found if column not in _VAGUE or _mostly(table, column, is_date)),
        None,
    )


def _mostly(table: Table, column: str, fits: Callable[[str], bool]) -> bool:
    sample = table.take(np.arange(min(len(table), _SAMPLE_ROWS))).text(column)
    fitting = [fits(text) for text in sample.tolist() if text]
    return 2 * sum(fitting) > len(fitting)


def _column_of_dates(table: Table, version: str | None) -> str:
    """The one column that holds dates, whatever its name. Months count only if no other does."""
    others = [column for column in table.columns if column != version]
    dated = (
        [column for column in others if _mostly(table, column, is_date)]
        or [column for column in others if names.among(column, names.MONTH)]
        or [c for c in others if names.among(c, names.DATE) and _mostly(table, c, _is_numbered)]
        or [column for column in others if _mostly(table, column, is_month)]
    )
    if len(dated) != 1 or names.among(dated[0], names.VERSION):
        problem = "several columns of dates" if len(dated) > 1 else "no column of dates"
        raise InputError(
            f"{table.origin} has {problem}. Name the right one 'date', or use "
            "--set table.date_column=NAME, with table.year_column=NAME if it numbers weeks or "
            f"months. {choices(dated if len(dated) > 1 else table.columns)}"
        )
    return dated[0]


def _is_numbered(text: str) -> bool:
    return is_month(text) or re.fullmatch(r"\d{4}-\d\d?", text) is not None


def _year_column(table: Table, date: str, options: TableOptions) -> str | None:
    if options.year_column:
        return table.require(options.year_column)
    if not _mostly(table, date, _lacks_a_year):
        return None
    if not (year := table.find(*names.YEAR)):
        raise InputError(
            f"{table.origin}: '{table.headers[date]}' holds weeks or months without their year. "
            f"Use --set table.year_column=NAME. {choices(table.columns)}"
        )
    if not (options.date_column or options.step or names.step_named(date)):
        raise InputError(
            f"{table.origin}: '{table.headers[date]}' holds numbers and no dates. If they count "
            "the weeks or months of the year, use --set table.step=week (or month)."
        )
    return year


def _lacks_a_year(text: str) -> bool:
    text = plain(text)
    return bool(re.fullmatch(r"w?\d\d?(\.0)?", text) or (len(text) > 2 and month_number(text)))


def _location_column(
    table: Table, options: TableOptions, roles: Roles, times: IntArray
) -> str | None:
    if options.location_column:
        return table.require(options.location_column)
    unused = roles.unused(table)
    found = map(table.find, (*names.LOCATION, *names.LOCATION_NAME))
    if named := [name for name in found if name in unused]:
        return named[0]
    if options.line_list:
        return None
    # A column of another name is the location if rows need telling apart and it alone is text.
    first = table.take(times == times.min())
    labels = [column for column in unused if not first.holds_numbers(column)]
    if roles.header_dates and len(unused) == 1:
        labels = unused
    labels = [column for column in labels if len(first.labels(column)[0]) > 1]
    if len(labels) != 1 or not _keys_repeat(first, roles):
        return None
    log.warning(
        f"{table.origin}: the locations are taken from the column '{labels[0]}'. "
        "Use --set table.location_column=NAME to name another."
    )
    return labels[0]


def _keys_repeat(table: Table, roles: Roles) -> bool:
    """Whether many rows share their keys. A few that do are a mistake, not locations."""
    keys = filter(None, (roles.date, roles.year, roles.signal, roles.version, *roles.groups))
    distinct = set(zip(*(table.text(key).tolist() for key in keys), strict=True))
    return len(distinct) < 0.75 * len(table)


def _value_columns(table: Table, roles: Roles, options: TableOptions, times: IntArray) -> list[str]:
    wanted = table.find(options.target) if options.target else None
    filtered = filtered_columns(table, options.where)
    named = [
        column
        for column in roles.unused(table)
        if table.headers[column]
        and (
            column in (wanted, "data")
            or not (names.among(column, _NO_SIGNAL) or column.endswith("_id") or column in filtered)
        )
    ]
    # A column that must be values is read even if it is damaged, so that the error names a cell.
    values = [
        column
        for column in named
        if column == wanted
        or len(named) == 1
        or table.holds_numbers(column, times=times)
        or (not wanted and table.holds_numbers(column))
    ]
    for column in named:
        if column not in values and table.holds_numbers(column):
            log.warning(f"{table.origin}: the column '{column}' starts with text and is skipped.")
    if not values:
        raise InputError(
            f"{table.origin} has no column of numbers beside its dates and locations. Add one, "
            "or use --set table.value_columns=NAME, or --set table.line_list=true if each row is "
            f"one case. {choices(table.columns)}"
        )
    return values


def _are_locations(table: Table, columns: list[str], options: TableOptions) -> bool:
    """Whether the value columns of a table without a location column are its locations."""
    if options.wide is not None:
        return options.wide
    target = names.normal(options.target or "")
    if names.among(target, columns):
        return False
    if all(_LOCATION_CODE.fullmatch(table.headers[column]) for column in columns):
        return len(columns) > 1 or bool(target)
    misspelt = difflib.get_close_matches(target, columns, cutoff=0.75)
    if len(columns) < 2 or not target or misspelt or any(map(names_a_quantity, columns)):
        return False
    log.warning(
        f"{table.origin} has no column '{options.target}', so its columns "
        f"({table.headers[columns[0]]}, {table.headers[columns[1]]} and any others) are read as "
        "locations. If they are not, use --set table.wide=false."
    )
    return True


def _location_headers(table: Table, roles: Roles, times: IntArray) -> list[str]:
    """All columns but those on the calendar, since a location may be called ID or LA."""
    calendar = (*names.DATE, *names.WEEK_START, *names.WEEK, *names.YEAR, "month", "season")
    unused = [column for column in roles.unused(table) if column not in (*calendar, "column_1")]
    columns = [
        column
        for column in unused
        if _LOCATION_CODE.fullmatch(table.headers[column])
        or (
            table.headers[column]
            and column not in ("id", "index")
            and (table.holds_numbers(column) or table.holds_numbers(column, times=times))
        )
    ]
    if skipped := [table.headers[name] or name for name in unused if name not in columns]:
        log.warning(f"{table.origin}: these columns are skipped: {', '.join(skipped)}.")
    return columns
