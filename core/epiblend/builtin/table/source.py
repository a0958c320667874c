"""A user's own table of observations."""

import csv
import math
import re
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from epiblend import InputError, Observations
from epiblend.builtin.table.options import TableOptions
from epiblend.tables import names

if TYPE_CHECKING:
    import pandas as pd

_COLUMN_OPTIONS = ("date_column", "year_column", "location_column", "version_column")
_FILE_OPTIONS = ("sheet", "header_row", "decimal", "date_order")
_OTHER_OPTIONS = ("value_columns", "weeks", "encoding", "where", "by")
_FOR_ANY_TABLE = {*_COLUMN_OPTIONS, *_FILE_OPTIONS, *_OTHER_OPTIONS}


class TableSource(TableOptions):
    """A table of dates, locations and values, long or wide: CSV, xlsx or parquet."""

    name = "table"
    _all_asked: ClassVar[bool] = True

    def beside_another(self) -> "TableSource":
        """The source for a further table, in a run whose options are meant for its first one."""
        given = {name: getattr(self, name) for name in self.model_fields_set & _FOR_ANY_TABLE}
        if self.target and (self.kind or self.maximum):
            given |= {"target": self.target, "kind": self.kind, "maximum": self.maximum}
        return _AuxiliaryTable(**given)

    def lenient(self) -> "TableSource":
        """For a first look, at which a fault in one of several signals is only a warning."""
        return _LenientTable(**{name: getattr(self, name) for name in self.model_fields_set})

    def read(self, path: "str | pd.DataFrame") -> Observations:
        from epiblend.builtin.table.signals import observations_in

        return observations_in(self.table(path), self, self._all_asked)

    def read_frame(self, frame: "pd.DataFrame") -> Observations:
        """Read a frame as if it were the file."""
        return self.read(frame)

    def write_example(self, folder: Path) -> str:
        path = folder / "admissions.csv"
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(["date", "location", "admissions"])
            for week in range(60):
                day = date(2001, 1, 6) + timedelta(weeks=week)
                for location, size in (("north", 80), ("south", 30)):
                    writer.writerow([day, location, round(size * (1.5 + math.cos(week / 8.3)))])
        return str(path)


class _LenientTable(TableSource):
    _all_asked = False


class _AuxiliaryTable(TableSource):
    """Takes the options that name columns which it has, and the others only if it needs them."""

    def read(self, path: "str | pd.DataFrame") -> Observations:
        needed = {name for name in _FILE_OPTIONS if getattr(self, name) is not None}
        try:
            return self._without(needed, path)
        except InputError as error:
            singly = [{name} for name in sorted(needed)]
            for kept in [*singly, needed] if len(needed) > 1 else singly:
                with suppress(InputError):
                    return self._without(needed - kept, path)
            raise error from None

    def _without(self, options: set[str], given: "str | pd.DataFrame") -> Observations:
        from epiblend.builtin.table.signals import observations_in

        table = self.model_copy(update=dict.fromkeys(options)).table(given)
        named = {name: getattr(self, name) for name in (*_COLUMN_OPTIONS, "target")}
        fitting = {name: column and table.find(column) for name, column in named.items()}
        fitting["value_columns"] = tuple(filter(table.find, self.value_columns))
        if not fitting["target"]:
            fitting |= {"kind": None, "maximum": None}

        def divides(option: str) -> bool:
            column = table.find(re.split("!?=", option)[0])
            if column is None or column == fitting["location_column"]:
                return False
            return not names.among(column, names.LOCATION) and len(table.labels(column)[0]) > 1

        fitting |= {name: tuple(filter(divides, getattr(self, name))) for name in ("where", "by")}
        return observations_in(table, self.model_copy(update=fitting), all_asked=False)
