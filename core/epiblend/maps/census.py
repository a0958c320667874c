"""US states and counties: the Census Bureau's 2016 boundaries, as `plotly-geo` packages them."""

import struct
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from typing import Literal, TypeAlias

import numpy as np

from epiblend.maps.geometry import Shape
from epiblend.tables.locations import ENOUGH_CODES, location_key
from epiblend.tables.names import NATION

Level: TypeAlias = Literal["state", "county"]

_PACKAGE = "_plotly_geo"
_MOST = 0.8


def installed() -> bool:
    return find_spec(_PACKAGE) is not None


def identify(codes: Sequence[str], names: Mapping[str, str]) -> tuple[Level, dict[str, str]] | None:
    """The level of most locations and their FIPS codes, if they are beyond doubt in the US."""
    keys = {code: key for code in codes if (key := location_key(code)) not in NATION}
    with_nation = len(keys) < len(codes)
    numbered = {code: key for code, key in keys.items() if key.isdecimal()}
    keys = numbered if 2 * len(numbered) > len(keys) else keys  # The others are regions.
    long = {code: key for code, key in keys.items() if code in numbered and len(key) > 2}
    level: Level = "county" if 2 * len(long) > len(keys) else "state"
    keys = long if level == "county" else {code: keys[code] for code in keys if code not in long}
    known = {
        location_key(spelling): record
        for record in _records(level)
        for spelling in _spellings(record)
    }
    found = {code: known[key] for code, key in keys.items() if key in known}
    if not found or len(found) < _MOST * len(keys):
        return None
    called = {code: location_key(str(names.get(code) or code)) for code in found}
    # A postal code proves nothing alone: AL, DE and MT are countries too.
    named = [code for code, name in called.items() if len(name) > 2 and not name.isdecimal()]
    if named:
        agreeing = sum(location_key(found[code]["NAME"]) in called[code] for code in named)
        certain = agreeing >= _MOST * len(named)
    else:
        # Regions that are merely numbered include a 3 or a 7, which no state has.
        gaps = level == "state" and any(keys[code].isdecimal() for code in keys.keys() - found)
        certain = with_nation or (len(found) >= ENOUGH_CODES and not gaps)
    return (level, {code: record["GEOID"] for code, record in found.items()}) if certain else None


def _spellings(record: Mapping[str, str]) -> list[str]:
    if postal := record.get("STUSPS"):
        return [record["GEOID"], postal, f"US-{postal}", record["NAME"]]
    return [record["GEOID"]]


def shapes(level: Level) -> list[Shape]:
    """Straight from the shapefile into arrays, since a million points as tuples take seconds."""
    content, start, made = _read(level, "shp"), 100, []
    for record in _records(level):
        [words] = struct.unpack_from(">i", content, start + 4)
        parts, count = struct.unpack_from("<2i", content, start + 44)
        firsts = np.frombuffer(content, "<i4", parts, start + 52)
        points = np.frombuffer(content, "<f8", 2 * count, start + 52 + 4 * parts).reshape(-1, 2)
        made.append(Shape(record["NAME"], record, np.split(points, firsts[1:])))
        start += 8 + 2 * words
    return made


@cache
def _records(level: Level) -> list[dict[str, str]]:
    """The rows of the shapefile's dBASE table."""
    content = _read(level, "dbf")
    count, header = struct.unpack_from("<IH", content, 4)
    fields = [
        (content[at : at + 11].rstrip(b"\0").decode(), f"S{content[at + 16]}")
        for at in range(32, header - 1, 32)
    ]
    rows = np.frombuffer(content, [("deleted", "S1"), *fields], count, header)
    wanted = [name for name, _ in fields if name in ("GEOID", "NAME", "STUSPS", "STATEFP")]
    return [{name: row[name].decode().strip() for name in wanted} for row in rows]


def _read(level: Level, extension: str) -> bytes:
    return (files(_PACKAGE) / f"package_data/cb_2016_us_{level}_500k.{extension}").read_bytes()
