"""Works out what each column of a user's table is for."""

import difflib
import logging
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from epiblend import InputError, choices
from epiblend.builtin.table.kinds import names_a_quantity
from epiblend.builtin.table.options import TableOptions
from epiblend.builtin.table.strata import filtered_columns
from epiblend.builtin.table.triangles import Delay, delay_columns
from epiblend.contracts.arrays import IntArray
from epiblend.errors import listing
from epiblend.tables import Table, names
from epiblend.tables.cells.dates import month_number, plain
from epiblend.tables.cells.periods import is_date, is_month
from epiblend.tables.cells.stored import MISSING

log = logging.getLogger("epiblend")

_NO_SIGNAL = frozenset(
    (
        *(*names.DATE, *names.WEEK_START, *names.WEEK, *names.YEAR, *names.LOCATION),
        *(*names.LOCATION_NAME, *names.VERSION, *names.POPULATION, *names.MONTH),
        *names.DELAY,
        *("id", "uid", "index", "season", "lat", "latitude", "lon", "long", "longitude"),
    )
)
# These count only if they hold dates: "day" may hold weekdays, and "data" values.
_VAGUE = ("day", "data", "time", "period", "weekend", "jour", "issue", "version", "vintage")
# FIPS codes, and codes in capitals such as US, US-CA or E12000001.
_LOCATION_CODE = re.compile(r"\d{1,5}(\.0)?|[A-Z]{2}(-[A-Z0-9]{1,3})?|[A-Z]{1,2}\d{2,8}")
_SAMPLE_ROWS = 50
_MOST_UNREPORTED = 0.02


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
    delay: str | None = None
    """The column of delays, in a long triangle without a `version`."""
    delays: dict[str, Delay] = field(default_factory=dict)
    """The columns of a wide triangle."""
    population: str | None
    location_name: str | None
    groups: tuple[str, ...]
    location: str | None = None
    values: list[str] = field(default_factory=list)
    wide: bool = False
    """Whether `values` are dates, locations or delays of one signal, rather than signals."""

    @property
    def is_triangle(self) -> bool:
        """Whether reports are told apart by a delay or a date of report, and not by `as_of`."""
        named = names.among(self.version, (*names.VERSION, "release_date"))
        return bool(self.delay or self.delays or (self.version and not named))

    def unused(self, table: Table) -> list[str]:
        """The columns that have no job."""
        keys = (self.date, self.year, self.signal, self.version, self.population, self.location)
        used = {*keys, self.delay, *self.groups, *self.header_dates, *self.delays, *self.values}
        return [column for column in table.columns if column not in used]

    def described(self, table: Table) -> dict[str, str]:
        """The names of the columns, by job."""
        jobs = {
            "date": [self.year, self.date],
            "location": [self.location],
            "groups": self.groups,
            "signal": [self.signal],
            "version": [self.version],
            "delay": [self.delay],
            "facts": [self.location_name, self.population],
            "values, by delay"
            if self.delays
            else "values, wide"
            if self.wide
            else "values": self.values,
            "not used": [c for c in self.unused(table) if c != self.location_name],
        }
        named = {
            job: [table.headers[c] or c for c in columns if c] for job, columns in jobs.items()
        }
        return {job: listing(columns, 12) for job, columns in named.items() if columns}


def key_roles(table: Table, options: TableOptions) -> Roles:
    """The roles that concern neither locations nor values: by the options, or else by name."""
    unversioned = (options.version_column or "").lower() == "none" and not table.find("none")
    given = [options.date_column, options.year_column, options.location_column]
    given += [None if unversioned else options.version_column]
    date, year, location, version = (name and table.require(name) for name in given)
    groups = tuple(dict.fromkeys(map(table.require, options.by)))
    values = [table.require(name) for name in options.value_columns]
    named = [column for column in (date, year, location, version, *values) if column]
    if twice := [column for column in named if named.count(column) > 1]:
        raise InputError(f"{table.origin}: two options name '{twice[0]}'. Leave out one of them.")
    # A column that an option names has that job and no other.
    free = table.without([*named, *groups])
    version = version or (None if unversioned else _version_column(free))
    free = free.without([version])
    report = None if version or unversioned else _report_column(table, free, date, options)
    version, free = version or report, free.without([report])
    date = date or _named_for_dates(free, (*names.DATE, *names.WEEK_START, *names.WEEK))
    header_dates = {} if date else free.header_dates(options.step)
    if not date and not header_dates:
        date = next((group for group in groups if _mostly(table, group, is_date)), None)
    if not date and not header_dates:
        date = _column_of_dates(free if len(free.columns) else table)
    signal = None if options.line_list else free.find(*names.SIGNAL)
    by_delay = date and not (version or unversioned)
    delay = free.find(*names.DELAY) if by_delay and not options.line_list else None
    others = [column for column in values or free.columns if column != date]
    return Roles(
        date=date,
        header_dates=header_dates,
        year=year or (_year_column(free, table, date, options) if date else None),
        signal=None if signal and table.holds_numbers(signal) else signal,
        version=version,
        delay=delay if date and delay and _tells_apart(table, date, delay, options) else None,
        delays=delay_columns(table, others, options) if by_delay and not options.line_list else {},
        population=free.find(*names.POPULATION),
        location_name=table.without(values).find(*names.LOCATION_NAME),
        groups=groups,
        location=location,
        values=values,
    )


