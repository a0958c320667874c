"""A user's own table of observations."""

import csv
import math
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from epiblend import Observations
from epiblend.builtin.table.options import TableOptions

if TYPE_CHECKING:
    import pandas as pd


class TableSource(TableOptions):
    """A table of dates, locations and values, long or wide: CSV, xlsx or parquet."""

    name = "table"

    def read(self, path: str) -> Observations:
        from epiblend.builtin.table.signals import observations_in

        return observations_in(self.table(path), self)

    def read_frame(self, frame: "pd.DataFrame") -> Observations:
        """Read a frame as if it were the file."""
        from epiblend.builtin.table.signals import observations_in

        return observations_in(self.table(frame), self)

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
