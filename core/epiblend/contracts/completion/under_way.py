"""What the days so far say about a week or month that has not ended."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from epiblend.contracts.arrays import DateArray, FloatArray
from epiblend.contracts.completion.chain_ladder import updated
from epiblend.contracts.completion.shares import Shares, Units
from epiblend.contracts.observations import Observations
from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import shifted
from epiblend.errors import log

_PERIODS_COMPARED = 12
_HALF_LIFE = 5


@dataclass(frozen=True)
class UnderWay:
    """Arrays are [location]."""

    so_far: FloatArray
    """The days' total, or the mean of a census or a rate. NaN without a day."""
    shares: Shares
    adds_up: bool
    may_be_short: bool
    """A line list without dates of report lacks an unknown part of its last days."""

    @classmethod
    def of(
        cls, daily: Signal, locations: tuple[str, ...], ends: DateArray, settled: FloatArray
    ) -> Self | None:
        """`settled` is [location, end], for the whole periods. None if no day follows them."""
        days = np.arange(1, (daily.dates[-1] - ends[-1]).astype(int) + 1)
        if not len(days) or len(ends) < 3:
            return None
        adds_up = daily.kind in ("incident", "cumulative")

        def after(end: np.datetime64) -> FloatArray:
            """[location, day]: as they were known equally long after that period's end."""
            day = daily.versions[-1] - (ends[-1] - end) if len(daily.versions) else None
            then = daily if day is None else daily.as_of(day.item())
            values = then.at(locations, end + np.arange(len(days) + 1))
            return np.diff(values) if daily.kind == "cumulative" else values[:, 1:]

        has_day = ~np.isnan(after(ends[-1]))

        def total(end: np.datetime64) -> FloatArray:
            divisor = np.where(has_day.any(axis=1), 1 if adds_up else has_day.sum(axis=1), np.nan)
            return np.where(has_day, after(end), 0).sum(axis=1) / divisor

        back = np.arange(1, min(_PERIODS_COMPARED + 1, len(ends)))
        reports = np.array([total(ends[-1 - periods]) for periods in back])
        outcomes = settled[:, -back].T
        units = Units.of(settled, daily.kind)
        weights = 0.5 ** ((back - 1) / _HALF_LIFE)
        shares = Shares.learn(reports, outcomes, np.zeros(outcomes.shape), weights, units)
        has_precedent = (~np.isnan(reports + outcomes)).any()
        so_far = np.where(has_precedent, total(ends[-1]), np.nan)
        return cls(so_far, shares, adds_up, daily.tallied and not len(daily.versions))

    def updated(self, row: int, median: float, sd: float) -> tuple[float, float]:
        """A forecast of the period, given its days so far."""
        expected, variance = np.full((2, len(self.so_far)), [[median], [sd**2]])
        variance = np.maximum(variance, self.shares.units.small**2)
        means, sds = updated(expected, variance, self.so_far, self.shares)
        if not self.so_far[row] >= 0 or (self.may_be_short and means[row] < median):
            return median, sd
        return float(means[row]), float(sds[row])


def without_periods_under_way(observations: Observations) -> Observations:
    """A week or month that had not ended when it was reported counts as missing until it has."""
    signals = [_whole_periods(signal) for signal in observations.signals.values()]
    if all(new is old for new, old in zip(signals, observations.signals.values(), strict=True)):
        return observations
    facts, since = observations.facts, observations.known_since
    return Observations(signals, facts, since, columns=observations.columns)


def _whole_periods(signal: Signal) -> Signal:
    if signal.vintages is None:
        # Later dates than that are planned or simulated values, not reports.
        today, last = np.datetime64(date.today()), signal.dates[-1:]
        is_open = (signal.dates > today) & (shifted(last, signal.step, -1) < today).all()
        if not (unfinished := is_open & ~np.isnan(signal.values)).any():
            return signal
        _warn(signal, signal.dates[-1], f"today, {today}")
        return replace(signal, values=np.where(unfinished, np.nan, signal.values))
    first = np.searchsorted(signal.dates, signal.versions, "right")
    early = [n for n, start in enumerate(first) if (~np.isnan(signal.vintages[n, :, start:])).any()]
    if not early:
        return signal
    vintages = signal.vintages.copy()
    for number in early:
        vintages[number, :, first[number] :] = np.nan
    _warn(signal, signal.dates[first[early[-1]]], f"in its version of {signal.versions[early[-1]]}")
    return replace(signal, values=vintages[-1], vintages=vintages)


def _warn(signal: Signal, end: np.datetime64, when: str) -> None:
    log.warning(
        "'%s' has a value for the %s to %s, which had not ended %s. Such values are left out.",
        *(signal.name, signal.step, end, when),
    )
