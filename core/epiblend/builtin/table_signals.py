"""Turns a user's table into signals."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from epiblend import DateArray, FloatArray, InputError, Kind, Observations, Signal
from epiblend.builtin.table import TableSource
from epiblend.builtin.table_layout import Layout, layout_of
from epiblend.builtin.table_meaning import meaning
from epiblend.builtin.table_places import facts_in, unified
from epiblend.contracts.arrays import BoolArray, IntArray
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


def observations_in(table: Table, options: TableSource) -> Observations:
    if not len(table):
        raise InputError(f"{table.origin} has column names but no rows. Export it again.")
    layout = layout_of(table, options)
    days = _observation_dates(table, layout)
    places = _locations(table, layout)
    versions = _dates(table, layout.version) if layout.version else None
    read = _wide if layout.wide else _long
    signals: dict[str, Signal] = {}
    for cells in read(table, layout, days, places, options.target):
        if names.normal(cells.name) in signals:
            raise InputError(
                f"{table.origin} spells the signal '{cells.name}' in two ways. Use one of them."
            )
        signals[names.normal(cells.name)] = _signal(cells, versions, table, layout, options)
    if layout.wide and layout.date:
        return Observations(signals.values())
    times = [time for time in (days if layout.date else None, versions) if time is not None]
    return Observations(signals.values(), facts_in(table, layout, places, times))


def _long(
    table: Table, layout: Layout, days: DateArray, places: NDArray[np.str_], target: str | None
) -> Iterator[_Cells]:
    generic = next((column for column in names.VALUE if column in layout.values), None)
    groups = _groups(table, layout)
    for column in layout.values:
        header = table.headers[column] or column
        try:
            values = table.numbers(column)
        except InputError as error:
            if len(layout.values) == 1 or column in (generic, table.find(target or "")):
                raise
            raise InputError(
                f"{error} To leave the column out, name the others in table.value_columns."
            ) from None
        if column == generic and target and not layout.signal and not table.find(target):
            log.warning(f"{table.origin}: the column '{header}' is taken for '{target}'.")
            header = target
        main = len(layout.values) == 1 or column == generic
        for label, rows in groups.items():
            name = header if not label else label if main else f"{label} {header}"
            yield _Cells(name, values[rows], days[rows], places[rows], rows)


def _wide(
    table: Table, layout: Layout, days: DateArray, places: NDArray[np.str_], target: str | None
) -> Iterator[_Cells]:
    matrix = table.matrix(layout.values)
    if layout.date:
        headers = {table.headers[column]: 1 for column in layout.values}
        dates, locations = days[:, np.newaxis], unified(headers, "", table.origin)
    else:
        dates, locations = days, places[:, np.newaxis]
    for label, rows in _groups(table, layout).items():
        yield _Cells(
            label or target or _file_stem(table),
            matrix[rows].ravel(),
            np.broadcast_to(dates, matrix.shape)[rows].ravel(),
            np.broadcast_to(locations, matrix.shape)[rows].ravel(),
            rows.repeat(len(layout.values)),
        )


def _file_stem(table: Table) -> str:
    file = PurePath(table.origin).name
    return file.partition(".")[0] if "." in file[1:] else "value"


def _groups(table: Table, layout: Layout) -> dict[str, IntArray]:
    """The rows of each signal that the signal column names; without one, all rows."""
    if layout.signal is None:
        return {"": np.arange(len(table))}
    distinct, codes = table.labels(layout.signal)
    _refuse(table, layout.signal, (distinct == "")[codes])
    parts = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    return dict(zip(distinct.tolist(), parts, strict=True))


def _signal(
    cells: _Cells, versions: DateArray | None, table: Table, layout: Layout, options: TableSource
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
    except InputError as error:
        # Two values for one place and date often come from a column that was not understood.
        unused = layout.spare(table) if layout.location else [*layout.spare(table), *layout.values]
        if "two values" not in str(error) or layout.wide or not unused:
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


def _kind_and_maximum(name: str, options: TableSource) -> tuple[Kind, float]:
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


def _observation_dates(table: Table, layout: Layout) -> DateArray:
    """The date of each row, or of each value column if those are named by dates."""
    if layout.date is None:
        days = np.array(list(layout.header_dates.values()))
    else:
        days = _dates(table, layout.date, layout.year)
    if (lone := _lone_date(days)) is not None:
        place = f"row {table.rows[days == lone][0]}" if layout.date else "the column names"
        raise InputError(
            f"{table.origin}, {place}: {lone} is over {limits.LONE_DATE_YEARS} years from every "
            "other date. Correct it."
        )
    if names.among(layout.date, names.WEEK_START):
        log.warning(f"{table.origin}: weeks are dated by their last day, '{layout.date}' + 6.")
        return days + 6
    return days


def _lone_date(days: DateArray) -> np.datetime64 | None:
    """A first or last date so far from the rest that its year must be mistyped."""
    if len(distinct := np.unique(days)) < 3:
        return None
    far = np.diff(distinct).astype(int) > limits.LONE_DATE_YEARS * 366
    return distinct[0] if far[0] else distinct[-1] if far[-1] else None


def _locations(table: Table, layout: Layout) -> NDArray[np.str_]:
    if layout.location is None:
        return np.full(len(table), ONLY_LOCATION)
    distinct, codes = table.labels(layout.location)
    _refuse(table, layout.location, (distinct == "")[codes])
    broken = (np.strings.find(distinct, "\n") >= 0)[codes]
    _refuse(table, layout.location, broken, "runs over several lines. Check its quotation marks")
    counts = dict(zip(distinct.tolist(), np.bincount(codes).tolist(), strict=True))
    return unified(counts, layout.location, table.origin)[codes]
