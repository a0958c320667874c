"""The values of each signal in a long table, a wide one or a line list."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Self

import numpy as np
from numpy.typing import NDArray

from epiblend import DateArray, FloatArray, InputError
from epiblend.builtin.table.columns import Roles
from epiblend.builtin.table.faults import readable_numbers, refuse
from epiblend.builtin.table.locations import unified
from epiblend.builtin.table.timeline import Timeline
from epiblend.contracts.arrays import BoolArray, IntArray
from epiblend.tables import Table, names

log = logging.getLogger("epiblend")


@dataclass(frozen=True)
class Cells:
    """The values of one signal, each with its date, its series and the position of its row."""

    name: str
    values: FloatArray
    dates: DateArray
    series: NDArray[np.str_]
    positions: IntArray
    column: str | None = None
    asked: bool = True
    """Whether a fault in these values stops the run."""

    def take(self, picked: IntArray | BoolArray) -> Self:
        arrays = ("values", "dates", "series", "positions")
        return replace(self, **{name: getattr(self, name)[picked] for name in arrays})

    def keys(self, versions: DateArray | None) -> IntArray:
        """Equal for the same series, date and version, and rising in that order."""
        keys = np.unique(self.series, return_inverse=True)[1].astype(np.int64)
        for days in (self.dates, *([] if versions is None else [versions[self.positions]])):
            distinct, codes = np.unique(days, return_inverse=True)
            keys = keys * len(distinct) + codes
        return keys


def long_cells(
    table: Table,
    roles: Roles,
    days: DateArray,
    series: NDArray[np.str_],
    target: str | None,
    is_asked: Callable[[str], bool],
) -> Iterator[Cells]:
    generic = next((column for column in names.VALUE if column in roles.values), None)
    labelled = _rows_by_signal(table, roles)
    for column in roles.values:
        header = table.headers[column] or column
        if column == generic and target and not roles.signal and not table.find(target):
            log.warning(f"{table.origin}: the column '{header}' is taken for '{target}'.")
            header = target
        main = len(roles.values) == 1 or column == generic
        signals = {
            header if not label else label if main else f"{label} {header}": rows
            for label, rows in labelled.items()
        }
        alone = len(roles.values) == len(signals) == 1
        asked = {name: rows for name, rows in signals.items() if alone or is_asked(name)}
        values = _numbers(table, column, list(asked.values()))
        for name, rows in signals.items():
            yield Cells(name, values[rows], days[rows], series[rows], rows, column, name in asked)


def _numbers(table: Table, column: str, asked: list[IntArray]) -> FloatArray:
    """A column's numbers, which must be sound in the rows that were asked for."""
    try:
        return table.numbers(column)
    except InputError:
        sound = [table.take(rows).numbers(column) for rows in asked]
    values = readable_numbers(table, column)
    for rows, numbers in zip(asked, sound, strict=True):
        values[rows] = numbers
    return values


def wide_cells(
    table: Table, roles: Roles, days: DateArray, series: NDArray[np.str_], target: str | None
) -> Iterator[Cells]:
    matrix = table.matrix(roles.values)
    if roles.date:
        headers = [table.headers[column] for column in roles.values]
        places = unified(headers, [0] * len(headers), "", table.origin)
        # The rows have no location of their own, and give only the groups.
        groups = np.array(["".join(name.partition("|")[1:]) for name in series.tolist()])
        dates, series = days[:, np.newaxis], np.strings.add(places, groups[:, np.newaxis])
    else:
        dates, series = days, series[:, np.newaxis]
    for label, rows in _rows_by_signal(table, roles).items():
        yield Cells(
            label or target or _file_stem(table),
            matrix[rows].ravel(),
            np.broadcast_to(dates, matrix.shape)[rows].ravel(),
            np.broadcast_to(series, matrix.shape)[rows].ravel(),
            rows.repeat(len(roles.values)),
        )


def counted_cells(timeline: Timeline, series: NDArray[np.str_], target: str | None) -> Cells:
    """The cases of a line list per series and date, as many as were known in each version."""
    count = len(series)
    cases = Cells(target or "cases", np.ones(count), timeline.days, series, np.arange(count))
    _, first, added = np.unique(cases.keys(timeline.versions), True, return_counts=True)
    cells = cases.take(first)
    _, start, period = np.unique(cells.keys(None), True, True)
    total = added.cumsum()
    return replace(cells, values=(total - (total - added)[start][period]).astype(float))


def _file_stem(table: Table) -> str:
    file = PurePath(table.origin).name
    return file.partition(".")[0] if "." in file[1:] else "value"


def _rows_by_signal(table: Table, roles: Roles) -> dict[str, IntArray]:
    """The rows of each signal that the signal column names; without one, all rows."""
    if roles.signal is None:
        return {"": np.arange(len(table))}
    distinct, codes = table.labels(roles.signal)
    refuse(table, roles.signal, (distinct == "")[codes])
    parts = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    return dict(zip(distinct.tolist(), parts, strict=True))
