"""A hospital statistic as a line in daily deaths: Bao, Chen, Gowda and Mudide (2020), section 9.

    resource(t) = intercept + slope x deaths(t + lead)

Both are 7-day averages, and the lead is the time from the resource's peak to that of the deaths.
The paper's line runs through the whole record, and its intercept keeps beds full when nobody dies.
The recent line runs through the origin and the last two weeks.
"""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from epiblend import Decline, FloatArray
from epiblend_pecaiqr.smoothing import moving_average

Line: TypeAlias = Literal["recent", "whole"]

_SMOOTHING = 7
_LONGEST_LEAD = 28  # peaks further apart belong to different waves
_FEWEST_DAYS = 14


def peak(values: FloatArray, first: int, last: int) -> int | None:
    """The highest day from `first` to `last`, unless the record starts or ends about there."""
    reported = np.flatnonzero(~np.isnan(values))
    days = reported[(first <= reported) & (reported <= last)]
    if not len(days):
        return None
    day = int(days[values[days].argmax()])
    return day if days[0] + _SMOOTHING // 2 <= day <= days[-1] - _SMOOTHING // 2 else None


def lead_of(resource: FloatArray, deaths: FloatArray) -> int | None:
    """Days from the resource's peak to that of the deaths; None if either has not been seen."""
    highest = peak(deaths, 0, len(deaths))
    if highest is None:
        return None
    resource_peak = peak(resource, highest - _LONGEST_LEAD, highest + _LONGEST_LEAD)
    return None if resource_peak is None else highest - resource_peak


def shifted(values: FloatArray, lead: int) -> FloatArray:
    """`values` at t + lead, along the last axis; NaN beyond its ends."""
    margins = [(0, 0)] * (values.ndim - 1) + [(abs(lead), abs(lead))]
    padded = np.pad(values, margins, constant_values=np.nan)
    return padded[..., abs(lead) + lead :][..., : values.shape[-1]]


@dataclass(frozen=True)
class Alignment:
    lead: int
    aligned: bool
    """Whether both peaks were seen. If not, the lead is 0."""
    intercept: float
    slope: float
    r_squared: float
    """Of the two aligned series, over the whole record."""

    @classmethod
    def of(cls, resource: FloatArray, deaths: FloatArray, line: Line) -> Self:
        """From two daily series on the same dates, with NaN where there is no report."""
        resource, deaths = moving_average(resource, _SMOOTHING), moving_average(deaths, _SMOOTHING)
        lead = lead_of(resource, deaths)
        deaths = shifted(deaths, lead or 0)
        both = ~np.isnan(resource + deaths)
        if both.sum() < _FEWEST_DAYS:
            raise Decline(f"needs {_FEWEST_DAYS} days on which deaths are reported too")
        resource, deaths = resource[both], deaths[both]
        varied = np.ptp(deaths) and np.ptp(resource)
        correlation = float(np.corrcoef(deaths, resource)[0, 1]) if varied else 0
        if correlation <= 0:
            raise Decline("has not risen and fallen with the deaths")
        if line == "whole":
            slope, intercept = np.polyfit(deaths, resource, 1)
        elif (recent_deaths := deaths[-_FEWEST_DAYS:].sum()) > 0:
            slope, intercept = resource[-_FEWEST_DAYS:].sum() / recent_deaths, 0
        else:
            raise Decline(f"needs deaths in the last {_FEWEST_DAYS} days, or the whole line")
        return cls(lead or 0, lead is not None, float(intercept), float(slope), correlation**2)

    def convert(self, deaths: FloatArray) -> FloatArray:
        """[level, day], from daily deaths as reported and then as forecast at each level."""
        line = self.intercept + self.slope * moving_average(deaths, _SMOOTHING)
        return np.maximum(shifted(line, self.lead), 0)
