"""Works out what each column of a user's table is for."""

import difflib
import logging
import re
from dataclasses import dataclass, field, replace

import numpy as np

from epiblend import InputError, choices
from epiblend.builtin.table.kinds import names_a_quantity
from epiblend.builtin.table.options import TableOptions
from epiblend.tables import Table, names
from epiblend.tables.cells.dates import is_date

log = logging.getLogger("epiblend")

_NO_SIGNAL = frozenset(
    (
        *(*names.DATE, *names.WEEK_START, *names.WEEK, *names.YEAR, *names.LOCATION),
        *(*names.LOCATION_NAME, *names.VERSION, *names.POPULATION),
        *("id", "uid", "index", "month", "season", "lat", "latitude", "lon", "long", "longitude"),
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
    """Set if `date` holds bare week numbers."""
    signal: str | None
    version: str | None
    population: str | None
    location_name: str | None
    location: str | None = None
    values: list[str] = field(default_factory=list)
    wide: bool = False
    """Whether `values` are dates or locations of one signal, rather than signals."""

    def spare(self, table: Table) -> list[str]:
        """The columns that have no job."""
        keys = (self.date, self.year, self.signal, self.version, self.population, self.location)
        used = {*keys, *self.header_dates, *self.values}
        return [column for column in table.columns if column not in used]


def roles_of(table: Table, options: TableOptions) -> Roles:
    """The roles that the options give, and else the column names."""
    chosen = [table.require(name) for name in options.value_columns]
    roles = _keys(table, options, chosen)
    roles = replace(roles, location=_location_column(table, options, roles))
    if roles.header_dates:
        _check_undated(table, roles)
        return replace(roles, values=list(roles.header_dates), wide=True)
    if roles.location and options.wide:
        raise InputError(
            f"{table.origin} is not wide: it has the column '{roles.location}'. "
            "Leave out table.wide."
        )
    values = chosen or _value_columns(table, roles, options.target)
    if roles.location or not _are_locations(table, values, options):
        return replace(roles, values=values)
    return replace(roles, values=chosen or _location_headers(table, roles), wide=True)


def _check_undated(table: Table, roles: Roles) -> None:
    """A mistyped date among the column names must not pass for a gap in the data."""
    for column in roles.spare(table):
        if column[0].isdigit():
            raise InputError(
                f"{table.origin}: the column name '{table.headers[column]}' is not a date like "
                "the others. Correct it."
            )
        if not names.among(column, _NO_SIGNAL) and table.holds_numbers(column):
            log.warning(f"{table.origin}: the column '{column}' has no date and is skipped.")


def _keys(table: Table, options: TableOptions, chosen: list[str]) -> Roles:
    """The roles that do not concern locations."""
    if options.date_column:
        date: str | None = table.require(options.date_column)
    else:
        date = _named_for_dates(table, (*names.DATE, *names.WEEK_START, *names.WEEK))
    header_dates = {} if date else table.header_dates()
    if not date and not header_dates:
        date = _column_of_dates(table)
    signal, version = table.find(*names.SIGNAL), _named_for_dates(table, names.VERSION)
    return Roles(
        date=date,
        header_dates=header_dates,
        year=table.find(*names.YEAR) if date and _holds_week_numbers(table, date) else None,
        signal=signal if signal and not table.holds_numbers(signal) else None,
        version=version if version != date else None,
        population=table.find(*names.POPULATION),
        location_name=table.find(*names.LOCATION_NAME),
        values=chosen,
    )


def _named_for_dates(table: Table, wanted: tuple[str, ...]) -> str | None:
    found = filter(None, map(table.find, wanted))
    return next((name for name in found if name not in _VAGUE or _holds_dates(table, name)), None)


def _holds_dates(table: Table, column: str) -> bool:
    sample = table.take(np.arange(min(len(table), _SAMPLE_ROWS))).text(column)
    dated = [is_date(text) for text in sample.tolist() if text]
    return 2 * sum(dated) > len(dated)


def _column_of_dates(table: Table) -> str:
    """The one column that holds dates, whatever its name."""
    dated = [column for column in table.columns if _holds_dates(table, column)]
    if len(dated) != 1 or names.among(dated[0], names.VERSION):
        problem = "several columns of dates" if len(dated) > 1 else "no column of dates"
        raise InputError(
            f"{table.origin} has {problem}. Name the right one 'date', or use "
            f"--set table.date_column=NAME. {choices(table.columns)}"
        )
    return dated[0]


def _holds_week_numbers(table: Table, column: str) -> bool:
    if column not in names.WEEK and "week" not in column:
        return False
    return all(re.fullmatch(r"(\d\d?(\.0)?)?", text) for text in table.labels(column)[0])


def _location_column(table: Table, options: TableOptions, roles: Roles) -> str | None:
    if options.location_column:
        return table.require(options.location_column)
    spare = roles.spare(table)
    found = map(table.find, (*names.LOCATION, *names.LOCATION_NAME))
    if named := [name for name in found if name in spare]:
        return named[0]
    # A column of another name is the location if rows need telling apart and it alone is text.
    labels = [column for column in spare if not table.holds_numbers(column)]
    if roles.header_dates and len(spare) == 1:
        labels = spare
    labels = [column for column in labels if len(table.labels(column)[0]) > 1]
    if len(labels) != 1 or not _keys_repeat(table, roles):
        return None
    log.warning(
        f"{table.origin}: the locations are taken from the column '{labels[0]}'. "
        "Use --set table.location_column=NAME to name another."
    )
    return labels[0]


def _keys_repeat(table: Table, roles: Roles) -> bool:
    """Whether many rows share their keys. A few that do are a mistake, not locations."""
    keys = filter(None, (roles.date, roles.year, roles.signal, roles.version))
    distinct = set(zip(*(table.text(key).tolist() for key in keys), strict=True))
    return len(distinct) < 0.75 * len(table)


def _value_columns(table: Table, roles: Roles, target: str | None) -> list[str]:
    wanted = table.find(target) if target else None
    named = [
        column
        for column in roles.spare(table)
        if table.headers[column]
        and (column in (wanted, "data") or not names.among(column, _NO_SIGNAL))
    ]
    # A column that must be values is read even if it is damaged, so that the error names a cell.
    values = [
        column
        for column in named
        if column == wanted or len(named) == 1 or table.holds_numbers(column)
    ]
    if not values:
        raise InputError(
            f"{table.origin} has no column of numbers beside its dates and locations. Add one, "
            f"or use --set table.value_columns=NAME. {choices(table.columns)}"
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


def _location_headers(table: Table, roles: Roles) -> list[str]:
    """All columns but those on the calendar, since a location may be called ID or LA."""
    calendar = (*names.DATE, *names.WEEK_START, *names.WEEK, *names.YEAR, "month", "season")
    spare = [column for column in roles.spare(table) if column not in (*calendar, "column_1")]
    columns = [
        column
        for column in spare
        if _LOCATION_CODE.fullmatch(table.headers[column])
        or (table.headers[column] and column not in ("id", "index") and table.holds_numbers(column))
    ]
    if skipped := [table.headers[name] or name for name in spare if name not in columns]:
        log.warning(f"{table.origin}: these columns are skipped: {', '.join(skipped)}.")
    return columns
