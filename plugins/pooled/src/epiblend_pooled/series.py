"""Weekly series on one scale for all locations, split into common and local movement."""

import warnings
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epiblend import DateArray, FloatArray

Mask: TypeAlias = NDArray[np.bool_]

_POWER = 0.2
_BUSY_WEEK = 90  # the percentile of a location's weeks that the scale maps to 0
_LARGEST_MOVE = 0.6  # a larger distance from the others' change counts as this much
_ORDINARY_MOVE = 0.1  # all locations may move this much in a week, however calm they were
_SHARED_SPIKE = 4  # in units of the typical changes of the last weeks
_SPIKE = 2.5  # in units of a location's noise
_ABSURD = 3  # beyond this many times that limit, the larger a jump, the less of it is believed


@dataclass(frozen=True)
class Weeks:
    """A signal in its own units. Arrays are [location, week]."""

    dates: DateArray
    values: FloatArray
    """Not negative, with gaps interpolated."""
    reported: Mask
    unit: float
    """What one count adds to a value; 0 for what is not counted."""
    monthly: bool = False
    """Whether months stand in for the weeks, here and in all that is built on them."""

    @property
    def days(self) -> float:
        return 365.2425 / 12 if self.monthly else 7

    @property
    def is_late(self) -> Mask:
        """Whether a week comes after the location's last report."""
        return ~np.logical_or.accumulate(self.reported[:, ::-1], axis=1)[:, ::-1]


@dataclass(frozen=True)
class Scale:
    """The Box-Cox transform of a value over that of the location's busy weeks.

    In a busy week a step of 0.1 is a change of 10%; in a quiet one it is a larger share.
    """

    reference: FloatArray
    """[location, 1]"""
    offset: FloatArray
    """[location, 1]"""

    @classmethod
    def of(cls, weeks: Weeks) -> Self:
        ordered = np.sort(np.where(weeks.reported, weeks.values, np.inf), axis=1)
        rank = (weeks.reported.sum(axis=1, keepdims=True) - 1) * _BUSY_WEEK / 100
        busy = np.take_along_axis(ordered, np.rint(rank).astype(int), axis=1)
        # A first wave after years of zeros must not leave the range that others have seen.
        busy = np.maximum(busy, weeks.values.max(axis=1, keepdims=True) / 5)
        offset = busy / 100 + weeks.unit / 2
        offset = np.where(offset > 0, offset, 1e-9)
        return cls(busy + offset, offset)

    def forward(self, values: FloatArray) -> FloatArray:
        return (((values + self.offset) / self.reference) ** _POWER - 1) / _POWER

    def inverse(self, scaled: FloatArray) -> FloatArray:
        return np.maximum(relative_size(scaled) * self.reference - self.offset, 0)

    def row(self, index: int | NDArray[np.intp]) -> "Scale":
        return Scale(self.reference[index], self.offset[index])


def relative_size(scaled: FloatArray) -> FloatArray:
    """A scaled value as a multiple of the reference."""
    return np.maximum(1 + _POWER * scaled, 0) ** (1 / _POWER)


def slope(scaled: FloatArray) -> FloatArray:
    """How far a scaled value moves when its logarithm moves by 1."""
    return 1 + _POWER * scaled


@dataclass(frozen=True)
class Series:
    """A scaled signal. Arrays are [location, week]; each week's depend on no later week's."""

    weeks: Weeks
    scale: Scale
    stretch: float
    scaled: FloatArray
    level: FloatArray
    """`scaled` without its spikes. A late location is moved along with the others."""
    noise: FloatArray
    """How far a location's changes have lately been from those of the others."""
    counting_noise: FloatArray
    """The standard deviation that comes from Poisson counts alone."""
    common_change: FloatArray
    """[week]"""

    @classmethod
    def of(cls, weeks: Weeks, spread: float | None = None) -> Self:
        """`spread` stretches the series, up to twofold, towards that standard deviation."""
        scale = Scale.of(weeks)
        scaled = scale.forward(weeks.values)
        counting_noise = (
            slope(scaled)
            * np.sqrt(weeks.unit * (weeks.values + weeks.unit / 4))
            / (weeks.values + scale.offset)
        )
        stretch = 1.0
        if spread and (actual := scaled[weeks.reported].std()) > 0:
            stretch = float(np.clip(spread / actual, 0.5, 2))
        scaled = scaled * stretch
        paired = follows_report(weeks.reported)
        change = np.where(paired, scaled - lagged(scaled), np.nan)
        typical = _without_shared_spikes(_typical_change(change), np.median(counting_noise, axis=0))
        surprise = np.nan_to_num(change - typical)
        noise = _noise(surprise, paired)
        limit = _SPIKE * np.maximum(lagged(noise), counting_noise)
        level = _without_spikes(scaled, typical, surprise, limit)
        common_change = _common_change(level, typical, paired / (noise**2 + 0.08**2))
        is_late = weeks.is_late
        following = _following(change, common_change)
        for week in np.flatnonzero(is_late[:, 1:].any(axis=0)) + 1:
            rows = is_late[:, week]
            level[rows, week] = level[rows, week - 1] + following[rows] * common_change[week]
        return cls(weeks, scale, stretch, scaled, level, noise, counting_noise, common_change)

    @property
    def dates(self) -> DateArray:
        return self.weeks.dates

    @property
    def reported(self) -> Mask:
        return self.weeks.reported

    @property
    def per_year(self) -> int:
        return 12 if self.weeks.monthly else 52

    @property
    def common_level(self) -> FloatArray:
        """[week]"""
        return self.level.mean(axis=0)

    def outcomes(self, ahead: int) -> FloatArray:
        """[location, week, ahead]: the change from `level` to later reports; NaN if unknown."""
        later = np.where(self.reported, self.scaled, np.nan)
        later = np.pad(later[:, 1:], [(0, 0), (0, ahead)], constant_values=np.nan)
        windows = np.lib.stride_tricks.sliding_window_view(later, ahead, axis=1)
        return windows - self.level[..., np.newaxis]


