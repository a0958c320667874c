"""What the readers share: from files to places, to locations, to signals."""

import glob
import logging
import math
import os
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from epiblend import DateArray, FloatArray, InputError, Kind, Observations, Signal, Step
from epiblend.tables import Table, TabularSource
from epiblend_sources import examples
from epiblend_sources.grid import Counts, date_axis, on_grid
from epiblend_sources.places import Area, Place
from epiblend_sources.reports import Reports

log = logging.getLogger("epiblend")

# The names of signals, which all readers share.
CUMULATIVE = "cumulative_"
_CENSUS = ("census", "icu", "ventilators", "ecmo", "active")
_PERCENTAGES = ("ili", "stringency")
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".parquet"}


def level_option(default: str | None = None) -> Any:
    """The option `level` of a publisher whose places add up."""
    otherwise = "" if default else "; by default the file's own level"
    return Field(default=default, description=f"What to sum to{otherwise}.")


class Publisher(TabularSource):
    """Reads a file, a URL, or the files of a folder or a pattern as one."""

    step: ClassVar[Step] = "day"
    whole_nation: ClassVar[tuple[str, frozenset[str]]] = ("", frozenset())
    """A level, and the locations at it that a national sum needs."""
    example: ClassVar[str]
    """The layout: column names, and a row for each place with the fields of `examples.Day`."""

    @abstractmethod
    def parse(self, table: Table) -> Reports:
        """What one file reports."""

    def mend(self, grids: dict[str, Counts], reporting: Sequence[Place]) -> None:
        """Apply the publisher's conventions in place, before places are summed."""

    def finish(
        self, values: dict[str, FloatArray], locations: Sequence[str], dates: DateArray
    ) -> dict[str, FloatArray]:
        """The signals to give, from those that were read and summed."""
        return values

    def read(self, path: str) -> Observations:
        files = [self.parse(self._filled(file)) for file in files_at(path)]
        facts: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        for file in files:
            for fact, known in file.facts.items():
                facts[fact].update(known)
        if not (files := [file for file in files if file.values]):
            return Observations([], facts)
        level = self._level(files)
        places = _distinct_places(files)
        members = self._members(places, level, files[0].origin)
        dates = date_axis(files, 7 if self.step == "week" else 1)
        grids = on_grid(files, [place.key for place in places], dates)
        self.mend(grids, places)
        locations = tuple(area.code for area in members)
        summed = {name: grid.summed(list(members.values())) for name, grid in grids.items()}
        signals = [
            Signal(
                name=name,
                step=self.step,
                kind=kind_of(name),
                maximum=100.0 if _is_percentage(name) else math.inf,
                locations=locations,
                dates=dates,
                values=values,
            )
            for name, values in self.finish(summed, locations, dates).items()
            if not np.isnan(values).all()
        ]
        if not signals:
            raise InputError(f"{files[0].origin} has no values. Download it again.")
        names: dict[str, Any] = {"name": {area.code: area.name for area in members}}
        people = _populations(members, places, facts.get("population", {}))
        return Observations(signals, names | {"population": people} if people else names)

    def write_example(self, folder: Path) -> str:
        header, *rows = map(str.strip, self.example.strip().splitlines())
        lines = (
            row.format(**day._asdict())
            for number, row in enumerate(rows, 1)
            for day in examples.wave(200 * number, days=7 if self.step == "week" else 1)
        )
        return examples.write(folder / f"{self.name}.csv", [header, *lines])

    def _filled(self, file: str) -> Table:
        if not len(table := self.table(file)):
            raise InputError(f"{table.origin} has column names but no rows. Download it again.")
        return table

    def _level(self, files: Sequence[Reports]) -> str:
        data_sets = {(file.level, file.summed): file.origin for file in files}
        if len(data_sets) > 1:
            raise InputError(
                f"{' and '.join(data_sets.values())} are different data sets and could count "
                "the same people twice. Give one file, or a pattern that matches one data set."
            )
        return getattr(self, "level", None) or files[0].level

    def _members(self, places: Sequence[Place], level: str, origin: str) -> dict[Area, list[int]]:
        """The positions of the places that make up each location."""
        areas: dict[str, Area] = {}
        members = defaultdict(list)
        for position, place in enumerate(places):
            if area := place.areas.get(level):
                members[areas.setdefault(area.code, area)].append(position)
        if not members:
            raise InputError(
                f"{origin} has no data at the level '{level}'. Give another file, or set "
                f"{self.name}.level to a level that it has."
            )
        if outside := [place.key for place in places if level not in place.areas]:
            log.warning(
                f"{origin}: {len(outside):,} of its places have no code at the level '{level}' "
                f"and are left out: {_some(outside)}."
            )
        part, needed = self.whole_nation
        present = {place.areas[part].code for place in places if part in place.areas}
        if level == "nation" and present and (absent := sorted(needed - present)):
            log.warning(
                f"{origin}: the nation is only the sum of what is there, which lacks "
                f"{len(absent)} of its {len(needed)} parts: {_some(absent)}."
            )
        return dict(sorted(members.items()))


def files_at(path: str) -> list[str]:
    """A file or URL, the tables in a folder, or the files that match a pattern."""
    local = os.path.expanduser(path)  # noqa: PTH111 (pathlib raises on "~$book.xlsx")
    if "://" in path or os.path.isfile(local):  # noqa: PTH113 (and on a name that is too long)
        return [path]
    if not os.path.isdir(local):  # noqa: PTH112
        return sorted(glob.glob(local)) or [path]  # noqa: PTH207 (it takes no absolute pattern)
    files = [
        str(file)
        for file in Path(local).iterdir()
        if _TABLE_SUFFIXES.intersection(map(str.lower, file.suffixes))
        and not file.name.startswith((".", "~$"))
    ]
    if not files:
        raise InputError(f"The folder {path} holds no tables. Check the path.")
    return sorted(files)


def _distinct_places(files: Sequence[Reports]) -> list[Place]:
    places: dict[str, Place] = {}
    for file in files:
        for place in file.places:
            if place.key not in places or not places[place.key].population:
                places[place.key] = place
    return [places[key] for key in sorted(places)]


def _populations(
    members: Mapping[Area, Sequence[int]], places: Sequence[Place], given: Mapping[str, float]
) -> dict[str, float]:
    totals = {
        area.code: sum(places[part].population or 0 for part in parts) or given.get(area.code)
        for area, parts in members.items()
    }
    return {code: total for code, total in totals.items() if total}


def _some(names: Sequence[str]) -> str:
    return "; ".join(names[:4]) + ("; and others" if len(names) > 4 else "")


def kind_of(signal: str) -> Kind:
    if signal.startswith(CUMULATIVE):
        return "cumulative"
    if _is_percentage(signal) or signal.startswith("mobility_"):
        return "rate"
    return "census" if signal.rpartition("_")[2] in _CENSUS else "incident"


def _is_percentage(signal: str) -> bool:
    return signal in _PERCENTAGES or signal.startswith("percent_")
