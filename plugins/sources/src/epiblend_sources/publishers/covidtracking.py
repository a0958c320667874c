"""The COVID Tracking Project's histories of US states and of the nation."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from epiblend.tables import Table
from epiblend_sources import places
from epiblend_sources.counts import CountPublisher, changes
from epiblend_sources.grid import Counts
from epiblend_sources.places import UNITED_STATES, US_STATES, Place
from epiblend_sources.publisher import level_option
from epiblend_sources.reports import Reports, long_reports, places_in

_SIGNALS = {
    "positive": "cumulative_cases",
    "death": "cumulative_deaths",
    "hospitalizedCurrently": "census",
    "inIcuCurrently": "icu",
    "onVentilatorCurrently": "ventilators",
    "hospitalizedCumulative": "cumulative_admissions",
    "recovered": "cumulative_recovered",
    "totalTestResults": "cumulative_tests",
}
_BUSY_CENSUS = 100


class CovidTracking(CountPublisher):
    """The COVID Tracking Project: daily cases, deaths and hospital patients in US states."""

    name = "covidtracking"
    whole_nation = ("state", US_STATES)
    example = """
        date,state,death,hospitalizedCurrently,inIcuCurrently,onVentilatorCurrently,positive
        {date},VT,{deaths},{census},{new},{few},{total}
        {date},NY,{deaths},{census},{new},{few},{total}
    """

    level: Literal["state", "nation"] | None = level_option()

    def parse(self, table: Table) -> Reports:
        # The national file counts the reporting "states" instead.
        state = None if table.find("states") else table.require("state")
        found = places_in(table, [state], _place if state else UNITED_STATES.whole)
        level = "state" if state else "nation"
        return long_reports(table, found, _SIGNALS, date="date", level=level)

    def mend(self, grids: dict[str, Counts], reporting: Sequence[Place]) -> None:
        """A state that stopped reporting admissions repeats its last total, which is no zero."""
        if "cumulative_admissions" in grids and "census" in grids:
            totals = grids["cumulative_admissions"].values
            busy = grids["census"].values >= _BUSY_CENSUS
            totals[busy & (changes(totals) == 0)] = np.nan


def _place(abbreviation: str) -> Place:
    state = places.known_state(abbreviation)
    return Place(state.name, {"state": state, "nation": UNITED_STATES})
