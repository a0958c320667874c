"""What the name of a signal says about it.

The values never have a say, since later ones would then change an earlier forecast.
"""

import math
import re

from epiblend import Kind

# The first row with a word of the name gives the kind and the maximum.
_MEANINGS: tuple[tuple[str, Kind, float], ...] = (
    ("change growth", "rate", math.inf),
    ("cum cumul cumulative", "cumulative", math.inf),
    ("percent percentage pct perc %", "rate", 100),
    ("prop proportion fraction", "rate", 1),
    ("rate ratio share positivity", "rate", math.inf),
    ("new inc admissions", "incident", math.inf),
    ("census occupancy occupied currently active icu ventilators beds", "census", math.inf),
    (
        "cases deaths hosp hospitalizations hospitalisations discharges tests visits value count",
        "incident",
        math.inf,
    ),
)


def meaning(name: str) -> tuple[Kind, float]:
    """The kind of a signal and its largest possible value."""
    return _stated(name) or ("incident", math.inf)


def names_a_quantity(name: str) -> bool:
    """Whether a column's name is that of a signal, rather than of a place like New York."""
    return _stated(re.sub(r"(?i)^new[ _]", "", name)) is not None


def _stated(name: str) -> tuple[Kind, float] | None:
    words = re.findall(r"[a-z]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    for keywords, kind, maximum in _MEANINGS:
        if set(keywords.split()).intersection(words):
            return kind, maximum
    return None
