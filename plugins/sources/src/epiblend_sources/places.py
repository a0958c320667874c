"""Location codes: FIPS within the United States, ISO 3166 elsewhere."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple


class Area(NamedTuple):
    code: str
    name: str

    def whole(self, *_: str) -> "Place":
        """The place of any row in a national file."""
        return Place(self.name, {"nation": self})


@dataclass(frozen=True)
class Place:
    """What a row reports on, and the location that it counts towards at each level."""

    key: str
    areas: Mapping[str, Area]
    population: float | None = None


class UnknownPlace(Exception):
    """Raised with the cause. The reader adds the file and the row."""


UNITED_STATES = Area("US", "United States")
# Its five counties report as one. This is its FIPS code as a place.
NEW_YORK_CITY = Area("3651000", "New York City")

_STATE_FIPS = dict(
    re.findall(
        r"(\D\D)(\d\d) ",
        "AL01 AK02 AZ04 AR05 CA06 CO08 CT09 DE10 DC11 FL12 GA13 HI15 ID16 IL17 IN18 IA19 KS20 "
        "KY21 LA22 ME23 MD24 MA25 MI26 MN27 MS28 MO29 MT30 NE31 NV32 NH33 NJ34 NM35 NY36 NC37 "
        "ND38 OH39 OK40 OR41 PA42 RI44 SC45 SD46 TN47 TX48 UT49 VT50 VA51 WA53 WV54 WI55 WY56 "
        "AS60 GU66 MP69 PR72 VI78 ",
    )
)
US_STATES = frozenset(fips for fips in _STATE_FIPS.values() if fips < "60")

_STATE_ALIASES = {
    "Virgin Islands": "VI",
    "United States Virgin Islands": "VI",
    "Commonwealth of the Northern Mariana Islands": "MP",
    "Washington, D.C.": "DC",
}
_NATION_ALIASES = {
    "BL": ["Saint Barthelemy"],
    "BN": ["Brunei"],
    "BS": ["The Bahamas", "Bahamas, The"],
    "CD": ["Congo (Kinshasa)"],
    "CG": ["Congo (Brazzaville)"],
    "CI": ["Ivory Coast"],
    "CN": ["Mainland China"],
    "CV": ["Cape Verde"],
    "FM": ["Micronesia"],
    "GB": ["UK", "North Ireland"],
    "GM": ["The Gambia", "Gambia, The"],
    "HK": ["Hong Kong SAR"],
    "IE": ["Republic of Ireland"],
    "MF": ["Saint Martin", "St. Martin"],
    "MM": ["Burma"],
    "MO": ["Macau", "Macao SAR"],
    "PS": ["West Bank and Gaza", "occupied Palestinian territory", "Palestine"],
    "RU": ["Russia"],
    "TL": ["East Timor"],
    "TR": ["Turkey"],
    "TW": ["Taipei and environs"],
    "VA": ["Holy See", "Vatican City"],
    "KR": ["Korea, South", "Republic of Korea"],
    "KP": ["Korea, North"],
}
_KOSOVO = Area("XK", "Kosovo")
_PROVINCE_ALIASES = {
    "IT": {"P.A. Bolzano": "IT-BZ", "P.A. Trento": "IT-TN", "Valle d'Aosta": "IT-23"},
    "CN": {
        "Inner Mongolia": "CN-NM",
        "Tibet": "CN-XZ",
        "Macau": "CN-MO",
        "Ningxia": "CN-NX",
        "Xinjiang": "CN-XJ",
        "Guangxi": "CN-GX",
    },
}


def spelling(name: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def state(name: str) -> Area | None:
    """A US state or territory, from its name, its postal abbreviation or its FIPS code."""
    return _states().get(spelling(name))


def known_state(name: str) -> Area:
    if (area := state(name)) is None:
        raise UnknownPlace(f"'{name}' is not a US state or territory")
    return area


def us_area(name: str) -> Area:
    """The nation, an HHS region or a state, as the CDC's files name them."""
    if spelling(name) in ("us", "usa", "national", "unitedstates"):
        return UNITED_STATES
    if hhs := re.fullmatch(r"(?i)(?:hhs )?region (\d\d?)", name):
        return Area(f"US-HHS{hhs[1]}", name)
    return known_state(name.zfill(2))


def fips(text: str, digits: int) -> str:
    """A FIPS code with its zeros, from `1001.0` and the like."""
    if not (match := re.fullmatch(rf"([0-9]{{1,{digits}}})(\.0*)?", text)):
        raise UnknownPlace(f"'{text}' is not a FIPS code")
    return match[1].zfill(digits)


def nation(name: str) -> Area | None:
    """A country, from its English name or an ISO code."""
    return _nations().get(spelling(name))


def province(country: str, name: str) -> Area:
    """A part of a country. If ISO 3166-2 has no such name, the code is like `GB-Bermuda`."""
    return Area(_provinces(country).get(spelling(name), f"{country}-{name}"), name)


def subdivision_name(code: str) -> str | None:
    import pycountry

    found = pycountry.subdivisions.get(code=code)
    return getattr(found, "name", None)


@cache
def _states() -> dict[str, Area]:
    found: dict[str, Area] = {}
    for postal, code in _STATE_FIPS.items():
        area = Area(code, (subdivision_name(f"US-{postal}") or postal).removesuffix(", U.S."))
        found |= dict.fromkeys(map(spelling, (postal, f"US-{postal}", code, area.name)), area)
    return found | {spelling(name): found[spelling(code)] for name, code in _STATE_ALIASES.items()}


@cache
def _nations() -> dict[str, Area]:
    import pycountry

    found = dict.fromkeys(("kosovo", "xk", "owidkos"), _KOSOVO)
    for country in pycountry.countries:
        area = Area(country.alpha_2, getattr(country, "common_name", country.name))
        names = [*area, country.alpha_3, country.name, getattr(country, "official_name", area.name)]
        found |= dict.fromkeys(map(spelling, names + _NATION_ALIASES.get(area.code, [])), area)
    return found


@cache
def _provinces(country: str) -> dict[str, str]:
    import pycountry

    found = {}
    # Where a region and a province in it share a name, the region comes last and wins.
    parts = pycountry.subdivisions.get(country_code=country) or []
    for part in sorted(parts, key=lambda part: (part.parent_code is None, part.code)):
        name = re.sub(r" (Sheng|Shi|SAR|\[.*\])$", "", part.name)
        found[spelling(name)] = part.code
    aliases = _PROVINCE_ALIASES.get(country, {})
    return found | {spelling(name): code for name, code in aliases.items()}
