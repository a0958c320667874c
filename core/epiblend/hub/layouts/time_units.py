"""Whether forecasts without a hub are by the day, the week or the month."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epiblend.contracts.arrays import DAY, DateArray
from epiblend.contracts.steps import Step, day_of, shifted
from epiblend.errors import InputError
from epiblend.hub.config.model_tasks import number
from epiblend.hub.keys import Column
from epiblend.hub.layouts.task_columns import ENDS, ROUNDS, TIME_UNITS

_SPELLINGS: dict[str, Step] = {"day": "day", "wk": "week", "week": "week", "month": "month"}
_LONGEST_WEEKLY_HORIZON = 5


@dataclass(frozen=True)
class TimeUnit:
    step: Step
    is_guess: bool = False
    shift: int | None = None
    """The days by which weekly end dates lie after the round's date plus their horizon."""


def time_unit(tasks: Mapping[str, Column], target: str) -> TimeUnit | None:
    """From a target's tasks, as a column states it or as end dates follow horizons."""

    def filled(*wanted: str) -> Column | None:
        return next((tasks[n] for n in wanted if n in tasks and tasks[n].used() != [None]), None)

    ends, starts, horizon = _days(filled(*ENDS)), _days(filled(*ROUNDS)), filled("horizon")
    if not (filled(*ENDS) or horizon):
        return None
    horizons = np.nan_to_num(horizon.map(number, float)) if horizon else np.zeros(1)
    days = None if ends is None else (ends - (ends.min() if starts is None else starts)).astype(int)
    shift = None
    if days is not None and horizon and starts is not None:
        shifts, counts = np.unique(days - 7 * horizons, return_counts=True)
        shift = int(shifts[counts.argmax()])
    dates = np.unique(next((d for d in (ends, starts) if d is not None), np.array([], DAY)))
    gaps = np.diff(dates).astype(int)
    if stated := filled(*TIME_UNITS):
        if (step := _SPELLINGS.get(str(stated[0]).lower())) is None or len(stated.used()) > 1:
            raise InputError(f"'{target}' needs one time_unit. Give day, week or month.")
        return TimeUnit(step, shift=shift)
    if len(gaps) and any((shifted(d, "month", 0) == d).all() for d in (dates, dates - 1)):
        return TimeUnit("month", is_guess=ends is None)
    if days is not None and np.ptp(horizons):
        first, last = (np.median(days[horizons == h]) for h in (horizons.min(), horizons.max()))
        return TimeUnit("day" if last - first < 4 * np.ptp(horizons) else "week", shift=shift)
    if ends is not None and len(gaps) and np.median(gaps) < 4:
        return TimeUnit("day")
    if re.search(r"(?i)(?<![a-z])(wk|week)", target):
        return TimeUnit("week", shift=shift)
    on_one_weekday = not (gaps % 7).any() if len(gaps) else np.is_busday(dates, "Sat").any()
    counts_days = days is not None and horizons.any() and (days == horizons).all()
    is_weekly = on_one_weekday and not counts_days and horizons.max() <= _LONGEST_WEEKLY_HORIZON
    return TimeUnit("week" if is_weekly else "day", is_guess=True, shift=shift)


def _days(column: Column | None) -> DateArray | None:
    days = column.map(lambda label: day_of(label) or "NaT", DAY) if column else None
    return None if days is None or np.isnat(days).any() else days
