"""Turns a user's table into signals and facts."""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiblend import DateArray, FloatArray, InputError, Kind, Observations, Signal
from epiblend.builtin.table import TableSource
from epiblend.builtin.table_layout import Layout, layout_of
from epiblend.contracts.arrays import BoolArray, IntArray
from epiblend.tables import Table, names
from epiblend.tables.locations import location_key

log = logging.getLogger("epiblend")

ONLY_LOCATION = "all"
# The first row with a word of the signal's name gives its kind and its maximum.
_MEANINGS: tuple[tuple[str, Kind, float], ...] = (
    ("cum|cumul|cumulative", "cumulative", math.inf),
    ("percent|percentage|pct|perc|%", "rate", 100),
    ("prop|proportion|fraction", "rate", 1),
    ("rate|per|ratio|share|positivity", "rate", math.inf),
    ("new|inc|admissions", "incident", math.inf),
    ("census|occupancy|occupied|currently|active|icu|ventilators|beds", "census", math.inf),
)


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
    places = _locations(table, layout)
    versions = _dates(table, layout.version) if layout.version else None
    signals: dict[str, Signal] = {}
    for cells in _cells(table, layout, places):
        if names.normal(cells.name) in signals:
            raise InputError(
                f"{table.origin} spells the signal '{cells.name}' in two ways. Use one of them."
            )
        signals[names.normal(cells.name)] = _signal(cells, versions, table, layout, options)
    return Observations(signals.values(), _facts(table, layout, places))


def _cells(table: Table, layout: Layout, places: NDArray[np.str_]) -> Iterator[_Cells]:
    days = _dates(table, layout.date, layout.year) if layout.date else None
    if days is not None and layout.date in names.WEEK_START:
        log.warning(f"{table.origin}: weeks are dated by their last day, 6 after '{layout.date}'.")
        days = days + 6
    groups = list(_groups(table, layout))
    if layout.wide is None and days is not None:
        for column in layout.values:
            values, header = table.numbers(column), table.headers[column]
            main = len(layout.values) == 1 or column == table.find(*names.VALUE)
            for label, rows in groups:
                name = header if not label else label if main else f"{label} {header}"
                yield _Cells(name, values[rows], days[rows], places[rows], rows)
        return
    matrix = table.matrix(layout.values)
    for label, rows in groups:
        positions = rows.repeat(len(layout.values))
        if days is None:
            dates = np.tile(np.array(list(layout.header_dates.values())), len(rows))
            locations = places[positions]
        else:
            dates = days[positions]
            locations = np.tile([table.headers[column] for column in layout.values], len(rows))
        yield _Cells(label or str(layout.wide), matrix[rows].ravel(), dates, locations, positions)


def _groups(table: Table, layout: Layout) -> Iterator[tuple[str, IntArray]]:
    """The rows of each signal that the signal column names; without one, all rows."""
    if layout.signal is None:
        yield "", np.arange(len(table))
        return
    labels = table.text(layout.signal)
    _refuse_empty(table, layout.signal, labels == "")
    distinct, codes = np.unique(labels, return_inverse=True)
    order = np.argsort(codes, kind="stable")
    yield from zip(distinct.tolist(), np.split(order, np.bincount(codes).cumsum()), strict=False)


