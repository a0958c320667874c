"""CDC's National Healthcare Safety Network: Weekly Hospital Respiratory Data."""

from pathlib import Path
from typing import TYPE_CHECKING

from epiblend_sources import examples, places
from epiblend_sources.places import Place
from epiblend_sources.publisher import Publisher
from epiblend_sources.reports import Reports, long_reports, places_in

if TYPE_CHECKING:
    from epiblend.tables import Table

# Each virus and measure in the API's names, and in those of the website's export.
_VIRUSES = {"covid": ("c19", "COVID-19"), "flu": ("flu", "Influenza"), "rsv": ("rsv", "RSV")}
_MEASURES = {
    "admissions": ("newadm", "Total {} Admissions"),
    "adult_admissions": ("newadmadult", "Total Adult {} Admissions"),
    "pediatric_admissions": ("newadmped", "Total Pediatric {} Admissions"),
    "census": ("hosppats", "Total Patients Hospitalized with {}"),
    "icu": ("icupats", "Total ICU Patients Hospitalized with {}"),
}
_SIGNALS = {
    column: f"{virus}_{measure}"
    for virus, (code, title) in _VIRUSES.items()
    for measure, (suffix, heading) in _MEASURES.items()
    for column in (f"totalconf{code}{suffix}", heading.format(title))
}


class Nhsn(Publisher):
    """CDC NHSN: weekly hospital admissions with COVID-19, influenza and RSV."""

    name = "nhsn"
    step = "week"

    def parse(self, table: "Table") -> Reports:
        # A hub's extract holds one virus, and does not say which.
        is_extract = table.find("value") and table.find("location")
        place = table.require("jurisdiction", "geographic_aggregation", "location")
        return long_reports(
            table,
            level="region",
            dates=table.dates(table.require("weekendingdate", "date", "target_end_date")),
            places=places_in(table, [place], _place),
            signals={"value": "admissions"} if is_extract else _SIGNALS,
        )

    def write_example(self, folder: Path) -> str:
        rows = (
            (week.date, state, week.new, week.new // 2)
            for state, size in (("DE", 200), ("VT", 100))
            for week in examples.wave(size, steps=60, days=7)
        )
        header = "weekendingdate,jurisdiction,totalconfflunewadm,totalconfc19newadm"
        return examples.write(folder / "nhsn.csv", header, rows)


def _place(name: str) -> Place:
    area = places.us_area(name)
    return Place(area.name, {"region": area})
