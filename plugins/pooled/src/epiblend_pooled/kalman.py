"""Growth rates by Kalman filters: a state-space form of the renewal equation, its noise unknown.

    log incidence   x[t] = x[t-1] + r[t]
    growth rate     r[t] = persistence * r[t-1] / (1 + slowing * |r[t-1]|) + shock
    report          log y[t] = x[t] + counting noise + reporting noise

By the renewal equation r is about log R over the generation time. A filter runs for each size of
the shocks and the noises, and the data weighs the filters.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from epiblend import FloatArray
from epiblend_pooled.series import Series, slope

_MEMORY = 0.99  # of a location's mean level
_FIRST_GROWTH = 0.12  # its standard deviation
_FORGETTING = 0.9  # of the evidence for a filter: an epidemic's noise changes as it goes
_TAIL = 5  # degrees of freedom of the noise
_OFFSET = 0.2  # counts, added before the logarithm

# Each with its prior weight.
_SHOCKS = (0.65, 1.0, 0.65)
_REPORTING = {0.02: 0.65, 0.05: 1.0, 0.15: 1.0, 0.42: 0.65}  # standard deviations
_COUNTING = {0.3: 1.0, 1.3: 1.0}  # the variance over the mean
_PRIOR = np.log(list(product(_SHOCKS, _REPORTING.values(), _COUNTING.values()))).sum(1)


class Dynamics(NamedTuple):
    """How the growth rate moves from one week to the next."""

    persistence: float
    slowing: float
    """The faster the growth or the decline, the less of it lasts."""
    shocks: tuple[float, float, float]
    """The standard deviations to choose from."""
    unsteadiness: float
    """The shock's variance grows by this share of the squared growth rate."""


FADING = Dynamics(persistence=0.85, slowing=0.75, shocks=(0.035, 0.08, 0.17), unsteadiness=0.1)
STEADY = Dynamics(persistence=1.0, slowing=0.0, shocks=(0.005, 0.025, 0.125), unsteadiness=0.0)


class State(NamedTuple):
    """Each is [filter, location] while filtering, and then [location, week]."""

    level: FloatArray
    growth: FloatArray
    mean: FloatArray
    weeks: FloatArray
    """How many weeks `mean` rests on."""
    level_variance: FloatArray
    covariance: FloatArray
    growth_variance: FloatArray
    shock: FloatArray
    noise: FloatArray
    scatter: FloatArray

    def advanced(self, dynamics: Dynamics) -> Self:
        """A week later, before its report."""
        kept = dynamics.persistence / (1 + dynamics.slowing * np.abs(self.growth))
        growth = kept * self.growth
        shock = self.shock**2 + dynamics.unsteadiness * self.growth**2
        variance = kept**2 * self.growth_variance + shock
        carried = kept * self.covariance
        weeks = _MEMORY * self.weeks + 1
        return self._replace(
            level=self.level + growth,
            growth=growth,
            mean=self.mean + (self.level + growth - self.mean) / weeks,
            weeks=weeks,
            level_variance=self.level_variance + 2 * carried + variance,
            covariance=carried + variance,
            growth_variance=variance,
        )

    def report_variance(self, level: FloatArray, unit: float | FloatArray) -> FloatArray:
        """Of the logarithm of a report, around a true `level`."""
        return self.noise**2 + self.scatter * np.minimum(unit * np.exp(-level), 1 / _OFFSET)

    def updated(self, report: FloatArray, unit: FloatArray) -> tuple[Self, FloatArray]:
        """With a report taken in, and the report's log likelihood."""
        miss = report - self.level
        noise = self.report_variance(self.level + miss / 2, unit)
        surprise = miss**2 / (self.level_variance + noise)
        fit = np.log(self.level_variance + noise) + (_TAIL + 1) * np.log1p(surprise / _TAIL)
        # An outlier counts as a noisier report.
        total = self.level_variance + noise * np.maximum((_TAIL + surprise) / (_TAIL + 1), 1)
        to_level, to_growth = self.level_variance / total, self.covariance / total
        return self._replace(
            level=self.level + to_level * miss,
            growth=self.growth + to_growth * miss,
            mean=self.mean + to_level * miss / self.weeks,
            level_variance=self.level_variance * (1 - to_level),
            covariance=self.covariance * (1 - to_level),
            growth_variance=self.growth_variance - to_growth * self.covariance,
        ), -fit / 2


