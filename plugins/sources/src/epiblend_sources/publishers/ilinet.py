"""CDC's ILINet, as FluView exports it or with a column week_start."""

import logging
from collections.abc import Sequence
from typing import Literal

import numpy as np
from pydantic import Field

from epiblend import FloatArray, InputError
from epiblend.tables import Table
from epiblend_sources import places
from epiblend_sources.grid import Counts
from epiblend_sources.places import NEW_YORK_CITY, UNITED_STATES, Area, Place
from epiblend_sources.publisher import Publisher
from epiblend_sources.reports import Reports, places_in

log = logging.getLogger("epiblend")

_NOT_REPORTED = ("X",)
_NEW_YORK = "36"


class Ilinet(Publisher):
    """CDC ILINet: the weekly percentage of outpatient visits for influenza-like illness."""

    name = "ilinet"
    step = "week"
    example = """
        region_type,region,week_start,unweighted_ili,ilitotal,total_patients
        States,Delaware,{date},{percent},{new},10000
        States,Vermont,{date},{percent},{new},10000
    """

    weeks: Literal["mmwr", "iso"] | None = Field(
        default="mmwr", description="How weeks are numbered."
    )
    new_york_city: Literal["merged", "apart"] = Field(
        default="merged", description="ILINet's New York lacks the city: add it, or keep it apart."
    )

    def parse(self, table: Table) -> Reports:
        def numbers(*names: str) -> FloatArray:
            if column := table.find(*names):
                return table.numbers(column, missing=_NOT_REPORTED)
            return np.full(len(table), np.nan)

        weighted = ("weighted_ili", "% weighted ili")
        unweighted = ("unweighted_ili", "%unweighted ili", "% unweighted ili")
        table.require(*unweighted, *weighted)
        ili, visits = numbers(*weighted), numbers("total_patients")
        values = {
            "ili": np.where(np.isnan(ili), numbers(*unweighted), ili),
            "ili_visits": numbers("ilitotal"),
            "visits": visits,
        }
        if (odd := (values["ili"] < 0) | (values["ili"] > 100)).any():
            raise InputError(
                f"{table.origin}, row {table.rows[odd][0]}: {values['ili'][odd][0]:g} is not a "
                "percentage. Correct the row."
            )
        if table.find("week_start"):
            dates = table.dates("week_start") + 6
        else:
            dates = table.dates("week", year="year")
        regions, region = places_in(table, [table.find("region_type"), "region"], self._place)
        return Reports(
            origin=table.origin,
            level="region",
            places=regions,
            place=region,
            dates=dates,
            rows=table.rows,
            # A week in which no provider reported is published as 0%.
            values={name: np.where(visits == 0, np.nan, value) for name, value in values.items()},
        )

    def mend(self, grids: dict[str, Counts], reporting: Sequence[Place]) -> None:
        """Weight the percentages of New York's two parts by their visits, so that they add up.

        In a week without a figure for the city, as since October 2025, the state's row stands.
        """
        parts = [
            at for at, place in enumerate(reporting) if place.areas["region"].code == _NEW_YORK
        ]
        if len(parts) < 2:
            return
        city = next(at for at in parts if reporting[at].key == NEW_YORK_CITY.name)
        ili, visits = grids["ili"].values, grids["visits"].values
        apart = ~np.isnan(ili[city])
        if apart.any() and np.isnan(visits[parts]).all():
            raise InputError(
                "New York City cannot be added to New York without the column "
                "'total_patients'. Use --set ilinet.new_york_city=apart."
            )
        alone = ~apart & ~np.isnan(ili[parts]).all(axis=0)
        said = "New York City is added to New York (ilinet.new_york_city=merged)."
        if alone.any():
            said += f" In the {alone.sum():,} weeks without it, New York's row stands alone."
        log.warning(said)
        ili[parts] *= np.where(apart, visits[parts] / np.nansum(visits[parts], axis=0), 1)
        for grid in grids.values():
            grid.values[city, alone] = 0

    def _place(self, region_type: str, name: str) -> Place:
        if "national" in (region_type.lower(), name.lower()):
            return Place(UNITED_STATES.name, {"region": UNITED_STATES})
        if region_type.lower().startswith("census"):
            area = Area(f"US-{name}", name)
        elif name == NEW_YORK_CITY.name:
            merged = self.new_york_city == "merged"
            return Place(name, {"region": places.known_state("NY") if merged else NEW_YORK_CITY})
        else:
            area = places.us_area(name)
        return Place(area.name, {"region": area})