def _version_column(table: Table) -> str | None:
    version = _named_for_dates(table, names.VERSION)
    if version != "issue":
        return version
    # Delphi's weekly `issue` is the last week that a release holds, and not the day it came out.
    if not table.find("release_date") and _mostly(table, version, lambda text: len(text) == 6):
        log.warning(
            f"{table.origin}: each 'issue' counts as published on the last day of its week, which "
            "is too early for a backtest. Export the column release_date too."
        )
    return table.find("release_date") or version


def _report_column(
    table: Table, free: Table, date: str | None, options: TableOptions
) -> str | None:
    """The one column of dates of report, in a line list or a triangle with other dates too."""
    reports = [c for c in free.columns if names.says_report(c) and _mostly(table, c, is_date)]
    if len(reports) != 1:
        return None
    report, others = reports[0], free.without(reports)
    dated = [column for column in others.columns if _mostly(table, column, is_date)]
    date = date or _named_for_dates(others, names.DATE) or next(iter(dated), None)
    if date is None:
        return None
    if not options.line_list:
        is_triangle = date == "reference_date" or _tells_apart(table, date, report, options)
        return report if is_triangle else None
    reported = table.text(report)[table.text(date) != ""]
    lacking = np.isin(np.strings.lower(reported), list(MISSING))
    return report if len(set(reported)) > 1 and lacking.mean() <= _MOST_UNREPORTED else None


def _tells_apart(table: Table, date: str, column: str, options: TableOptions) -> bool:
    """Whether rows of one date, place and group differ in this column."""
    codes = (*names.LOCATION, *names.YEAR, options.location_column or "", *options.by)
    keys = [
        key
        for key in table.columns
        if key != column
        and (key == date or names.among(key, codes) or not table.holds_numbers(key))
    ]
    return _distinct_rows(table, [*keys, column]) > _distinct_rows(table, keys)


def _distinct_rows(table: Table, columns: Iterable[str]) -> int:
    keys = np.zeros(len(table), np.int64)
    for column in columns:
        labels, codes = table.labels(column)
        keys = np.unique(keys * len(labels) + codes, return_inverse=True)[1]
    return int(keys.max()) + 1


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
        if roles.date is None:
            raise InputError(
                f"{table.origin} has dates across its columns, so it is no line list. Leave out "
                "table.line_list."
            )
        unused = table.without(set(table.columns) - set(roles.unused(table)))
        counts = unused.find(options.target or "", *names.COUNT)
        is_count = counts and table.holds_numbers(counts)
        return replace(roles, values=chosen or ([counts] if counts and is_count else []))
    if roles.delays:
        return replace(roles, values=list(roles.delays), wide=True)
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


def _column_of_dates(table: Table) -> str:
    """The one column that holds dates, whatever its name. Months count only if no other does."""
    others = table.columns
    dated = (
        [column for column in others if _mostly(table, column, is_date)]
        or [column for column in others if names.among(column, names.MONTH)]
        or [c for c in others if names.among(c, names.DATE) and _mostly(table, c, _is_numbered)]
        or [column for column in others if _mostly(table, column, is_month)]
    )
    if len(dated) != 1:
        problem = "several columns of dates" if len(dated) > 1 else "no column of dates"
        raise InputError(
            f"{table.origin} has {problem}. Name the right one 'date', or use "
            "--set table.date_column=NAME, with table.year_column=NAME if it numbers weeks or "
            f"months. {choices(dated if len(dated) > 1 else table.columns)}"
        )
    return dated[0]


def _is_numbered(text: str) -> bool:
    return is_month(text) or re.fullmatch(r"\d{4}-\d\d?", text) is not None


def _year_column(free: Table, table: Table, date: str, options: TableOptions) -> str | None:
    if not _mostly(table, date, _lacks_a_year):
        return None
    if not (year := free.find(*names.YEAR)):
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
    if roles.location:
        return roles.location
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
    keys = (roles.date, roles.year, roles.signal, roles.version, roles.delay, *roles.groups)
    return _distinct_rows(table, filter(None, keys)) < 0.75 * len(table)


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
