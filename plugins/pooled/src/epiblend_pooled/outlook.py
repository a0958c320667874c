"""From predicted weekly changes to each location's quantiles and sample paths."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiblend import Decline, Fit, FloatArray, Panel
from epiblend_pooled.series import Scale, Series, slope

SCORES = np.linspace(-3.5, 3.5, 29)
"""The models give their quantiles at these standard normal scores."""
GROWTH = 0.7
"""Errors grow with this power of the horizon."""

_MEDIAN = len(SCORES) // 2
_WEEKDAY_WEEKS = 8


def student(freedom: float) -> FloatArray:
    """Student's t at the levels of `SCORES`."""
    from scipy.special import ndtr, stdtrit

    return stdtrit(freedom, ndtr(SCORES))


@dataclass(frozen=True, eq=False)
class Outlook(Mapping[str, Fit | Decline]):
    """Builds each fit on demand: the paths of thousands of locations would fill the memory."""

    locations: tuple[str, ...]
    panel: Panel
    """Of those locations that have data."""
    series: Series
    changes: FloatArray
    """[location, week ahead, score]"""
    doubt: FloatArray
    """[location]: the standard deviation of the last report's logarithm."""
    parameters: Mapping[str, float]
    seed: int

    def __iter__(self) -> Iterator[str]:
        return iter(self.locations)

    def __len__(self) -> int:
        return len(self.locations)

    def __getitem__(self, location: str) -> Fit | Decline:
        if location in self._rows:
            return self._fit(self._rows[location])
        if location in self.locations:
            return Decline("has no data")
        raise KeyError(location)

    def _fit(self, row: int) -> Fit:
        from scipy.special import ndtri

        panel = self.panel
        scale = self.series.scale.row(row)
        centre, errors = self._course(row)
        factors, daily_noise = _weekdays(panel, row, scale)

        def values(errors: FloatArray) -> FloatArray:
            """[any, step]"""
            return panel.clip(scale.inverse(centre + errors) * factors)

        levels = np.tile(ndtri(panel.levels)[:, np.newaxis], panel.ahead)
        quantiles = values(_at_scores(_widened(errors, daily_noise), levels)).T
        rng = np.random.default_rng([self.seed, row])
        draws, days = rng.standard_normal((2, panel.samples, panel.ahead))
        return Fit(
            point=values(np.zeros(panel.ahead)),
            quantiles=np.maximum.accumulate(quantiles, axis=1),
            paths=values(_at_scores(errors, draws @ self._mixing.T) + daily_noise * days),
            parameters=self.parameters,
        )

    def _course(self, row: int) -> tuple[FloatArray, FloatArray]:
        """The scaled median, [step], and the distances from it, [step, score]."""
        series, changes, weeks = self.series, self.changes[row], self._weeks_ahead
        trained = np.arange(len(changes) + 1)
        centre = series.level[row, -1] + np.interp(weeks, trained, [0, *changes[:, _MEDIAN]])
        last = np.flatnonzero(series.reported[row])[-1]
        late = len(series.dates) - 1 - last
        # Errors are those of the nearest trained horizon, scaled to the time since the last report.
        nearest = np.clip(np.rint(weeks).astype(int), 1, len(changes))
        errors = (changes - changes[:, [_MEDIAN]])[nearest - 1]
        errors = errors * ((weeks + late) / nearest)[:, np.newaxis] ** GROWTH
        spike = series.scaled[row, last] - series.level[row, last]
        revision = self.doubt[row] * slope(series.level[row, last])
        errors = _widened(errors, np.hypot(0.8 * revision, 0.4 * spike))
        least = 0.7 * series.counting_noise[row, last] * np.abs(SCORES)
        return centre, np.sign(SCORES) * np.maximum(np.abs(errors), least)

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {location: row for row, location in enumerate(self.panel.locations)}

    @cached_property
    def _weeks_ahead(self) -> FloatArray:
        return weeks_ahead(self.panel)

    @cached_property
    def _mixing(self) -> FloatArray:
        """Turns independent scores into those of a path: fractional Brownian motion."""
        time = self._weeks_ahead
        variance = time ** (2 * GROWTH)
        apart = np.abs(time[:, np.newaxis] - time) ** (2 * GROWTH)
        covariance = (variance[:, np.newaxis] + variance - apart) / 2
        return np.linalg.cholesky(covariance / np.sqrt(np.outer(variance, variance)))


def weeks_ahead(panel: Panel) -> FloatArray:
    """[step]. A week's mean stands for its middle day."""
    steps = np.arange(1.0, panel.ahead + 1)
    return steps if panel.step == "week" else (steps + 3) / 7


def _widened(errors: FloatArray, deviation: float) -> FloatArray:
    """Add an independent normal error."""
    return np.sign(SCORES) * np.hypot(errors, deviation * SCORES)


def _at_scores(errors: FloatArray, scores: FloatArray) -> FloatArray:
    """[any, step], from errors [step, score] and scores [any, step]."""
    return np.column_stack(
        [np.interp(wanted, SCORES, known) for wanted, known in zip(scores.T, errors, strict=True)]
    )


def _weekdays(panel: Panel, row: int, scale: Scale) -> tuple[FloatArray, float]:
    """Each coming day's usual multiple of its week's mean, and the scaled noise beyond that."""
    if panel.step == "week":
        return np.ones(panel.ahead), 0.0
    days = np.maximum(panel.values[row, -7 * _WEEKDAY_WEEKS :], 0)
    weeks = np.pad(days, (-len(days) % 7, 0), constant_values=np.nan).reshape(-1, 7)
    weeks = weeks[np.nansum(weeks, axis=1) > 0]
    if not len(weeks):
        return np.ones(panel.ahead), 0.0
    means = np.nanmean(weeks, axis=1, keepdims=True)
    # Growth within a week is no effect of the weekday.
    growth = np.gradient(np.log(means), axis=0) if len(means) > 1 else np.zeros((1, 1))
    expected = means * np.exp(np.clip(growth, -1, 1) * np.arange(-3, 4) / 7)
    seen = ~np.isnan(weeks)
    prior = means.mean() / 2 + 10 * (panel.kind != "rate")  # few counts show no pattern
    factors = (np.nansum(weeks, axis=0) + prior) / ((expected * seen).sum(axis=0) + prior)
    factors /= factors.mean()
    misses = np.abs(scale.forward(weeks / factors) - scale.forward(expected))
    noise = np.average(misses[seen], weights=(factors * seen)[seen])
    return factors[np.arange(panel.ahead) % 7], 1.4 * float(noise)