def _signal(
    cells: _Cells, versions: DateArray | None, table: Table, layout: Layout, options: TableSource
) -> Signal:
    kind, maximum = meaning(cells.name)
    if options.kind not in (None, kind):
        kind, maximum = options.kind or kind, math.inf
    maximum = options.maximum or maximum
    rows = table.rows[cells.positions]
    if (over := cells.values > maximum).any():
        raise InputError(
            f"{table.origin}, row {rows[over][0]}: '{cells.name}' is {cells.values[over][0]:g}, "
            f"above its maximum of {maximum:g}. Correct it, or use --set table.maximum=NUMBER."
        )
    if (negative := cells.values < 0).any():
        log.warning(
            f"{table.origin}, row {rows[negative][0]}: '{cells.name}' is negative "
            f"({cells.values[negative][0]:g}; {negative.sum():,} such in all). It is kept."
        )
    try:
        return Signal.from_rows(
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
        if "two values" not in str(error) or not (hint := _splitting_hint(table, layout)):
            raise
        raise InputError(f"{error} {hint}") from None


def _splitting_hint(table: Table, layout: Layout) -> str:
    """Two values for one place and date often come from a column that was not understood."""
    used = (layout.date, layout.year, layout.location, layout.location_name, layout.signal)
    unused = [
        column
        for column in table.columns
        if column not in (*used, layout.version, layout.population)
        and (layout.location is None or column not in layout.values)
        and column not in layout.header_dates
    ]
    if not unused:
        return ""
    return (
        f"If a column tells them apart ({', '.join(unused[:8])}), keep the rows of one group, "
        "or use --set table.location_column=NAME."
    )


def meaning(name: str) -> tuple[Kind, float]:
    """The kind and the maximum that a signal's name implies. Its values never have a say."""
    words = re.findall(r"[a-z]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    for pattern, kind, maximum in _MEANINGS:
        if set(pattern.split("|")).intersection(words):
            unbounded = "change" in words or "growth" in words
            return kind, math.inf if unbounded else maximum
    return "incident", math.inf


def _refuse_empty(table: Table, column: str, empty: BoolArray) -> None:
    if empty.any():
        raise InputError(
            f"{table.origin}, row {table.rows[empty][0]}: '{table.headers[column] or column}' is "
            "empty. Fill it in, or remove the row."
        )


def _dates(table: Table, column: str, year: str | None = None) -> DateArray:
    days = table.dates(column, year=year)
    _refuse_empty(table, column, np.isnat(days))
    return days


def _locations(table: Table, layout: Layout) -> NDArray[np.str_]:
    """Each row's location, with all spellings of one location made the same."""
    if layout.location is None:
        return np.full(len(table), ONLY_LOCATION)
    text = table.text(layout.location)
    _refuse_empty(table, layout.location, text == "")
    distinct = np.unique(text)
    codes = np.searchsorted(distinct, text)
    counts = dict(zip(distinct.tolist(), np.bincount(codes).tolist(), strict=True))
    spellings = defaultdict(list)
    for place in counts:
        spellings[location_key(place) or place].append(place)
    same = {}
    for group in spellings.values():
        # Spreadsheets lose leading zeros and never add them.
        best = max(group, key=lambda place: (len(place) * place.isdigit(), counts[place]))
        same |= dict.fromkeys(group, re.sub(r"^(\d+)\.0$", r"\1", best))
    if changed := [place for place in counts if same[place] != place]:
        log.warning(
            f"{table.origin}: the location '{changed[0]}' is read as '{same[changed[0]]}' "
            f"({len(changed):,} such in all)."
        )
    return np.array([same[place] for place in counts])[codes] if changed else text


def _facts(table: Table, layout: Layout, places: NDArray[np.str_]) -> dict[str, dict[str, Any]]:
    """Each location's name and population, from its earliest row: later ones are the future."""
    if layout.wide and layout.date:
        return {}
    columns: dict[str, tuple[np.ndarray, BoolArray]] = {}
    if layout.location_name:
        text = table.text(layout.location_name)
        columns["name"] = text, text != ""
    if layout.population:
        numbers = table.numbers(layout.population)
        columns["population"] = numbers, numbers > 0
    if not columns:
        return {}
    times = [_dates(table, layout.date, layout.year)] if layout.date else []
    times += [_dates(table, layout.version)] if layout.version else []
    latest_first = np.lexsort([np.arange(len(table)), *times])[::-1]
    facts = {}
    for fact, (values, known) in columns.items():
        rows = latest_first[known[latest_first]]
        facts[fact] = dict(zip(places[rows].tolist(), values[rows].tolist(), strict=True))
    return facts
