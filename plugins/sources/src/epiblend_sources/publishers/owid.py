"""Our World in Data's COVID-19 data set."""

from dataclasses import replace

import numpy as np

from epiblend.tables import Table
from epiblend_sources import places
from epiblend_sources.counts import CountPublisher
from epiblend_sources.places import Area, Place, UnknownPlace
from epiblend_sources.reports import Reports, long_reports, places_in

_SIGNALS = {
    "new_cases": "cases",
    "new_deaths": "deaths",
    "total_cases": "cumulative_cases",
    "total_deaths": "cumulative_deaths",
    "hosp_patients": "census",
    "icu_patients": "icu",
    "new_tests": "tests",
    "stringency_index": "stringency",
}


class Owid(CountPublisher):
    """Our World in Data: daily COVID-19 cases, deaths and hospital patients by nation."""

    name = "owid"
    example = """
        iso_code,location,date,total_cases,new_cases,new_deaths,hosp_patients,population
        NAM,Namibia,{date},{total},{new},{few},{census},2000000
        ITA,Italy,{date},{total},{new},{few},{census},9000000
    """

    def parse(self, table: Table) -> Reports:
        columns = [table.require("iso_code", "code"), table.require("location", "country")]
        nations, nation = places_in(table, columns, _place)
        reports = long_reports(table, (nations, nation), _SIGNALS, date="date", level="nation")
        if not table.find("population"):
            return reports
        people = table.numbers("population")
        # The earliest row is written last: it cannot tell of the future.
        rows = [row for row in np.argsort(reports.dates)[::-1].tolist() if people[row] > 0]
        population = {nations[nation[row]].key: float(people[row]) for row in rows}
        return replace(reports, facts={"population": population})


def _place(code: str, name: str) -> Place:
    if not (code or name):
        raise UnknownPlace("there is no location")
    # Continents and other groups keep their own codes, such as OWID_WRL.
    known = places.nation(code)
    area = Area(known.code if known else code or name, name)
    return Place(area.code, {"nation": area})
