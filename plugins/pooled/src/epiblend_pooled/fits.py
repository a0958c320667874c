"""From predicted weekly changes to each location's quantiles and sample paths."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epiblend import Decline, Fit, FloatArray
from epiblend_pooled.preparation import Prepared
from epiblend_pooled.weekdays import Weekdays

SCORES = np.linspace(-3.5, 3.5, 29)
"""The models give their quantiles at these standard normal scores."""
ERROR_GROWTH = 0.7
"""Errors grow with this power of the horizon."""

_MEDIAN = len(SCORES) // 2
_SHARE_OF_LEVEL = 0.7
_LONGEST_DRIFT = 8  # weeks; by then a series may be anywhere in its range


def student(freedom: float) -> FloatArray:
    """Student's t at the levels of `SCORES`."""
    from scipy.special import ndtr, stdtrit

    return stdtrit(freedom, ndtr(SCORES))


@dataclass(frozen=True, eq=False)
class LocationFits(Mapping[str, Fit | Decline]):
    """Builds each fit on demand: the paths of thousands of locations would fill the memory."""

    locations: tuple[str, ...]
    data: Prepared
    changes: FloatArray
    """[location, week ahead, score]"""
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

        panel = self.data.panel
        scale = self.data.examples.target.scale.row(row)
        centre, errors = self._centre_and_errors(row)
        days = Weekdays.of(panel, row, scale, self._is_whole)
        skipped = 1 - (1 - days.skipped) * (1 - self.data.zero_chance[row])

        if days.dispersion is not None:
            return self._sparse_fit(
                row, centre, errors, days.factors * (1 - skipped), days.dispersion
            )

        def values(errors: FloatArray, chance: FloatArray) -> FloatArray:
            """[any, step]. `chance` is uniform, and decides whether a day is skipped."""
            reported = scale.inverse(centre + errors) * days.factors
            reported = np.rint(reported) if self._is_whole else reported
            return panel.clip(reported * (chance >= skipped))

        def quantiles(levels: FloatArray) -> FloatArray:
            """[step, level]"""
            chance = levels[:, np.newaxis]
            scores = ndtri(np.maximum(chance - skipped, 0) / (1 - skipped))
            ordered = values(_at_scores(_widened(errors, days.noise), scores), chance)
            return np.maximum.accumulate(ordered.T, axis=1)

        rng = np.random.default_rng([self.seed, row])
        scores, noise = rng.standard_normal((2, panel.samples, panel.ahead))
        drawn = _at_scores(errors, scores @ self._mixing.T) + days.noise * noise
        return Fit(
            point=quantiles(np.array([0.5]))[:, 0],
            quantiles=quantiles(panel.levels),
            paths=values(drawn, rng.random(drawn.shape)),
            parameters=self.data.parameters,
            notes=self.data.notes,
        )

    def _sparse_fit(
        self,
        row: int,
        centre: FloatArray,
        errors: FloatArray,
        factors: FloatArray,
        dispersion: float,
    ) -> Fit:
        """A few counts a day scatter far more than their week's mean: draw each one."""
        panel, rng = self.data.panel, np.random.default_rng([self.seed, row])
        scores = rng.standard_normal((panel.samples, panel.ahead)) @ self._mixing.T
        # The errors of a week's mean already hold some of the days' scatter.
        drawn = centre + _SHARE_OF_LEVEL * _at_scores(errors, scores)
        means = self.data.examples.target.scale.row(row).inverse(drawn) * factors
        paths = panel.clip(rng.poisson(rng.gamma(1 / dispersion, dispersion * means)))
        quantiles = np.quantile(paths, [0.5, *panel.levels], axis=0, method="inverted_cdf")
        return Fit(
            point=quantiles[0],
            quantiles=quantiles[1:].T,
            paths=paths,
            parameters=self.data.parameters,
            notes=self.data.notes,
        )

    def _centre_and_errors(self, row: int) -> tuple[FloatArray, FloatArray]:
        """The scaled median, [step], and the distances from it, [step, score]."""
        series, changes, weeks = self.data.examples.target, self.changes[row], self.data.weeks_ahead
        trained = np.arange(len(changes) + 1)
        centre = series.level[row, -1] + np.interp(weeks, trained, [0, *changes[:, _MEDIAN]])
        last = np.flatnonzero(series.reported[row])[-1]
        late = len(series.dates) - 1 - last
        # Errors are those of the nearest trained horizon, scaled to the time ahead.
        nearest = np.clip(np.rint(weeks).astype(int), 1, len(changes))
        trained_errors = changes - changes[:, [_MEDIAN]]
        errors = trained_errors[nearest - 1] * (weeks / nearest)[:, np.newaxis] ** ERROR_GROWTH
        if late:
            errors = _after_silence(errors, trained_errors, weeks, late)
        spike = series.scaled[row, last] - series.level[row, last]
        errors = _widened(errors, 0.4 * spike)
        least = 0.7 * series.counting_noise[row, last] * np.abs(SCORES)
        return centre, np.sign(SCORES) * np.maximum(np.abs(errors), least)

    @property
    def _is_whole(self) -> bool:
        """The quantiles of a count are whole numbers too."""
        return self.data.examples.target.weeks.unit > 0

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {location: row for row, location in enumerate(self.data.panel.locations)}

    @cached_property
    def _mixing(self) -> FloatArray:
        """Turns independent scores into those of a path: fractional Brownian motion."""
        time = self.data.weeks_ahead
        variance = time ** (2 * ERROR_GROWTH)
        apart = np.abs(time[:, np.newaxis] - time) ** (2 * ERROR_GROWTH)
        covariance = (variance[:, np.newaxis] + variance - apart) / 2
        correlation = covariance / np.sqrt(np.outer(variance, variance))
        return np.asarray(np.linalg.cholesky(correlation), float)


def _after_silence(
    errors: FloatArray, trained: FloatArray, weeks: FloatArray, late: int
) -> FloatArray:
    """Add the drift of the weeks without a report. A report's own noise does not grow with time."""
    power = 2 * ERROR_GROWTH
    drift = np.maximum(trained[-1] ** 2 - trained[0] ** 2, 0) / (len(trained) ** power - 1)
    added = np.outer((weeks + min(late, _LONGEST_DRIFT)) ** power - weeks**power, drift)
    return np.sign(SCORES) * np.maximum.accumulate(np.sqrt(errors**2 + added))


def _widened(errors: FloatArray, deviation: float) -> FloatArray:
    """Add an independent normal error."""
    return np.sign(SCORES) * np.hypot(errors, deviation * SCORES)


def _at_scores(errors: FloatArray, scores: FloatArray) -> FloatArray:
    """[any, step], from errors [step, score] and scores [any, step]."""
    return np.column_stack(
        [np.interp(wanted, SCORES, known) for wanted, known in zip(scores.T, errors, strict=True)]
    )
