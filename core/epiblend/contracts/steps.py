"""Days, weeks and months. Each step is dated by its last day."""

import re
from datetime import date, datetime
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from epiblend.contracts.arrays import DAY, DateArray

Step: TypeAlias = Literal["day", "week", "month"]
"""The time that one value covers."""

STEP_DAYS: dict[Step, int] = {"day": 1, "week": 7, "month": 30}
"""A month's length is nominal: count with `shifted` and `steps_between`."""
ADJECTIVES: dict[Step, str] = {"day": "daily", "week": "weekly", "month": "monthly"}
_MONTH = "datetime64[M]"


def shifted(days: Any, step: Step, count: ArrayLike) -> Any:
    """The last day of the step that lies `count` steps after each of `days`."""
    if step == "month":
        return (np.asarray(days, DAY).astype(_MONTH) + np.add(count, 1)).astype(DAY) - 1
    return np.asarray(days, DAY) + STEP_DAYS[step] * np.asarray(count)


def steps_between(first: Any, last: Any, step: Step) -> Any:
    """Whole steps from `first` to `last`, rounded down; for months, calendar months."""
    unit = _MONTH if step == "month" else DAY
    apart = (np.asarray(last, DAY).astype(unit) - np.asarray(first, DAY).astype(unit)).astype(int)
    return apart // 7 if step == "week" else apart


def step_range(first: Any, last: Any, step: Step) -> DateArray:
    """Every step from `first` to `last`."""
    return shifted(first, step, np.arange(steps_between(first, last, step) + 1))


def steps_per_week(step: Step) -> int:
    """A month counts as one week where spans are measured in weeks."""
    return 7 if step == "day" else 1


def nests(inner: Step, outer: Step) -> bool:
    """Whether values by the `inner` step can be had by the `outer` one. Weeks straddle months."""
    return inner in (outer, "day")


def day_of(value: object) -> date | None:
    """The day that a date of any common type stands for; None for anything else."""
    value = getattr(value, "end_time", value)  # a pandas Period
    if isinstance(value, np.datetime64):
        value = value.astype(DAY).item()
    if isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d($|[T ])", value):
        try:
            return date.fromisoformat(value[:10])
        except ValueError:
            return None
    if isinstance(value, datetime):
        return value.date() if value == value else None  # pandas' NaT is a datetime
    return value if isinstance(value, date) else None