@dataclass(frozen=True)
class Growth:
    """The filters' weighted account of each week, from the reports up to it."""

    state: State
    unit: FloatArray
    """[location, 1]: one count, or what stands for it in a rate."""
    reports: FloatArray
    """[location, week], as logarithms."""
    dynamics: Dynamics

    @classmethod
    def of(cls, series: Series, dynamics: Dynamics = FADING) -> Self:
        weeks = series.weeks
        values = series.scale.inverse(series.level / series.stretch)  # without its spikes
        mean = (values * weeks.reported).sum(axis=1) / weeks.reported.sum(axis=1)
        unit = np.full(len(mean), weeks.unit) if weeks.unit else np.maximum(mean / 50, 1e-300)
        reports = np.log(values + _OFFSET * unit[:, np.newaxis])
        start, one = reports[:, 0], np.ones((len(_PRIOR), len(unit)))
        sizes = np.array(list(product(dynamics.shocks, _REPORTING, _COUNTING))).T[..., np.newaxis]
        first = State(*np.broadcast_arrays(start, 0, start, one, 0, 0, 0, *sizes))
        filters = np.array(
            first._replace(
                level_variance=first.report_variance(start, unit),
                growth_variance=one * _FIRST_GROWTH**2,
            )
        )
        evidence = np.zeros(one.shape)
        states = np.repeat(filters.mean(axis=1)[..., np.newaxis], len(weeks.dates), axis=2)
        has_begun = np.logical_or.accumulate(weeks.reported, axis=1)
        is_gap = has_begun & ~weeks.reported & ~weeks.is_late
        for week in range(1, len(weeks.dates)):
            rows = np.flatnonzero(weeks.reported[:, week] & has_begun[:, week - 1])
            states[:, :, week] = states[:, :, week - 1]
            if len(gaps := np.flatnonzero(is_gap[:, week])):
                filters[..., gaps] = State(*filters[..., gaps]).advanced(dynamics)
            if not len(rows):
                continue
            expected = State(*filters[..., rows]).advanced(dynamics)
            state, fit = expected.updated(reports[rows, week], unit[rows])
            filters[..., rows] = stacked = np.array(state)
            evidence[:, rows] = _FORGETTING * evidence[:, rows] + fit
            weights = evidence[:, rows] + _PRIOR[:, np.newaxis]
            weights = np.exp(weights - weights.max(axis=0))
            states[:, rows, week] = np.einsum("sfl,fl->sl", stacked, weights / weights.sum(axis=0))
        return cls(State(*states), unit[:, np.newaxis], reports, dynamics)

    def logarithms(
        self, row: NDArray[np.intp], week: NDArray[np.intp], ahead: int
    ) -> tuple[FloatArray, FloatArray]:
        """[cell, ahead]: the median logarithm of coming reports, and its standard deviation."""
        state, unit = State(*(part[row, week] for part in self.state)), self.unit[row, 0]
        levels, variances = np.empty((2, len(row), ahead))
        for step in range(ahead):
            state = state.advanced(self.dynamics)
            levels[:, step] = state.level
            variances[:, step] = state.level_variance + state.report_variance(state.level, unit)
        return levels, np.sqrt(variances)

    def projection(
        self, series: Series, row: NDArray[np.intp], week: NDArray[np.intp], shifts: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """[cell, ahead] on the series' scale: the median change, and its standard deviation.

        `shifts` moves the median by so many standard deviations.
        """
        levels, deviations = self.logarithms(row, week, shifts.shape[1])
        levels += shifts * deviations
        scale = series.scale.row(row)
        scaled = scale.forward(np.maximum(np.exp(levels) - _OFFSET * self.unit[row], 0))
        # A late location has moved along with the others since its last report.
        last = np.maximum.accumulate(series.reported * np.arange(len(series.dates)), axis=1)
        start = series.level[row, last[row, week], np.newaxis]
        return series.stretch * scaled - start, series.stretch * slope(scaled) * deviations
