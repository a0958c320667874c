"""CDC's National Syndromic Surveillance Program: Emergency Department Visit Trajectories."""

from typing import Literal

import numpy as np
from pydantic import Field

from epiblend import InputError
from epiblend.tables import Table
from epiblend_sources import places
from epiblend_sources.places import Area, Place
from epiblend_sources.publisher import Publisher
from epiblend_sources.reports import Reports, long_reports, places_in

# The smoothed columns are left out: they are moving averages of these.
_CAUSES = ("covid", "influenza", "rsv", "ari", "combined")
_SIGNALS = {f"percent_visits_{cause}": f"percent_visits_{cause}" for cause in _CAUSES}


class Nssp(Publisher):
    """CDC NSSP: the weekly percentage of emergency visits for COVID-19, influenza and RSV."""

    name = "nssp"
    step = "week"
    example = """
        week_end,geography,county,percent_visits_influenza
        {date},Delaware,All,{percent}
        {date},Vermont,All,{percent}
    """

    level: Literal["state", "county"] = Field(
        default="state", description="Which rows to read. The states include the nation."
    )

    def parse(self, table: Table) -> Reports:
        of_states = np.strings.lower(table.text("county")) == "all"
        table = table.take(of_states if self.level == "state" else ~of_states)
        if not len(table):
            other = "county" if self.level == "state" else "state"
            raise InputError(
                f"{table.origin} has no rows at the level '{self.level}'. Use --set "
                f"nssp.level={other}."
            )
        columns = ["geography", "county", "fips" if self.level == "county" else None]
        found = places_in(table, columns, self._place)
        return long_reports(table, found, _SIGNALS, date="week_end", level=self.level)

    def _place(self, state: str, county: str, fips: str) -> Place:
        if self.level == "state":
            area = places.us_area(state)
        else:
            area = Area(places.fips(fips, 5), f"{county}, {state}")
        return Place(area.code, {self.level: area})
