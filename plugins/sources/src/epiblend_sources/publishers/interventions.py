"""The dates of US interventions collected by Killeen, Wu and others (Johns Hopkins)."""

from datetime import date
from pathlib import Path

import numpy as np

from epiblend import InputError, Observations
from epiblend.tables import Table, TabularSource
from epiblend_sources import examples, places
from epiblend_sources.places import UNITED_STATES, Place
from epiblend_sources.publisher import files_at
from epiblend_sources.reports import places_in

_FACTS = {
    "stay at home": "stay_at_home",
    ">50 gatherings": "gatherings_over_50",
    ">500 gatherings": "gatherings_over_500",
    "public schools": "schools_closed",
    "restaurant dine-in": "restaurants_closed",
    "entertainment/gym": "entertainment_closed",
    "federal guidelines": "federal_guidelines",
    "foreign travel ban": "foreign_travel_ban",
}
_FACTS |= {f"{column} rollback": f"{fact}_lifted" for column, fact in _FACTS.items()}
_ORDINALS = range(date(1900, 1, 1).toordinal(), date(2200, 1, 1).toordinal())


class Interventions(TabularSource):
    """When US counties and states began and lifted COVID-19 restrictions, as facts."""

    name = "interventions"

    def read(self, path: str) -> Observations:
        file, *others = files_at(path)
        if others:
            raise InputError(f"{path} stands for several files. Give interventions.csv alone.")
        table = self.table(file)
        table.require(*_FACTS)
        found, place = places_in(table, ["fips"], _place)
        codes = [found[position].key for position in place]
        rows: dict[str, int] = {}
        for code, row in zip(codes, table.rows.tolist(), strict=True):
            if rows.setdefault(code, row) != row:
                raise InputError(
                    f"{table.origin}, rows {rows[code]} and {row} are both for {code}. Keep one."
                )
        facts = {
            fact: {code: day for code, day in zip(codes, _days(table, column), strict=True) if day}
            for column, fact in _FACTS.items()
            if table.find(column)
        }
        if not any(facts.values()):
            raise InputError(f"{table.origin} has no dates. Download it again.")
        return Observations([], {fact: known for fact, known in facts.items() if known})

    def write_example(self, folder: Path) -> str:
        start = next(examples.wave(1)).date.toordinal()
        rows = "0,US,,", f"10000,DE,{start + 30},{start + 70}", f"10001,DE,{start + 28},NA"
        header = "FIPS,STATE,stay at home,stay at home rollback"
        return examples.write(folder / "interventions.csv", [header, *rows])


def _place(text: str) -> Place:
    code = places.fips(text, 5)
    return Place(UNITED_STATES.code if code == "00000" else code.removesuffix("000"), {})


def _days(table: Table, column: str) -> list[date | None]:
    """Days are counted from the year 1, as Python's ordinals are."""
    if not table.holds_numbers(column):
        return list(table.dates(column).tolist())
    numbers = table.numbers(column)
    if (odd := (numbers < _ORDINALS.start) | (numbers >= _ORDINALS.stop)).any():
        raise InputError(
            f"{table.origin}, row {table.rows[odd][0]}, column '{column}': {numbers[odd][0]:.0f} "
            "is not the ordinal of a recent day, as 737500 is of 2020-03-16. Correct it."
        )
    return [None if np.isnan(number) else date.fromordinal(int(number)) for number in numbers]
