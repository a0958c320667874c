"""The COVID Tracking Project's histories of US states and of the nation."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
from pydantic import Field

from epiblend_sources import corrections, examples, places
from epiblend_sources.counts import CountPublisher
from epiblend_sources.grid import Counts
from epiblend_sources.places import (
    UNITED_STATES,
    US_STATES,
    Place,
)
from epiblend_sources.reports import Reports, long_reports, places_in

if TYPE_CHECKING:
    from epiblend.tables import Table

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

    level: Literal["state", "nation"] | None = Field(
        default=None, description="What to sum to; by default the file's own level."
    )

    def parse(self, table: "Table") -> Reports:
        # The national file counts the reporting "states" instead.
        state = None if table.find("states") else table.require("state")
        return long_reports(
            table,
            level="state" if state else "nation",
            dates=table.dates("date"),
            places=places_in(table, [state], _state if state else _nation),
            signals=_SIGNALS,
        )

    def mend(self, grids: dict[str, Counts], reporting: Sequence[Place]) -> None:
        """A state that stopped reporting admissions repeats its last total, which is no zero."""
        if "cumulative_admissions" in grids and "census" in grids:
            totals = grids["cumulative_admissions"].values
            busy = grids["census"].values >= _BUSY_CENSUS
            totals[busy & (corrections.changes(totals) == 0)] = np.nan

    def write_example(self, folder: Path) -> str:
        rows = [
            (day.date, state, day.total // 50, day.new, day.new // 5, day.new // 9, day.total)
            for state, size in (("NY", 2000), ("VT", 90))
            for day in examples.wave(size)
        ]
        header = (
            "date,state,death,hospitalizedCurrently,inIcuCurrently,onVentilatorCurrently,positive"
        )
        return examples.write(folder / "all-states-history.csv", header, sorted(rows, reverse=True))


def _nation(_: str) -> Place:
    return Place(UNITED_STATES.name, {"nation": UNITED_STATES})


def _state(abbreviation: str) -> Place:
    state = places.known_state(abbreviation)
    return Place(state.name, {"state": state, "nation": UNITED_STATES})
