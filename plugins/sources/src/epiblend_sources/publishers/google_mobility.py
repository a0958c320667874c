"""Google's COVID-19 Community Mobility Reports."""

from typing import Literal

from pydantic import Field

from epiblend.tables import Table
from epiblend_sources import places
from epiblend_sources.places import UNITED_STATES, Area, Place, UnknownPlace
from epiblend_sources.publisher import Publisher
from epiblend_sources.reports import Reports, long_reports, places_in

_SIGNALS = {
    f"{category}_percent_change_from_baseline": f"mobility_{name}"
    for category, name in (
        ("retail_and_recreation", "retail"),
        ("grocery_and_pharmacy", "grocery"),
        ("parks", "parks"),
        ("transit_stations", "transit"),
        ("workplaces", "workplaces"),
        ("residential", "residential"),
    )
}
_IDENTIFIERS = ("sub_region_1", "sub_region_2", "metro_area", "iso_3166_2_code", "census_fips_code")


class GoogleMobility(Publisher):
    """Google Community Mobility Reports: daily percent change in visits, by kind of place."""

    name = "google_mobility"
    example = """
        country_region_code,sub_region_1,date,workplaces_percent_change_from_baseline
        US,,{date},-{few}
        US,Delaware,{date},-{few}
    """

    level: Literal["county", "state", "nation", "all"] = Field(
        default="all", description="Which locations to keep. Percentages are never summed."
    )

    def parse(self, table: Table) -> Reports:
        country = table.require("country_region_code", "country_region")
        found = places_in(table, [country, *map(table.find, _IDENTIFIERS)], _place)
        return long_reports(table, found, _SIGNALS, date="date", level="all")


def _place(country: str, region: str, part: str, metro: str, iso: str, county: str) -> Place:
    if (nation := places.nation(country)) is None:
        raise UnknownPlace(f"'{country}' is not a country")
    name = ", ".join(filter(None, (metro, part, region)))
    areas = {}
    if not name:
        areas["nation"] = nation
    elif nation == UNITED_STATES and not (part or metro):
        areas["state"] = places.known_state(region)
    elif iso:
        areas["county" if part else "state"] = Area(iso, part or region)
    if county:
        areas["county"] = Area(places.fips(county, 5), name)
    if not areas:
        return Place(f"{name}, {nation.name}", {})
    area = next(iter(areas.values()))
    return Place(area.code, areas | {"all": area})
