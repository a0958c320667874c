"""Intervals from a model's own past errors, in the manner of split conformal prediction."""

from functools import cache
from statistics import NormalDist

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, Hindcast, History, IntervalMethod, PowerScale

_FEWEST_ERRORS = 4


class Conformal(IntervalMethod):
    """Ranks the errors that the model made at earlier dates, horizon by horizon."""

    name = "conformal"

    origins: int = Field(
        default=40, ge=_FEWEST_ERRORS, le=10_000, description="How many earlier dates to refit at."
    )
    power: float = Field(default=0.25, gt=0, le=1, description="Errors are taken on this power.")

    def spread(self, fit: Fit, history: History, hindcast: Hindcast) -> Fit:
        assert fit.point is not None
        scale = PowerScale.of(history, self.power)
        errors = self._errors(history, hindcast, scale)
        sizes = _error_sizes(errors)
        centre = scale.forward(fit.point)

        def values_at(scores: FloatArray) -> FloatArray:
            """[any, ahead], from standard normal scores of that shape."""
            offsets = [_error_at(scores[:, step], size) for step, size in enumerate(sizes)]
            return history.clip(scale.inverse(centre + np.column_stack(offsets)))

        scores = np.array([NormalDist().inv_cdf(level) for level in history.levels])
        quantiles = values_at(np.tile(scores[:, np.newaxis], history.ahead)).T
        return Fit(
            quantiles=np.maximum.accumulate(quantiles, axis=1),
            paths=values_at(_correlated_scores(errors, history)),
        )

    def planned_hindcasts(self, history: History) -> range:
        length = len(history.values)
        # Neighbouring days err alike, so long daily histories are visited every third day.
        stride = 3 if history.step == "day" and length > 3 * self.origins else 1
        # The calendar picks those days, so that the next round can reuse them.
        first = 1 + (int(history.dates[-1].astype(int)) - 1) % stride
        return range(first, length, stride)[: self.origins + (history.ahead - 1) // stride]

    def _errors(self, history: History, hindcast: Hindcast, scale: PowerScale) -> FloatArray:
        """[origin, ahead], NaN where the outcome is not known or the model declined."""
        origins, ahead = self.planned_hindcasts(history), history.ahead
        outcomes = np.concatenate([scale.forward(history.values), np.full(ahead, np.nan)])
        firsts = len(history.values) - np.array(origins, int)
        points = np.reshape([hindcast(back) for back in origins], (len(origins), ahead))
        return outcomes[firsts[:, np.newaxis] + np.arange(ahead)] - scale.forward(points)


def _error_sizes(errors: FloatArray) -> list[FloatArray]:
    """The sorted absolute errors of each horizon."""
    sizes: list[FloatArray] = []
    for step, column in enumerate(np.abs(errors.T)):
        known = np.sort(column[np.isfinite(column)])
        if len(known) >= _FEWEST_ERRORS:
            sizes.append(known)
        elif sizes:  # too far ahead for a short history: errors grow with the horizon
            sizes.append(sizes[-1] * (step + 1) / step)
        else:
            raise Decline(f"needs {_FEWEST_ERRORS} past errors, and so a longer history")
    return sizes


@cache
def _rank_scores(count: int) -> FloatArray:
    """The k-th smallest of n errors bounds a new one with probability k / (n + 1)."""
    ranks = np.arange(count + 1) / (count + 1)
    return np.array([NormalDist().inv_cdf(0.5 + rank / 2) for rank in ranks])


def _error_at(scores: FloatArray, sizes: FloatArray) -> FloatArray:
    """Symmetric errors at normal scores, with a normal tail beyond the largest one seen."""
    knots = _rank_scores(len(sizes))
    within = np.interp(np.abs(scores), knots, np.concatenate([[0.0], sizes]))
    return np.sign(scores) * within * np.maximum(np.abs(scores) / knots[-1], 1)


def _correlated_scores(errors: FloatArray, history: History) -> FloatArray:
    """[sample, ahead] normal scores that move together across horizons as the errors did."""
    known = np.where(np.isfinite(errors), errors, 0.0)
    complete = np.isfinite(errors).all(axis=1)
    if complete.sum() >= _FEWEST_ERRORS:
        known = known[complete]
    norm = np.linalg.norm(known, axis=0)
    draws = history.rng.standard_normal((history.samples, len(known)))
    scores = draws @ (known / np.where(norm > 0, norm, 1))
    for step in np.flatnonzero(norm == 0):
        scores[:, step] = scores[:, step - 1] if step else draws[:, 0]
    return scores
