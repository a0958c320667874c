"""Turns a user's table into signals."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from epiblend import DateArray, FloatArray, InputError, Kind, Observations, Signal
from epiblend.builtin.table.columns import Roles, roles_of
from epiblend.builtin.table.kinds import meaning
from epiblend.builtin.table.locations import facts_in, unified
from epiblend.builtin.table.options import TableOptions
from epiblend.contracts.arrays import BoolArray, IntArray
from epiblend.errors import RepeatedKey
from epiblend.tables import Table, limits, names

log = logging.getLogger("epiblend")

ONLY_LOCATION = "all"
_LONG_RISE = 20


@dataclass(frozen=True)
class _Cells:
    """The values of one signal, each with its date, its location and the position of its row."""

    name: str
    values: FloatArray
    dates: DateArray
    locations: NDArray[np.str_]
    positions: IntArray


def observations_in(table: Table, options: TableOptions) -> Observations:
    if not len(table):
        raise InputError(f"{table.origin} has column names but no rows. Export it again.")
    roles = roles_of(table, options)
    days = _observation_dates(table, roles)
    places = _locations(table, roles)
    versions = _dates(table, roles.version) if roles.version else None
    read = _wide if roles.wide else _long
    signals: dict[str, Signal] = {}
    for cells in read(table, roles, days, places, options.target):
        if names.normal(cells.name) in signals:
            raise InputError(
                f"{table.origin} spells the signal '{cells.name}' in two ways. Use one of them."
            )
        signals[names.normal(cells.name)] = _signal(cells, versions, table, roles, options)
    if roles.wide and roles.date:
        return Observations(signals.values())
    times = [time for time in (days if roles.date else None, versions) if time is not None]
    return Observations(signals.values(), *facts_in(table, roles, places, times))


def _long(
    table: Table, roles: Roles, days: DateArray, places: NDArray[np.str_], target: str | None
) -> Iterator[_Cells]:
    generic = next((column for column in names.VALUE if column in roles.values), None)
    groups = _groups(table, roles)
    for column in roles.values:
        header = table.headers[column] or column
        try:
            values = table.numbers(column)
        except InputError as error:
            if len(roles.values) == 1 or column in (generic, table.find(target or "")):
                raise
            raise InputError(
                f"{error} To leave the column out, name the others in table.value_columns."
            ) from None
        if column == generic and target and not roles.signal and not table.find(target):
            log.warning(f"{table.origin}: the column '{header}' is taken for '{target}'.")
            header = target
        main = len(roles.values) == 1 or column == generic
        for label, rows in groups.items():
            name = header if not label else label if main else f"{label} {header}"
            yield _Cells(name, values[rows], days[rows], places[rows], rows)


def _wide(
    table: Table, roles: Roles, days: DateArray, places: NDArray[np.str_], target: str | None
) -> Iterator[_Cells]:
    matrix = table.matrix(roles.values)
    if roles.date:
        headers = {table.headers[column]: 1 for column in roles.values}
        dates, locations = days[:, np.newaxis], unified(headers, "", table.origin)
    else:
        dates, locations = days, places[:, np.newaxis]
    for label, rows in _groups(table, roles).items():
        yield _Cells(
            label or target or _file_stem(table),
            matrix[rows].ravel(),
            np.broadcast_to(dates, matrix.shape)[rows].ravel(),
            np.broadcast_to(locations, matrix.shape)[rows].ravel(),
            rows.repeat(len(roles.values)),
        )


def _file_stem(table: Table) -> str:
    file = PurePath(table.origin).name
    return file.partition(".")[0] if "." in file[1:] else "value"


def _groups(table: Table, roles: Roles) -> dict[str, IntArray]:
    """The rows of each signal that the signal column names; without one, all rows."""
    if roles.signal is None:
        return {"": np.arange(len(table))}
    distinct, codes = table.labels(roles.signal)
    _refuse(table, roles.signal, (distinct == "")[codes])
    parts = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    return dict(zip(distinct.tolist(), parts, strict=True))


def _signal(
    cells: _Cells, versions: DateArray | None, table: Table, roles: Roles, options: TableOptions
) -> Signal:
    kind, maximum = _kind_and_maximum(cells.name, options)
    rows = table.rows[cells.positions]
    if (over := cells.values > maximum).any():
        raise InputError(
            f"{table.origin}, row {rows[over][0]}: '{cells.name}' is {cells.values[over][0]:g}, "
            f"above the maximum of {maximum:g} that its name or table.maximum sets. Correct it, "
            "or rename the column."
        )
    if kind != "rate" and (negative := cells.values < 0).any():
        log.warning(
            f"{table.origin}, row {rows[negative][0]}: '{cells.name}' is negative "
            f"({cells.values[negative][0]:g}; {negative.sum():,} such in all). It is kept."
        )
    try:
        signal = Signal.from_rows(
            cells.name,
            locations=cells.locations,
            dates=cells.dates,
            values=cells.values,
            kind=kind,
            maximum=maximum,
            step=options.step,
            versions=None if versions is None else versions[cells.positions],
            origin=table.origin,
            rows=rows,
        )
    except RepeatedKey as error:
        # Two values for one place and date often come from a column that was not understood.
        unused = roles.spare(table) if roles.location else [*roles.spare(table), *roles.values]
        if roles.wide or not unused:
            raise
        raise InputError(
            f"{error} If a column tells them apart ({', '.join(unused[:8])}), keep the rows of "
            "one group, or use --set table.location_column=NAME."
        ) from None
    if options.kind is None and kind == "incident" and _only_rises(signal.values):
        log.warning(
            f"{table.origin}: '{signal.name}' never falls, but is read as new counts. If it is "
            "a running total, use --set table.kind=cumulative."
        )
    return signal


def _kind_and_maximum(name: str, options: TableOptions) -> tuple[Kind, float]:
    kind, maximum = meaning(name)
    if options.target and names.normal(options.target) != names.normal(name):
        return kind, maximum
    if options.kind not in (None, kind):
        maximum = math.inf
    return options.kind or kind, options.maximum or maximum


def _only_rises(values: FloatArray) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).sum(axis=1).max() >= _LONG_RISE and not (steps < 0).any())


def _refuse(
    table: Table, column: str, bad: BoolArray, problem: str = "is empty. Fill it in"
) -> None:
    if bad.any():
        raise InputError(
            f"{table.origin}, row {table.rows[bad][0]}: '{table.headers[column] or column}' "
            f"{problem}, or remove the row."
        )


def _dates(table: Table, column: str, year: str | None = None) -> DateArray:
    days = table.dates(column, year=year)
    _refuse(table, column, np.isnat(days))
    return days


def _observation_dates(table: Table, roles: Roles) -> DateArray:
    """The date of each row, or of each value column if those are named by dates."""
    if roles.date is None:
        days = np.array(list(roles.header_dates.values()))
    else:
        days = _dates(table, roles.date, roles.year)
    if (lone := _lone_date(days)) is not None:
        place = f"row {table.rows[days == lone][0]}" if roles.date else "the column names"
        raise InputError(
            f"{table.origin}, {place}: {lone} is over {limits.LONE_DATE_YEARS} years from every "
            "other date. Correct it."
        )
    if names.among(roles.date, names.WEEK_START):
        log.warning(f"{table.origin}: weeks are dated by their last day, '{roles.date}' + 6.")
        return days + 6
    return days


def _lone_date(days: DateArray) -> np.datetime64 | None:
    """A first or last date so far from the rest that its year must be mistyped."""
    if len(distinct := np.unique(days)) < 3:
        return None
    far = np.diff(distinct).astype(int) > limits.LONE_DATE_YEARS * 366
    return distinct[0] if far[0] else distinct[-1] if far[-1] else None


def _locations(table: Table, roles: Roles) -> NDArray[np.str_]:
    if roles.location is None:
        return np.full(len(table), ONLY_LOCATION)
    distinct, codes = table.labels(roles.location)
    _refuse(table, roles.location, (distinct == "")[codes])
    broken = (np.strings.find(distinct, "\n") >= 0)[codes]
    _refuse(table, roles.location, broken, "runs over several lines. Check its quotation marks")
    counts = dict(zip(distinct.tolist(), np.bincount(codes).tolist(), strict=True))
    return unified(counts, roles.location, table.origin)[codes]
