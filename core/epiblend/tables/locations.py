"""Matches the ways in which people write a location."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType

from epiblend.tables.names import NATION

# With no name to go by, fewer codes than this could be those of any country's regions.
ENOUGH_CODES = 10
STATE_FIPS = frozenset((*range(1, 57), 60, 66, 69, 72, 78)) - {3, 7, 14, 43, 52}
_NUMBER = re.compile(r"0*(\d+?)(?:\.0*)?")


def match_locations(
    given: Sequence[str], known: Sequence[str], names: Mapping[str, str] = MappingProxyType({})
) -> dict[str, str]:
    """Map each given location to the known code that it means, if there is exactly one.

    `6` means `06` and `1001.0` means `01001`; case, accents and punctuation do not matter; and a
    location may be given by its name. `names` maps known codes to their names.
    """
    codes = set(known)
    by_code: defaultdict[str, set[str]] = defaultdict(set)
    by_name: defaultdict[str, set[str]] = defaultdict(set)
    for code in codes:
        by_code[location_key(code)].add(code)
        if code in names:
            by_name[location_key(str(names[code]))].add(code)
    matched = {}
    for location in given:
        key = location_key(location)
        meant = {location} if location in codes else key and (by_code[key] or by_name[key])
        if len(meant) == 1:
            matched[str(location)] = str(next(iter(meant)))
    return matched


def look_like_fips(codes: Iterable[str], *, states_only: bool = False) -> bool:
    """Whether the numbers are those of US states or counties, and stand beside `US` or are many."""
    keys = set(map(location_key, codes))
    numbers = {int(key) for key in keys if key.isdecimal() and len(key) <= 5}
    states = {number if number < 100 else number // 1000 for number in numbers}
    are_many = len(numbers) >= ENOUGH_CODES and (numbers == states or not states_only)
    return bool(states) and states <= STATE_FIPS and (are_many or not keys.isdisjoint(NATION))


def with_name(series: str, names: Mapping[str, object]) -> str:
    """As tables and messages show it: `06 (California)`, or `06|65+ (California)`."""
    code = str(series).partition("|")[0]
    return series if names.get(code, code) in (code, "") else f"{series} ({names[code]})"


def location_key(location: str) -> str:
    """What all spellings of one location have in common."""
    text = unicodedata.normalize("NFKD", location).strip().casefold()
    if number := _NUMBER.fullmatch(text):
        return number[1]
    letters = "".join(char for char in text if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\s_.,'\u2019\u2013-]+", letters))
