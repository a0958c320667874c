"""Sciensano's COVID-19 hospital data for Belgium."""

from typing import Literal

from epiblend.tables import Table
from epiblend_sources import places
from epiblend_sources.counts import CountPublisher
from epiblend_sources.places import Area, Place, UnknownPlace
from epiblend_sources.publisher import level_option
from epiblend_sources.reports import Reports, long_reports, places_in

_SIGNALS = {
    "total_in": "census",
    "total_in_icu": "icu",
    "total_in_resp": "ventilators",
    "total_in_ecmo": "ecmo",
    "new_in": "admissions",
    "new_out": "discharges",
}
_BELGIUM = Area("BE", "Belgium")
_BRUSSELS = Area("BE-BRU", "Brussels")
_FLANDERS = Area("BE-VLG", "Flanders")
_WALLONIA = Area("BE-WAL", "Wallonia")
_PROVINCES = {
    Area("BE-VAN", "Antwerpen"): _FLANDERS,
    Area("BE-VLI", "Limburg"): _FLANDERS,
    Area("BE-VOV", "Oost-Vlaanderen"): _FLANDERS,
    Area("BE-VBR", "Vlaams-Brabant"): _FLANDERS,
    Area("BE-VWV", "West-Vlaanderen"): _FLANDERS,
    Area("BE-WBR", "Brabant wallon"): _WALLONIA,
    Area("BE-WHT", "Hainaut"): _WALLONIA,
    Area("BE-WLG", "Liège"): _WALLONIA,
    Area("BE-WLX", "Luxembourg"): _WALLONIA,
    Area("BE-WNA", "Namur"): _WALLONIA,
    _BRUSSELS: _BRUSSELS,
}


class Sciensano(CountPublisher):
    """Sciensano: daily COVID-19 hospital census, admissions and discharges in Belgium."""

    name = "sciensano"
    whole_nation = ("province", frozenset(province.code for province in _PROVINCES))
    example = """
        DATE,PROVINCE,TOTAL_IN,TOTAL_IN_ICU,NEW_IN,NEW_OUT
        {date},Namur,{census},{few},{new},{new}
        {date},OostVlaanderen,{census},{few},{new},{new}
    """

    level: Literal["province", "region", "nation"] = level_option("province")

    def parse(self, table: Table) -> Reports:
        found = places_in(table, ["province"], _place)
        return long_reports(table, found, _SIGNALS, date="date", level="province")


def _place(name: str) -> Place:
    for province, region in _PROVINCES.items():
        if places.spelling(name) == places.spelling(province.name):
            areas = {"province": province, "region": region, "nation": _BELGIUM}
            return Place(province.name, areas)
    raise UnknownPlace(f"'{name}' is not a Belgian province")
