"""One measured quantity by location and date, with its published versions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from epiblend.contracts.arrays import DAY, DateArray, FloatArray, IntArray, Record, read_only
from epiblend.errors import InputError, RepeatedKey

Step: TypeAlias = Literal["day", "week"]
"""The time that one value covers."""
Kind: TypeAlias = Literal["incident", "cumulative", "census", "rate"]
"""What a value measures, which decides how days become weeks."""

STEP_DAYS: dict[Step, int] = {"day": 1, "week": 7}
MAX_YEARS = 150
MAX_CELLS = 250_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Signal(Record):
    """A dense panel of one quantity. NaN marks what was not reported."""

    name: str
    step: Step
    kind: Kind
    locations: tuple[str, ...]
    dates: DateArray
    """The last day of each step, without gaps."""
    values: FloatArray
    """[location, date], as of the newest version."""
    maximum: float = math.inf
    """The largest possible value: 1 for a proportion."""
    versions: DateArray = field(default_factory=lambda: np.array([], DAY))
    """The days of publication, in order; empty if the source keeps none."""
    vintages: FloatArray | None = None
    """[version, location, date]: `values` as it stood on each of `versions`."""

    def __post_init__(self) -> None:
        self._set(
            locations=tuple(self.locations),
            dates=read_only(self.dates, DAY),
            values=read_only(self.values),
            versions=read_only(self.versions, DAY),
            vintages=None if self.vintages is None else read_only(self.vintages),
        )
        shape = (len(self.locations), len(self.dates))
        if self.step not in STEP_DAYS or self.kind not in get_args(Kind):
            raise ValueError(f"'{self.name}' needs a step in {Step} and a kind in {Kind}")
        if len(set(self.locations)) < len(self.locations):
            raise ValueError(f"'{self.name}' lists a location twice")
        if (np.diff(self.dates).astype(int) != self.days).any():
            raise ValueError(f"the dates of '{self.name}' are not one {self.step} apart")
        if self.values.shape != shape:
            raise ValueError(f"'{self.name}' has values of shape {self.values.shape}, not {shape}")
        if self.vintages is not None and self.vintages.shape != (len(self.versions), *shape):
            raise ValueError(f"'{self.name}' needs one vintage of shape {shape} per version")

    @property
    def days(self) -> int:
        """The length of a step."""
        return STEP_DAYS[self.step]

    @classmethod
    def from_rows(
        cls,
        name: str,
        *,
        locations: ArrayLike,
        dates: ArrayLike,
        values: ArrayLike,
        kind: Kind = "incident",
        step: Step | None = None,
        maximum: float = math.inf,
        versions: ArrayLike | None = None,
        origin: str = "the data",
        rows: ArrayLike | None = None,
    ) -> Self:
        """Build a signal from the columns of a long table, in any row order.

        The step is read off the dates unless given. A version may restate everything or only
        what changed. `origin` and `rows` are the file and row numbers that errors name.
        """
        days = np.asarray(dates, DAY)
        numbers = np.asarray(values, float)
        row = np.arange(1, len(days) + 1) if rows is None else np.asarray(rows)
        if not len(days):
            raise InputError(f"{origin} has no rows for '{name}'.")
        published = np.zeros(len(days), DAY) if versions is None else np.asarray(versions, DAY)
        for bad, cause in (
            (np.isnat(days), "has no date"),
            (np.isnat(published), "has no version date"),
            (np.isinf(numbers), "is infinite"),
        ):
            if bad.any():
                raise InputError(f"{origin}, row {row[bad][0]}: '{name}' {cause}. Correct the row.")
        step = _checked_step(days, step, origin, row)
        places, place = np.unique(np.asarray(locations, str), return_inverse=True)
        issues, issue = _distinct_days(published)
        grid = np.arange(days.min(), days.max() + 1, STEP_DAYS[step])
        shape = (len(issues), len(places), len(grid))
        if math.prod(shape) > MAX_CELLS:
            raise InputError(
                f"{origin}: '{name}' has {shape[0]:,} versions x {shape[1]:,} locations x "
                f"{shape[2]:,} dates, over the limit of {MAX_CELLS:,} values. Split the file."
            )
        column = (days - grid[0]).astype(int) // STEP_DAYS[step]
        cell = np.ravel_multi_index((issue, place, column), shape)
        stated = np.zeros(shape, bool)
        stated.flat[cell] = True
        if stated.sum() < len(cell):
            first, second = _first_repeat(cell)
            version = "" if versions is None else f" in version {published[first]}"
            raise RepeatedKey(
                f"{origin}, rows {row[first]} and {row[second]}: '{name}' has two values "
                f"({numbers[first]:g} and {numbers[second]:g}) for location "
                f"{places[place[first]]} on {days[first]}{version}. Keep one of them."
            )
        vintages = np.full(shape, np.nan)
        vintages.flat[cell] = numbers
        for index in range(1, len(issues)):
            np.copyto(vintages[index], vintages[index - 1], where=~stated[index])
        return cls(
            name=name,
            step=step,
            kind=kind,
            maximum=maximum,
            locations=tuple(places.tolist()),
            dates=grid,
            values=vintages[-1],
            versions=issues[:0] if versions is None else issues,
            vintages=None if versions is None else vintages,
        )

    def as_of(self, day: date, *, until: date | None = None) -> Self:
        """The signal as it was known on `day`, optionally ending earlier, at `until`.

        The result is a copy, trimmed to the dates and locations that then had data, so that
        not even its shape tells of anything later.
        """
        known = int(np.searchsorted(self.versions, np.datetime64(day), side="right"))
        if self.vintages is None:
            values = self.values
        else:
            values = self.vintages[known - 1] if known else np.full_like(self.values, np.nan)
        seen = ~np.isnan(values) & (self.dates <= np.datetime64(min(day, until or day)))
        rows, reported = np.flatnonzero(seen.any(axis=1)), np.flatnonzero(seen.any(axis=0))
        span = slice(reported[0], reported[-1] + 1) if len(reported) else slice(0)
        return replace(
            self,
            locations=tuple(self.locations[row] for row in rows),
            dates=self.dates[span].copy(),
            values=values[rows, span],
            versions=self.versions[:known].copy(),
            vintages=None if self.vintages is None else self.vintages[:known, rows, span],
        )

    def weekly(self, week_end: date | None = None) -> Self:
        """Daily data as whole weeks that end on the weekday of `week_end` (Saturday if none).

        Incident counts add up, cumulative ones take the last day, a census or a rate takes the
        mean. A week that lacks a needed day is missing, never a smaller number.
        """
        if self.step == "week" or not len(self.dates):
            return replace(self, step="week")
        anchor = np.datetime64(week_end or "2000-01-01", "D")
        ends = self.dates[(self.dates - anchor).astype(int) % 7 == 0]
        last = (ends - self.dates[0]).astype(int) + 6

        def fold(daily: FloatArray) -> FloatArray:
            padded = np.concatenate([np.full((*daily.shape[:-1], 6), np.nan), daily], axis=-1)
            return fold_days(padded[..., last[:, None] + np.arange(-6, 1)], self.kind)

        vintages = None if self.vintages is None else fold(self.vintages)
        return replace(self, step="week", dates=ends, values=fold(self.values), vintages=vintages)

    def at(self, locations: Sequence[str], dates: DateArray) -> FloatArray:
        """[location, date] for the given ones, NaN wherever this signal has no such value."""
        result = np.full((len(locations), len(dates)), np.nan)
        index = {location: row for row, location in enumerate(self.locations)}
        rows = np.array([index.get(location, -1) for location in locations], int)
        shared = np.isin(dates, self.dates)
        columns = np.searchsorted(self.dates, dates[shared])
        result[np.ix_(rows >= 0, shared)] = self.values[np.ix_(rows[rows >= 0], columns)]
        return result


def fold_days(days: FloatArray, kind: Kind) -> FloatArray:
    """Reduce the last axis, the days of one step, as fits the kind of signal."""
    if kind == "cumulative":
        return days[..., -1]
    return days.sum(axis=-1) if kind == "incident" else days.mean(axis=-1)


def _distinct_days(days: DateArray) -> tuple[DateArray, IntArray]:
    """`np.unique` with the inverse, by counting instead of sorting."""
    offset = (days - days.min()).astype(int)
    seen = np.bincount(offset) > 0
    return days.min() + np.flatnonzero(seen), (seen.cumsum() - 1)[offset]


def _first_repeat(keys: IntArray) -> tuple[int, int]:
    order = np.argsort(keys, kind="stable")
    at = np.flatnonzero(np.diff(keys[order]) == 0)[0]
    return int(order[at]), int(order[at + 1])


def _checked_step(days: DateArray, step: Step | None, origin: str, row: IntArray) -> Step:
    number = days.astype(int)
    if np.ptp(number) > MAX_YEARS * 366:
        odd = np.abs(number - np.median(number)).argmax()
        raise InputError(
            f"{origin}, row {row[odd]}: with {days[odd]} the dates span more than the limit of "
            f"{MAX_YEARS} years. Correct the date."
        )
    weekday = number % 7
    off_grid = weekday != np.bincount(weekday).argmax()
    if step is None:
        gaps = np.diff(_distinct_days(days)[0].astype(int))
        usual = np.median(gaps) if len(gaps) else 7
        if usual >= 28 and off_grid.any():
            raise InputError(
                f"{origin}: the dates are about {usual:.0f} days apart. Give daily or weekly data."
            )
        step = "week" if usual >= 6 or off_grid.mean() < 0.25 else "day"
    if step == "week" and off_grid.any():
        raise InputError(
            f"{origin}, row {row[off_grid][0]}: {days[off_grid][0]} is not a "
            f"{days[~off_grid][0].item():%A}, like the other weekly dates. Correct the date."
        )
    return step
