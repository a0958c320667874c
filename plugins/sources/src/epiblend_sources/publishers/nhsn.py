"""CDC's National Healthcare Safety Network: Weekly Hospital Respiratory Data."""

from epiblend.tables import Table
from epiblend_sources import places
from epiblend_sources.places import Place
from epiblend_sources.publisher import Publisher
from epiblend_sources.reports import Reports, long_reports, places_in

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
    example = """
        weekendingdate,jurisdiction,totalconfflunewadm,totalconfc19newadm
        {date},VT,{new},{few}
        {date},DE,{new},{few}
    """

    def parse(self, table: Table) -> Reports:
        # A hub's extract holds one virus, and does not say which.
        is_extract = table.find("value") and table.find("location")
        signals = {"value": "admissions"} if is_extract else _SIGNALS
        date = table.require("weekendingdate", "date", "target_end_date")
        place = table.require("jurisdiction", "geographic_aggregation", "location")
        found = places_in(table, [place], _place)
        return long_reports(table, found, signals, date=date, level="region")


def _place(name: str) -> Place:
    area = places.us_area(name)
    return Place(area.name, {"region": area})
