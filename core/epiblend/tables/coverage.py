"""How far a table reaches in which a day without a case has no row."""

from collections.abc import Sequence

import numpy as np

from epiblend.contracts.arrays import DAY, DateArray
from epiblend.contracts.steps import Step

# With cases on so many dates, a weekday that never had one is a day off.
_ENOUGH_DATES = 20


def last_covered(with_cases: Sequence[DateArray], published: DateArray, step: Step) -> DateArray:
    """For each version of a table, given its dates with cases: the last day that it speaks for.

    That is its last case, or later: a version with a day in `published` is as fresh as any before
    it was, and days off that follow, such as a weekend, are known to be quiet.
    """
    ends = np.array([dates[-1] for dates in with_cases], DAY)
    if len(published):
        shortest_delay = np.minimum.accumulate(np.maximum((published - ends).astype(int), 0))
        ends = published - shortest_delay
    if step != "day":
        return ends
    for version, dates in enumerate(with_cases):
        if len(dates) >= _ENOUGH_DATES:
            ends[version] += ((dates - ends[version] - 1).astype(int) % 7).min()
    return np.minimum(ends, published) if len(published) else ends
