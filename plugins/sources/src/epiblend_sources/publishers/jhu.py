"""The COVID-19 data of Johns Hopkins CSSE: time series, daily reports and the lookup table."""

import logging
import re
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from epiblend import FloatArray, InputError
from epiblend.tables import Table
from epiblend_sources import examples, places
from epiblend_sources.counts import CountPublisher
from epiblend_sources.places import UNITED_STATES, Area, Place, UnknownPlace
from epiblend_sources.reports import IntArray, Reports, places_in

log = logging.getLogger("epiblend")

_SIGNALS = {
    "confirmed": "cumulative_cases",
    "deaths": "cumulative_deaths",
    "recovered": "cumulative_recovered",
}
_MANHATTAN = "36061"
_OTHER_BOROUGHS = ("36005", "36047", "36081", "36085")
# 80001 and 72888 are "Out of" a state, 90001 and 72999 "Unassigned"; 00066 is a territory.
_COUNTY = re.compile(r"(?!00|[89]|72888|72999)\d{5}")


class Jhu(CountPublisher):
    """Johns Hopkins CSSE: daily COVID-19 cases and deaths in US counties and in all nations."""

    name = "jhu"

    level: Literal["county", "state", "nation"] | None = Field(
        default=None,
        description="What to sum to; 'state' also gives other nations' provinces. "
        "By default counties for the US time series, states for US reports, or else nations.",
    )
    signal: Literal["confirmed", "deaths", "recovered"] | None = Field(
        default=None, description="What a time series counts, if its file name does not say."
    )

    def parse(self, table: Table) -> Reports:
        columns = [
            table.require("country_region", "country/region"),
            table.require("province_state", "province/state"),
            table.find("admin2"),
            table.find("fips"),
        ]
        found, place = places_in(table, columns, _place)
        if table.find("confirmed"):
            return self._daily_report(table, found, place)
        if days := table.header_dates():
            return self._time_series(table, found, place, days)
        return _lookup(table, found, place)

    def write_example(self, folder: Path) -> str:
        days = [f"{day.date.month}/{day.date.day}/{day.date:%y}" for day in examples.wave(1)]
        lines = [",".join(["FIPS,Admin2,Province_State,Country_Region,Population", *days])]
        for county, size in (("10001.0,Kent", 20), ("10005.0,Sussex", 40), ("90010,Unassigned", 0)):
            totals = ",".join(str(day.total) for day in examples.wave(size))
            lines.append(f"{county},Delaware,US,{size * 9000},{totals}")
        return examples.write(folder / "time_series_covid19_deaths_US.csv", lines)

    def _time_series(
        self, table: Table, found: list[Place], place: IntArray, days: dict[str, np.datetime64]
    ) -> Reports:
        named = [word for word in _SIGNALS if word in Path(table.origin).name.lower()]
        if not self.signal and len(named) != 1:
            raise InputError(
                f"The name of {table.origin} does not say what it counts. "
                "Use --set jhu.signal=confirmed (or deaths, or recovered)."
            )
        return Reports(
            origin=table.origin,
            level="county" if table.find("admin2") else "nation",
            places=_populated(table, found, place) if table.find("population") else found,
            place=place.repeat(len(days)),
            dates=np.tile(np.array(list(days.values())), len(table)),
            rows=table.rows.repeat(len(days)),
            values={_SIGNALS[self.signal or named[0]]: table.matrix(list(days)).ravel()},
        )

    def _daily_report(self, table: Table, found: list[Place], place: IntArray) -> Reports:
        """One day, summed at once: the places that make up a location change between reports."""
        own_level = "state" if table.find("uid") else "nation"
        level = self.level or own_level
        # Recoveries in the US stand in a row of their own, not with the counties.
        wanted = [column for column in _SIGNALS if column != "recovered" or level == own_level]
        columns = list(filter(table.find, wanted))
        signals = [_SIGNALS[column] for column in columns]
        cells = table.matrix(columns)
        if table.find("active"):
            signals, cells = [*signals, "active"], np.column_stack([cells, _active(table)])
        counts = _once_per_place(table, cells, [found[at].key for at in place])
        by_key = {place.key: place for place in found}
        areas: dict[str, Place] = {}
        sums: dict[str, FloatArray] = {}
        for key, numbers in counts.items():
            area = by_key[key].areas.get(level)
            code = area.code if area else key
            areas.setdefault(code, Place(code, {level: area} if area else {}))
            before = sums.get(code, np.nan)
            sums[code] = np.where(
                np.isnan(before), numbers, before + np.nan_to_num(numbers, neginf=-np.inf)
            )
        values = dict(zip(signals, np.array(list(sums.values())).T, strict=True))
        if "active" in values:
            values["active"] = _possible(values["active"], table.origin)
        return Reports(
            origin=table.origin,
            level=own_level,
            places=list(areas.values()),
            place=np.arange(len(areas)),
            dates=np.full(len(areas), _report_date(table)),
            rows=np.full(len(areas), table.rows[0]),
            values=values,
            summed=True,
        )