def lagged(values: FloatArray, weeks: int = 1) -> FloatArray:
    """The value that many weeks before, or the first one."""
    return values[..., np.maximum(np.arange(values.shape[-1]) - weeks, 0)]


def follows_report(reported: Mask) -> Mask:
    """Whether both a week and the one before it were reported."""
    return reported & np.pad(reported[:, :-1], [(0, 0), (1, 0)])


def fading_sum(values: FloatArray | Mask, memory: float) -> FloatArray:
    """The sum up to each week, with a week counting `memory` times as much as the next."""
    total = np.array(values, float)
    for week in range(1, total.shape[-1]):
        total[..., week] += memory * total[..., week - 1]
    return total


def _typical_change(change: FloatArray) -> FloatArray:
    """[week]: the median change. The week before has a vote, so that a lone location has a peer."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # weeks in which nobody reported
        before = lagged(np.nan_to_num(np.nanmedian(change, axis=0)))
    return np.nanmedian(np.vstack([change, before]), axis=0)


def _without_shared_spikes(median: FloatArray, counting_noise: FloatArray) -> FloatArray:
    """A change far beyond the last weeks' is a spike in all, as when a backlog is cleared."""
    sizes = np.abs(median)
    sizes[0] = _LARGEST_MOVE  # the first week has no change, and nothing is usual yet
    usual = fading_sum(sizes, 0.8) / fading_sum(np.ones(len(sizes)), 0.8)
    limit = _SHARED_SPIKE * lagged(usual + counting_noise / 2) + _ORDINARY_MOVE
    return median * (limit / np.maximum(np.abs(median), limit)) ** 4


def _noise(surprise: FloatArray, paired: Mask) -> FloatArray:
    sizes = np.minimum(np.abs(surprise), _LARGEST_MOVE)
    usual = 1.2 * np.median(sizes[paired]) if paired.any() else 0.12
    return (fading_sum(sizes, 0.9) + 2 * usual) / (fading_sum(paired, 0.9) + 2) + 0.008


def _without_spikes(
    scaled: FloatArray, typical: FloatArray, surprise: FloatArray, limit: FloatArray
) -> FloatArray:
    """Hold back a jump beyond `limit` until the next week confirms it."""
    level = scaled.copy()
    for week in range(1, level.shape[1]):
        from_level = scaled[:, week] - level[:, week - 1] - typical[week]
        # Neither the return from a spike nor a second week at a new height is a jump.
        jump = np.clip(
            from_level, np.minimum(surprise[:, week], 0), np.maximum(surprise[:, week], 0)
        )
        size = np.maximum(np.abs(jump) / limit[:, week], 1)
        level[:, week] -= jump * (1 - np.minimum(1, _ABSURD / size) / size)
    return level


def _following(change: FloatArray, common_change: FloatArray) -> FloatArray:
    """[location]: the share of the common change that it can be relied on to follow."""
    local, common = np.nan_to_num(change), np.where(np.isnan(change), 0, common_change)
    sizes = np.sqrt((local**2).sum(axis=1) * (common**2).sum(axis=1))
    return np.clip((local * common).sum(axis=1) / np.where(sizes > 0, sizes, 1), 0, 1)


def _common_change(level: FloatArray, typical: FloatArray, precision: FloatArray) -> FloatArray:
    change = np.clip(level - lagged(level), typical - _LARGEST_MOVE, typical + _LARGEST_MOVE)
    return (precision * change).sum(axis=0) / np.maximum(precision.sum(axis=0), 1e-9)
