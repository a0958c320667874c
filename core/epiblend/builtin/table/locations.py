"""The locations of a user's table, and the facts about them."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiblend import DateArray
from epiblend.builtin.table.columns import Roles
from epiblend.tables import Table
from epiblend.tables.locations import location_key

log = logging.getLogger("epiblend")

_STATE_FIPS = frozenset((*range(1, 57), 60, 66, 69, 72, 78)) - {3, 7, 14, 43, 52}
# So many places that are merely numbered would include a 3 or a 7.
_TELLING_STATES = 10


def unified(counts: Mapping[str, int], column: str, origin: str) -> NDArray[np.str_]:
    """For places and how often each occurs: one spelling per location, and FIPS codes whole."""
    spellings = defaultdict(list)
    for place in sorted(counts):
        spellings[location_key(place) or place].append(place)
    fips = _are_fips(spellings, column)
    same: dict[str, str] = {}
    for group in spellings.values():
        # Spreadsheets lose leading zeros and never add them.
        best = max(group, key=lambda place: (len(place) * place.isdecimal(), counts[place]))
        best = re.sub(r"^(\d+)\.0$", r"\1", best)
        if fips and best.isdecimal() and len(best) in (1, 4):
            best = f"0{best}"
        same |= dict.fromkeys(group, best)
    if changed := [place for place in same if same[place] != place]:
        log.warning(
            f"{origin}: the location '{changed[0]}' is read as '{same[changed[0]]}' "
            f"({len(changed):,} such in all)."
        )
    return np.array([same[place] for place in counts])


def _are_fips(keys: Collection[str], column: str) -> bool:
    if "fips" in column:
        return True
    numbers = {int(key) for key in keys if key.isdecimal() and len(key) <= 5}
    states = {number if number < 100 else number // 1000 for number in numbers}
    telling = "us" in keys or (len(numbers) >= _TELLING_STATES and numbers == states)
    return telling and states <= _STATE_FIPS


def facts_in(
    table: Table, roles: Roles, places: NDArray[np.str_], times: Sequence[DateArray]
) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, date]]]:
    """Each location's name and population from its earliest row, and the day of that row."""
    columns: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    if roles.location_name:
        text = table.text(roles.location_name)
        columns["name"] = text, text != ""
    if roles.population:
        numbers = table.numbers(roles.population)
        columns["population"] = numbers, numbers > 0
    facts, since = {}, {}
    for fact, (values, known) in columns.items():
        rows = np.flatnonzero(known)
        latest_first = rows[np.lexsort([rows, *(time[rows] for time in times)])[::-1]]
        facts[fact] = dict(
            zip(places[latest_first].tolist(), values[latest_first].tolist(), strict=True)
        )
        days = np.max([time[latest_first] for time in times], axis=0).tolist() if times else []
        since[fact] = dict(zip(places[latest_first].tolist(), days, strict=False))
    return {fact: known for fact, known in facts.items() if known}, since
