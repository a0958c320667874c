"""The names of signals, which all readers share."""

import math

from epiblend import Kind

CUMULATIVE = "cumulative_"
_CENSUS = ("census", "icu", "ventilators", "ecmo", "active")
_PERCENTAGES = ("ili", "stringency")


def kind_of(signal: str) -> Kind:
    if signal.startswith(CUMULATIVE):
        return "cumulative"
    if signal in _PERCENTAGES or signal.startswith("mobility_"):
        return "rate"
    return "census" if signal in _CENSUS else "incident"


def maximum_of(signal: str) -> float:
    return 100.0 if signal in _PERCENTAGES else math.inf