def _place(country: str, province: str, county: str, code: str) -> Place:
    if not country:
        raise UnknownPlace("there is no country")
    nation = places.nation(country)
    key = ", ".join(filter(None, (county, province, country)))
    if nation is None:  # A ship, or the Olympic Games.
        return Place(key, {})
    areas = {"nation": nation}
    if nation != UNITED_STATES:
        if province and places.nation(province) != nation:
            areas["state"] = places.province(nation.code, province)
        return Place(key, areas)
    # Early reports name a town, as in "Tempe, AZ" or "Omaha, NE (From Diamond Princess)".
    if state := places.state(province) or places.state(province.partition(", ")[2][:3]):
        areas["state"] = state
    if county and code and _COUNTY.fullmatch(fips := places.fips(code, 5)):
        areas["county"] = Area(fips, f"{county}, {province}")
        key = fips
    return Place(key, areas)


def _populated(table: Table, found: list[Place], place: IntArray) -> list[Place]:
    """The places with their populations, each person counted once."""
    people = {
        found[at].key: number
        for at, number in zip(place, table.numbers("population").tolist(), strict=True)
        # Kansas City lies within counties that have rows of their own.
        if number > 0 and not found[at].key.startswith("Kansas City,")
    }
    # Until August 2020 Manhattan's row stood for the whole city.
    if 0 < sum(people.get(code, 0) for code in _OTHER_BOROUGHS) < people.get(_MANHATTAN, 0):
        people = {key: number for key, number in people.items() if key not in _OTHER_BOROUGHS}
    return [replace(place, population=people.get(place.key)) for place in found]


def _lookup(table: Table, found: list[Place], place: IntArray) -> Reports:
    population, names = {}, {}
    provinces = table.text(table.require("province_state", "province/state"))
    counties, people = table.text("admin2"), table.numbers("population").tolist()
    for at, province, county, number in zip(place, provinces, counties, people, strict=True):
        level = "county" if county else "state" if province else "nation"
        if (area := found[at].areas.get(level)) and number > 0:
            population[area.code], names[area.code] = number, area.name
    none = np.array([], int)
    return Reports(
        origin=table.origin,
        level="",
        places=[],
        place=none,
        dates=none.astype("datetime64[D]"),
        rows=none,
        values={},
        facts={"population": population, "name": names},
    )


def _active(table: Table) -> FloatArray:
    """Minus infinity where JHU did not work it out, which then spoils every sum that it is in."""
    active = table.numbers("active")
    ended = table.matrix([name for name in ("deaths", "recovered") if table.find(name)])
    open_cases = table.numbers("confirmed") - np.nansum(ended, axis=1)
    return np.where((np.nan_to_num(active) == 0) & (open_cases > 0), -np.inf, active)


def _possible(active: FloatArray, origin: str) -> FloatArray:
    if (impossible := active < 0).any():
        log.warning(
            f"{origin}: 'Active' is read as missing for {impossible.sum():,} places, where it is "
            "negative, or is 0 or empty although cases are open."
        )
    return np.where(impossible, np.nan, active)


def _once_per_place(table: Table, counts: FloatArray, keys: list[str]) -> dict[str, FloatArray]:
    """Some daily reports list a place twice. Totals only grow, so the higher one is the later."""
    highest: dict[str, FloatArray] = {}
    repeated = []
    for key, row, numbers in zip(keys, table.rows, counts, strict=True):
        if key in highest:
            repeated.append(f"{key} in row {row}")
        highest[key] = np.fmax(highest.get(key, np.nan), numbers)
    if repeated:
        log.warning(
            f"{table.origin} lists places twice ({'; '.join(repeated[:5])}). "
            "The higher count is used."
        )
    return highest


def _report_date(table: Table) -> np.datetime64:
    """The date in the file's name. `Last_Update` is when a row last changed, in UTC."""
    try:
        month, day, year = re.findall(r"(\d\d)-(\d\d)-(\d{4})", Path(table.origin).name)[0]
        return np.datetime64(f"{year}-{month}-{day}")
    except (IndexError, ValueError):
        raise InputError(
            f"{table.origin} is a daily report, which only its name dates. "
            "Name it as it was published: MM-DD-YYYY.csv."
        ) from None
