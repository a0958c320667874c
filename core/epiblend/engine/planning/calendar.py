"""Horizons as users write them, and the rounds of data that has no hub to set them."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

from epiblend.contracts.signal import MAX_YEARS, Signal
from epiblend.contracts.steps import STEP_DAYS, Step, shifted, step_range
from epiblend.errors import InputError

MAX_DAYS_AHEAD = 730
_SATURDAY, _SUNDAY = 5, 6


def parse_horizons(given: str | int | Sequence[int], step: Step) -> tuple[int, ...]:
    """`0-3`, `-1-3` or `1,2,4`."""
    most = MAX_DAYS_AHEAD // STEP_DAYS[step]
    horizons: set[int] = set()
    for part in str(given).split(",") if isinstance(given, str | int) else map(str, given):
        match = re.fullmatch(r"\s*(-?\d{1,20})(?:\s*(?:-|:|\.\.)\s*(-?\d{1,20}))?\s*", part)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"The horizons {given!r} are not understood. Write 0-3, or 1,2,4.")
        first, last = int(match[1]), int(match[2] or match[1])
        if max(-first, last) > most:
            raise InputError(f"The horizons {given!r} go past the limit of {most} {step}s.")
        horizons.update(range(first, last + 1))
    if not horizons:
        raise InputError("There are no horizons to forecast. Write 0-3, or 1,2,4.")
    return tuple(sorted(horizons))


def own_rounds(signal: Signal, step: Step, first: date | None, last: date | None) -> list[date]:
    """Every round from the start of the data to `last`, or else to the first one after the data."""
    known = signal.as_of(date.max)
    if not known.locations:
        raise InputError(f"'{signal.name}' has no values at all. Check the source.")
    start: date = known.dates[0].item()
    end: date = known.dates[-1].item()
    if first and first == last and step == "month" and first != shifted(first, step, 0):
        before, after = shifted(first, step, [-1, 0])
        raise InputError(
            f"A monthly round is dated by the last day of its month, and {first} is none. "
            f"Choose a round such as {before} or {after}."
        )
    if signal.step == "week":
        weekday = end.weekday()
    elif first and (first == last or first.weekday() == _SUNDAY):
        weekday = first.weekday()
    else:
        weekday = _SATURDAY
    if first and first == last and step == "week" and first.weekday() != weekday:
        before = first - timedelta((first.weekday() - weekday) % 7)
        raise InputError(
            f"The weeks of '{signal.name}' end on a {end:%A}, and {first} is a {first:%A}. "
            f"Choose a round such as {before} or {before + timedelta(7)}."
        )
    if last and not start < last <= end + timedelta(366 * MAX_YEARS // 10):
        raise InputError(
            f"'{signal.name}' runs from {start} to {end}, so there is no round on {last}. "
            "Choose a date in that time, or just after it."
        )
    start += timedelta((weekday - start.weekday()) % 7 * (step == "week"))
    # The step after the last whole one, where days are forecast by the week or month.
    final = last or shifted(end + timedelta(1), step, 0).item() + timedelta(6 * (step == "week"))
    rounds = [day for day in step_range(start, final, step).tolist()[1:] if day <= final]
    if not rounds:
        raise InputError(f"'{signal.name}' has no whole {step} of data before the round.")
    return rounds
