"""The COVID-19 data of Italy's Dipartimento della Protezione Civile."""

from typing import Literal

from epiblend import InputError
from epiblend.tables import Table
from epiblend_sources import places
from epiblend_sources.counts import CountPublisher
from epiblend_sources.places import Area, Place, UnknownPlace
from epiblend_sources.publisher import level_option
from epiblend_sources.reports import Reports, long_reports, places_in

_SIGNALS = {
    "totale_ospedalizzati": "census",
    "terapia_intensiva": "icu",
    "ingressi_terapia_intensiva": "icu_admissions",
    "totale_positivi": "active",
    "nuovi_positivi": "cases",
    "totale_casi": "cumulative_cases",
    "deceduti": "cumulative_deaths",
    "dimessi_guariti": "cumulative_recovered",
    "tamponi": "cumulative_tests",
}
_ITALY = Area("IT", "Italy")
_NUMBERS = (21, 23, 25, 34, 36, 42, 45, 52, 55, 57, 62, 65, 67, 72, 75, 77, 78, 82, 88)
# Trentino-Alto Adige reports as its two provinces.
_REGIONS = frozenset(f"IT-{code}" for code in (*_NUMBERS, "BZ", "TN"))


class PcmDpc(CountPublisher):
    """Protezione Civile: daily COVID-19 cases, patients, recoveries and deaths in Italy."""

    name = "pcm_dpc"
    whole_nation = ("region", _REGIONS)
    example = """
        data,denominazione_regione,totale_ospedalizzati,totale_positivi,nuovi_positivi,deceduti
        {date}T17:00:00,Molise,{new},{census},{new},{deaths}
        {date}T17:00:00,P.A. Trento,{new},{census},{new},{deaths}
    """

    level: Literal["region", "nation"] | None = level_option()

    def parse(self, table: Table) -> Reports:
        if table.find("codice_provincia"):
            raise InputError(f"{table.origin} lists provinces. Give dpc-covid19-ita-regioni.csv.")
        # The regions' numbers changed over time, and two of them once shared one.
        region = table.find("denominazione_regione")
        found = places_in(table, [region], _region if region else _ITALY.whole)
        level = "region" if region else "nation"
        return long_reports(table, found, _SIGNALS, date="data", level=level)


def _region(name: str) -> Place:
    region = places.province("IT", name)
    if region.code not in _REGIONS:
        raise UnknownPlace(f"'{name}' is not an Italian region")
    return Place(region.code, {"region": region, "nation": _ITALY})
