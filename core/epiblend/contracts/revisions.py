"""How far the newest reports are likely to be revised, judging by earlier versions."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from epiblend.contracts.arrays import DAY, DateArray, FloatArray, Record, read_only
from epiblend.contracts.signal import Signal

_OPEN_WEEKS = 4  # older reports count as settled
_WEEKS_COMPARED = 12
_MEMORY = 0.85  # the weight of a week relative to the next one
_SHRINKAGE = 3.0  # what all locations together count for, in weeks of a location's own record
_TELLING_COUNT = 20  # a revision of a count this small has half the weight
_LARGEST = 0.7  # on the log scale: a report that halves or doubles was a fault, not a habit


@dataclass(frozen=True, kw_only=True, eq=False)
class Revisions(Record):
    """The expected revisions of a signal's last dates."""

    locations: tuple[str, ...]
    dates: DateArray
    growth: FloatArray
    """[location, date]: the logarithm of the settled value over the reported one."""
    doubt: FloatArray
    """[location, date]: the standard deviation of that logarithm."""

    def __post_init__(self) -> None:
        self._set(
            dates=read_only(self.dates, DAY),
            growth=read_only(self.growth),
            doubt=read_only(self.doubt),
        )

    @classmethod
    def of(cls, signal: Signal) -> Self | None:
        """Learn from what became of equally fresh reports. None without earlier versions."""
        if signal.vintages is None or signal.kind == "cumulative":
            return None
        changes, weights = _past_revisions(signal, signal.vintages)
        if not weights.any():
            return None
        usual = np.clip(_weighted_median(changes, weights), -_LARGEST, _LARGEST)
        evidence = weights.sum(axis=0)
        growth = _shrunken(usual, evidence)
        misses = np.minimum(np.abs(changes - growth), _LARGEST)
        mean_miss = (weights * misses).sum(axis=0) / np.where(evidence > 0, evidence, 1)
        return cls(
            locations=signal.locations,
            dates=signal.dates[-growth.shape[1] :],
            growth=growth,
            doubt=np.sqrt(np.pi / 2) * _shrunken(mean_miss, evidence),
        )

    def at(self, locations: tuple[str, ...], dates: DateArray) -> tuple[FloatArray, FloatArray]:
        """`growth` and `doubt` for any locations and dates; 0 where no revision is expected."""
        index = {location: row for row, location in enumerate(self.locations)}
        rows = np.array([index.get(location, -1) for location in locations], int)
        is_open = np.isin(dates, self.dates)
        columns = np.searchsorted(self.dates, dates[is_open])
        growth, doubt = np.zeros((2, len(locations), len(dates)))
        growth[np.ix_(rows >= 0, is_open)] = self.growth[np.ix_(rows[rows >= 0], columns)]
        doubt[np.ix_(rows >= 0, is_open)] = self.doubt[np.ix_(rows[rows >= 0], columns)]
        return growth, doubt


def _past_revisions(signal: Signal, vintages: FloatArray) -> tuple[FloatArray, FloatArray]:
    """[week, location, date]: the log change since that many weeks ago, and its weight.

    Going back by whole weeks compares reports of the same age, made on the same weekday. Monthly
    data goes back by months, with a few days to spare for their lengths.
    """
    per_week = max(7 // signal.days, 1)
    length = len(signal.dates)
    columns = np.arange(max(length - _OPEN_WEEKS * per_week, 0), length)
    changes, weights = np.zeros((2, _WEEKS_COMPARED, len(signal.locations), len(columns)))
    unit = _unit(signal)
    for back in range(1, _WEEKS_COMPARED + 1):
        days = round(30.44 * back) - 5 if signal.step == "month" else 7 * back
        version = np.searchsorted(signal.versions, signal.versions[-1] - days, "right") - 1
        if version < 0:
            break
        earlier = columns - back * per_week
        then = vintages[version][:, np.maximum(earlier, 0)]
        now = signal.values[:, np.maximum(earlier, 0)]
        usable = (earlier >= 0) & (then >= 0) & (now >= 0)
        then, now = np.where(usable, then, 0), np.where(usable, now, 0)
        changes[back - 1] = np.log((now + unit) / (then + unit))
        weights[back - 1] = _MEMORY ** (back - 1) * now / (now + _TELLING_COUNT * unit)
    return changes, weights


def _unit(signal: Signal) -> FloatArray | float:
    """One count, or what stands for it in a rate."""
    if signal.kind != "rate":
        return 1.0
    typical = np.fmax(signal.values, 0).mean(axis=1, keepdims=True)
    return np.where(typical > 0, typical / 100, 1.0)


def _weighted_median(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Along the first axis."""
    order = np.argsort(values, axis=0, kind="stable")
    passed = np.take_along_axis(weights, order, axis=0).cumsum(axis=0)
    middle = (passed >= passed[-1] / 2).argmax(axis=0, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, axis=0), axis=0)[0]


def _shrunken(local: FloatArray, evidence: FloatArray) -> FloatArray:
    """[location, date], drawn towards the mean of all locations, and that towards 0."""
    common = (local * evidence).sum(axis=0) / (evidence.sum(axis=0) + _SHRINKAGE / 3)
    return (local * evidence + common * _SHRINKAGE) / (evidence + _SHRINKAGE)
