"""What one file reports, before it is put on a grid."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epiblend import DateArray, FloatArray, InputError
from epiblend.tables import Table
from epiblend_sources.places import Place, UnknownPlace

IntArray: TypeAlias = NDArray[np.integer[Any]]


@dataclass(frozen=True, kw_only=True)
class Reports:
    """Entry i gives `values[signal][i]` for `places[place[i]]` on `dates[i]`."""

    origin: str
    level: str
    """The level to give if the user names none. Files of different levels are not mixed."""
    places: Sequence[Place]
    place: IntArray
    dates: DateArray
    rows: IntArray
    values: Mapping[str, FloatArray]
    summed: bool = False
    """Whether the places are sums already, which must not be mixed with parts."""
    facts: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Facts by location code, for what the places do not tell."""


def long_reports(
    table: Table,
    places: tuple[Sequence[Place], IntArray],
    signals: Mapping[str, str],
    *,
    date: str,
    level: str,
) -> Reports:
    """The reports of a table with a row per place and date. `signals` maps columns to names."""
    table.require(*signals)
    return Reports(
        origin=table.origin,
        level=level,
        places=places[0],
        place=places[1],
        dates=table.dates(date),
        rows=table.rows,
        values={name: table.numbers(col) for col, name in signals.items() if table.find(col)},
    )


def places_in(
    table: Table, columns: Sequence[str | None], describe: Callable[..., Place]
) -> tuple[list[Place], IntArray]:
    """The distinct places and each row's position among them.

    `describe` is called once per place with its cells in `columns`; '' for a column of None.
    """
    cells = [table.text(column).tolist() if column else [""] * len(table) for column in columns]
    index: dict[tuple[str, ...], int] = {}
    place = np.array([index.setdefault(key, len(index)) for key in zip(*cells, strict=True)], int)
    places = []
    for key, position in index.items():
        try:
            places.append(describe(*key))
        except UnknownPlace as error:
            row = table.rows[place == position][0]
            raise InputError(f"{table.origin}, row {row}: {error}. Correct the row.") from None
    return places, place
