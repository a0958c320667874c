"""What a model is given: the history of one location, or a panel of all of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from epiblend.contracts.arrays import DAY, DateArray, FloatArray, Record, read_only
from epiblend.contracts.observations import Observations
from epiblend.contracts.revisions import Revisions
from epiblend.contracts.signal import STEP_DAYS, Kind, Step
from epiblend.errors import Decline

STANDARD_LEVELS = (0.01, 0.025, *(twentieth / 20 for twentieth in range(1, 20)), 0.975, 0.99)


@dataclass(frozen=True, kw_only=True, eq=False)
class _Problem(Record):
    """Data up to the as-of date, and what to forecast from it."""

    values: FloatArray
    """The target, oldest first along the last axis. NaN is a gap; a revision can be negative."""
    dates: DateArray
    ahead: int
    """How many steps after the last date to forecast."""
    target: str = "target"
    step: Step = "week"
    kind: Kind = "incident"
    maximum: float = math.inf
    signals: Mapping[str, FloatArray] = field(default_factory=dict)
    """Every signal that can be put on these dates, shaped like `values`."""
    levels: FloatArray = field(default_factory=lambda: np.array(STANDARD_LEVELS))
    """The levels at which to give quantiles, rising."""
    samples: int = 1000
    """How many sample paths to draw."""
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    """The only source of randomness that a component may use."""
    revisions: Revisions | None = None
    """What earlier versions of the target say about its last dates. Read it through `nowcast`."""

    def __post_init__(self) -> None:
        self._set(
            values=read_only(self.values),
            dates=read_only(self.dates, DAY),
            levels=read_only(self.levels),
            signals={name: read_only(values) for name, values in self.signals.items()},
        )

    @property
    def days(self) -> int:
        """The length of a step."""
        return STEP_DAYS[self.step]

    @property
    def future_dates(self) -> DateArray:
        """The last day of each step to forecast."""
        return self.dates[-1] + self.days * np.arange(1, self.ahead + 1)

    def signal(self, name: str) -> FloatArray:
        """Another signal, shaped like `values`. Declines if there is none."""
        if name not in self.signals or np.isnan(self.signals[name]).all():
            raise Decline(f"needs the signal '{name}'")
        return self.signals[name]

    def filled(self, name: str | None = None) -> FloatArray:
        """The target, or the signal `name`, with gaps interpolated and its ends held level."""
        return _interpolated(self.values if name is None else self.signal(name))

    def nowcast(self) -> tuple[FloatArray, FloatArray]:
        """`filled()` as it is likely to stand once revised, and how doubtful that is.

        The doubt is the standard deviation of each value's logarithm. Where the source keeps no
        versions, the values are as reported and the doubt is 0.
        """
        if self.revisions is None:
            return self.filled(), np.zeros(self.values.shape)
        growth, doubt = self.revisions.at(self._locations, self.dates)
        revised = np.minimum(self.values * np.exp(growth).reshape(self.values.shape), self.maximum)
        return _interpolated(revised), doubt.reshape(self.values.shape)

    @property
    def _locations(self) -> tuple[str, ...]:
        raise NotImplementedError

    def clip(self, values: ArrayLike) -> FloatArray:
        """Keep values within the target's bounds."""
        return np.clip(np.asarray(values, float), 0, self.maximum)

    def _during(self, span: slice, **changes: Any) -> Self:
        signals = {name: values[..., span] for name, values in self.signals.items()}
        return replace(
            self, values=self.values[..., span], dates=self.dates[span], signals=signals, **changes
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class History(_Problem):
    """One location. `values` starts and ends with a reported value; late data adds to `ahead`."""

    location: str = ""
    facts: Mapping[str, Any] = field(default_factory=dict)

    def fact(self, name: str) -> Any:
        """A fact about the location, such as its `population`. Declines if it is unknown."""
        if name not in self.facts:
            raise Decline(f"needs the location's {name}")
        return self.facts[name]

    def earlier(self, steps: int) -> Self:
        """This history without its last `steps` dates, forecasting as far beyond the cut."""
        return self._trimmed(len(self.dates) - steps)

    @property
    def _locations(self) -> tuple[str, ...]:
        return (self.location,)

    def _trimmed(self, length: int) -> Self:
        reported = np.flatnonzero(~np.isnan(self.values[: max(length, 0)]))
        if not len(reported):
            raise Decline("has no data")
        end = int(reported[-1]) + 1
        return self._during(slice(reported[0], end), ahead=self.ahead + length - end)


@dataclass(frozen=True, kw_only=True, eq=False)
class Panel(_Problem):
    """All locations: `values` is [location, date]. A late location ends in NaN."""

    locations: tuple[str, ...]
    observations: Observations = field(default_factory=Observations)
    """All that was known on the day: facts, versions, and signals on other dates or places."""

    @classmethod
    def from_observations(
        cls,
        observations: Observations,
        target: str,
        *,
        ahead: int,
        step: Step | None = None,
        week_end: date | None = None,
        levels: Sequence[float] = STANDARD_LEVELS,
    ) -> Self:
        """Line all signals up on the target. Cut `observations` at the as-of date first."""
        signal = observations[target]
        if step == "day" and signal.step == "week":
            raise Decline("needs daily data")
        if step == "week" and signal.step == "day":
            signal = signal.weekly(week_end).as_of(date.max)
        if not signal.locations:
            raise Decline("has no whole week of data")
        locations = tuple(sorted(signal.locations))
        last: date = signal.dates[-1].item()
        signals = {
            name: (other.weekly(last) if signal.step == "week" else other).at(
                locations, signal.dates
            )
            for name, other in observations.signals.items()
            if other.days <= signal.days
        }
        return cls(
            target=target,
            step=signal.step,
            kind=signal.kind,
            maximum=signal.maximum,
            locations=locations,
            dates=signal.dates,
            values=signals[target],
            signals=signals,
            observations=observations,
            revisions=Revisions.of(signal),
            ahead=ahead,
            levels=np.array(levels),
        )

    def fact(self, name: str) -> FloatArray:
        """A numeric fact, such as `population`, for each location; NaN where it is unknown."""
        known = self.observations.facts.get(name, {})
        return np.array([known.get(location, np.nan) for location in self.locations], float)

    def history(self, location: str, rng: np.random.Generator | None = None) -> History:
        """One location's part of the panel. Declines if it has no data."""
        row = self.locations.index(location)
        shared = {item.name: getattr(self, item.name) for item in fields(_Problem)}
        shared["values"] = self.values[row]
        shared["signals"] = {name: values[row] for name, values in self.signals.items()}
        shared["rng"] = rng or self.rng
        facts = {
            name: known[location]
            for name, known in self.observations.facts.items()
            if location in known
        }
        return History(location=location, facts=facts, **shared)._trimmed(len(self.dates))

    def earlier(self, steps: int) -> Self:
        """This panel without its last `steps` dates, forecasting as far beyond the cut."""
        length = len(self.dates) - steps
        if length < 1:
            raise Decline("has no data")
        last: date = self.dates[length - 1].item()
        return self._during(slice(length), observations=self.observations.as_of(last))

    @property
    def _locations(self) -> tuple[str, ...]:
        return self.locations


def _interpolated(values: FloatArray) -> FloatArray:
    values = np.array(values)
    for series in np.atleast_2d(values):
        gap = np.isnan(series)
        if gap.any() and not gap.all():
            series[gap] = np.interp(np.flatnonzero(gap), np.flatnonzero(~gap), series[~gap])
    return values
