"""Sciensano's COVID-19 hospital data for Belgium."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from epiblend_sources import examples, places
from epiblend_sources.counts import CountPublisher
from epiblend_sources.places import (
    Area,
    Place,
    UnknownPlace,
)
from epiblend_sources.reports import Reports, long_reports, places_in

if TYPE_CHECKING:
    from epiblend.tables import Table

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

    level: Literal["province", "region", "nation"] = Field(
        default="province", description="What to sum to."
    )

    def parse(self, table: "Table") -> Reports:
        return long_reports(
            table,
            level="province",
            dates=table.dates("date"),
            places=places_in(table, ["province"], _place),
            signals=_SIGNALS,
        )

    def write_example(self, folder: Path) -> str:
        rows = (
            (day.date, province, day.new * 9, day.new * 2, day.new, day.new * 9 // 10)
            for province, size in (("Namur", 20), ("OostVlaanderen", 60))
            for day in examples.wave(size)
        )
        header = "DATE,PROVINCE,TOTAL_IN,TOTAL_IN_ICU,NEW_IN,NEW_OUT"
        return examples.write(folder / "COVID19BE_HOSP.csv", header, rows)


def _place(name: str) -> Place:
    for province, region in _PROVINCES.items():
        if places.spelling(name) == places.spelling(province.name):
            return Place(
                province.name, {"province": province, "region": region, "nation": _BELGIUM}
            )
    raise UnknownPlace(f"'{name}' is not a Belgian province")
