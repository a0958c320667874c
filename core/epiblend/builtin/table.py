"""A user's own table of observations."""

import csv
import math
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field

from epiblend import Kind, Observations, Step
from epiblend.tables import TabularSource

if TYPE_CHECKING:
    import pandas as pd


class TableSource(TabularSource):
    """A table of dates, locations and values, long or wide: CSV, xlsx or parquet."""

    name = "table"

    target: str | None = Field(
        default=None,
        min_length=1,
        description="The signal that is wanted. It names the values where the table does not.",
    )
    date_column: str | None = Field(default=None, description="The column of dates or weeks.")
    location_column: str | None = Field(default=None, description="The column of locations.")
    value_columns: tuple[str, ...] = Field(
        default=(), description="The columns to read as signals; by default all with numbers."
    )
    wide: bool | None = Field(
        default=None,
        description="Whether the value columns are locations; by default their names tell.",
    )
    kind: Kind | None = Field(
        default=None, description="What the values are; by default their name tells."
    )
    maximum: float | None = Field(
        default=None, gt=0, description="The largest possible value; by default the name tells."
    )
    step: Step | None = Field(default=None, description="By default the dates tell.")

    def read(self, path: str) -> Observations:
        from epiblend.builtin.table_signals import observations_in

        return observations_in(self.table(path), self)

    def read_frame(self, frame: "pd.DataFrame") -> Observations:
        """Read a frame as if it were the file."""
        from epiblend.builtin.table_signals import observations_in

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
