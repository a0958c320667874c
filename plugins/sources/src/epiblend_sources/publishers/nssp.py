"""CDC's National Syndromic Surveillance Program: Emergency Department Visit Trajectories."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from epiblend import InputError
from epiblend_sources import examples, places
from epiblend_sources.places import Area, Place
from epiblend_sources.publisher import Publisher
from epiblend_sources.reports import Reports, long_reports, places_in

if TYPE_CHECKING:
    from epiblend.tables import Table

# The smoothed columns are left out: they are moving averages of these.
_SIGNALS = [f"percent_visits_{cause}" for cause in ("covid", "influenza", "rsv", "ari", "combined")]


class Nssp(Publisher):
    """CDC NSSP: the weekly percentage of emergency visits for COVID-19, influenza and RSV."""

    name = "nssp"
    step = "week"

    level: Literal["state", "county"] = Field(
        default="state", description="Which rows to read. The states include the nation."
    )

    def parse(self, table: "Table") -> Reports:
        of_states = np.strings.lower(table.text("county")) == "all"
        table = table.take(of_states if self.level == "state" else ~of_states)
        if not len(table):
            other = "county" if self.level == "state" else "state"
            raise InputError(
                f"{table.origin} has no rows at the level '{self.level}'. Use --set "
                f"nssp.level={other}."
            )
        columns = ["geography", "county", "fips" if self.level == "county" else None]
        return long_reports(
            table,
            level=self.level,
            dates=table.dates("week_end"),
            places=places_in(table, columns, self._place),
            signals={name: name for name in _SIGNALS},
        )

    def write_example(self, folder: Path) -> str:
        rows = (
            (week.date, state, "All", week.new / 100)
            for state, size in (("Delaware", 400), ("Vermont", 600))
            for week in examples.wave(size, steps=60, days=7)
        )
        header = "week_end,geography,county,percent_visits_influenza"
        return examples.write(folder / "nssp.csv", header, rows)

    def _place(self, state: str, county: str, fips: str) -> Place:
        if self.level == "state":
            area = places.us_area(state)
        else:
            area = Area(places.fips(fips, 5), f"{county}, {state}")
        return Place(area.code, {self.level: area})
