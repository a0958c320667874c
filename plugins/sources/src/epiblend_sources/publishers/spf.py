"""Santé publique France's COVID-19 hospital data."""

from typing import Literal

from epiblend import InputError
from epiblend.tables import Table
from epiblend_sources import places
from epiblend_sources.counts import CountPublisher
from epiblend_sources.places import Area, Place, UnknownPlace
from epiblend_sources.publisher import level_option
from epiblend_sources.reports import Reports, long_reports, places_in

_SIGNALS = {
    "hosp": "census",
    "rea": "icu",
    "rad": "cumulative_discharges",
    "dc": "cumulative_deaths",
    "incid_hosp": "admissions",
    "incid_rea": "icu_admissions",
    "incid_dc": "deaths",
    "incid_rad": "discharges",
}
_FRANCE = Area("FR", "France")
_MAINLAND = ("2A", "2B", *(f"{number:02}" for number in range(1, 96) if number != 20))
# Where ISO 3166-2 does not use the department's number.
_ISO = {"75": "75C", "975": "PM", "977": "BL", "978": "MF"}
_BOTH_SEXES = 0


class Spf(CountPublisher):
    """Santé publique France: daily COVID-19 hospital census, discharges and deaths."""

    name = "spf"
    whole_nation = ("department", frozenset(f"FR-{number}" for number in _MAINLAND))
    example = """
        dep;sexe;jour;hosp;rea;rad;dc
        2A;1;{date};{census};{new};{total};{deaths}
        2A;0;{date};{census};{new};{total};{deaths}
        01;0;{date};{census};{new};{total};{deaths}
    """

    level: Literal["department", "nation"] = level_option("department")

    def parse(self, table: Table) -> Reports:
        if table.find("sexe"):
            table = table.take(~(table.numbers("sexe") > _BOTH_SEXES))
            if not len(table):
                raise InputError(f"{table.origin} has no totals. Keep the rows with 'sexe' 0.")
        found = places_in(table, ["dep"], _place)
        return long_reports(table, found, _SIGNALS, date="jour", level="department")


def _place(department: str) -> Place:
    if department in ("", "NA"):
        return Place("no department", {})
    number = department.upper().removesuffix(".0").zfill(2)
    name = places.subdivision_name(f"FR-{_ISO.get(number, number)}")
    if name is None and number not in _MAINLAND:
        raise UnknownPlace(f"'{department}' is not a French department")
    area = Area(f"FR-{number}", name or number)
    return Place(area.code, {"department": area, "nation": _FRANCE})
