"""Reporting triangles that give delays instead of dates of report."""

import re
from dataclasses import dataclass

import numpy as np

from epiblend import DateArray, Step
from epiblend.builtin.table.options import TableOptions
from epiblend.contracts.arrays import IntArray
from epiblend.contracts.steps import shifted
from epiblend.tables import Table

# value_0w, value_>10w, d0, delay_14+, lag 1, or R's X0.
_HEADER = re.compile(
    r"(?P<word>\D*?)[_.]?(?P<over>>=?|\u2265)?_?(?P<steps>\d{1,3})_?"
    r"(?P<unit>d|days?|w|wks?|weeks?|m|months?)?_?(?P<plus>\+|plus)?"
)
_UNITS: dict[str, Step] = {"d": "day", "w": "week", "m": "month"}
_SAYS_DELAY = re.compile("delay|lag")


@dataclass(frozen=True)
class Delay:
    """What the name of a column in a wide triangle says."""

    steps: int
    unit: Step | None
    open_ended: bool
    """Whether it holds all that came this late or later."""


def delay_columns(table: Table, columns: list[str], options: TableOptions) -> dict[str, Delay]:
    """Those of `columns` that are numbered by delay, shortest first."""
    matches = [match for column in columns if (match := _HEADER.fullmatch(column))]
    if len(matches) < 2 or options.wide or len({match["word"] for match in matches}) > 1:
        return {}
    word = matches[0]["word"]
    in_word = re.search(r"^[dwm]$|day|week|month", word)
    unit = matches[0]["unit"] or (in_word[0] if in_word else None)
    found = {
        match.string: Delay(
            int(match["steps"]) + (1 if match["over"] == ">" else 0),
            _UNITS[unit[0]] if unit else None,
            bool(match["over"] or match["plus"]),
        )
        for match in matches
    }
    delays = dict(sorted(found.items(), key=lambda item: item[1].steps))
    first, *_, last = delays
    if options.increments is not None or _SAYS_DELAY.search(word):
        return delays
    if delays[first].steps or "age" in word:
        return {}
    # Locations can be numbered from 0 too, but only a triangle's columns get ever emptier.
    blanks = np.isnan(table.matrix(list(delays))).sum(axis=0)
    named = word in ("d", "w") or (word == "value" and unit)
    return delays if named or (np.diff(blanks) > 0).all() or delays[last].open_ended else {}


def report_days(
    days: DateArray, step: Step, delays: IntArray, unit: Step | None, options: TableOptions
) -> DateArray:
    """The day on which a report with each delay came out."""
    return shifted(shifted(days, step, 0), unit or step, delays) + options.release_lag
