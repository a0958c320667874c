"""The names of signals, which all readers share."""

import math

from epiblend import Kind

CUMULATIVE = "cumulative_"
_CENSUS = ("census", "icu", "ventilators", "ecmo", "active")
_PERCENTAGES = ("ili", "stringency")


def kind_of(signal: str) -> Kind:
    if signal.startswith(CUMULATIVE):
        return "cumulative"
    if _is_percentage(signal) or signal.startswith("mobility_"):
        return "rate"
    return "census" if signal.rpartition("_")[2] in _CENSUS else "incident"


def maximum_of(signal: str) -> float:
    return 100.0 if _is_percentage(signal) else math.inf


def _is_percentage(signal: str) -> bool:
    return signal in _PERCENTAGES or signal.startswith("percent_")
