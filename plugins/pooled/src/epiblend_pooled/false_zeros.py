"""Sudden zeros at the end of a series, which more often mean no report than no cases."""

import numpy as np

from epiblend import FloatArray, Panel

_WEEKS_BEFORE = 4
_TELLING_COUNT = 20  # a week; fewer may well fall to zero
_LONGEST = 12  # weeks; after that the zeros are believed
_EVEN_ODDS = 4  # after this many weeks of zeros, another is as likely as not


def sudden_zeros(panel: Panel) -> FloatArray:
    """[location]: for how many last steps it has reported 0, straight after steady high values."""
    per_week = max(7 // panel.days, 1)
    runs = np.zeros(len(panel.values), int)
    for row, values in enumerate(panel.values):
        positive = np.flatnonzero(values > 0)
        if not len(positive) or (end := positive[-1] + 1) < per_week:
            continue
        zeros = np.count_nonzero(values[end:] == 0)
        if not per_week <= zeros <= _LONGEST * per_week:
            continue
        weeks = min(_WEEKS_BEFORE, end // per_week)
        before = np.nansum(values[end - weeks * per_week : end].reshape(-1, per_week), axis=1)
        if panel.kind == "rate":  # its size says nothing, but a series that was never 0 does
            year = values[max(end - 52 * per_week, 0) : end]
            is_high = weeks == _WEEKS_BEFORE and (year != 0).all()
        else:
            is_high = before.min() >= _TELLING_COUNT
        if is_high and before[-1] > before.max() / 3:
            runs[row] = len(values) - end
    return runs


def chance_of_more(runs: FloatArray, panel: Panel) -> FloatArray:
    """[location]: the chance that a coming report is 0 as well."""
    return runs / (runs + _EVEN_ODDS * max(7 // panel.days, 1))
