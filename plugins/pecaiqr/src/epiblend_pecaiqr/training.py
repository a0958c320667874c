"""Least squares on cumulative deaths, and the three ways to train of section 3.1."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from epiblend import FloatArray
from epiblend_pecaiqr.unknowns import DEAD, LIMIT, QUARANTINED, RATES, guesses, rates_of, state_of

_NUDGE = 1e-6
_TOLERANCE = 3e-3
_MOST_ITERATIONS = 40
_DAMPINGS = np.geomspace(100, 1e-4, 9)
_LONGEST_STEP = 2
_LEAST_WEIGHT = 0.05


@dataclass(frozen=True, eq=False)
class Outbreak:
    """One location's training data. Day 0 is the eve of the first day."""

    deaths: FloatArray
    """[day]: cumulative, from day 0."""
    active: FloatArray
    """[day]: active cases, NaN where unknown."""
    population: float

    @property
    def days(self) -> int:
        return len(self.deaths) - 1

    def between(self, first: int, last: int) -> Self:
        span = slice(first, last + 1)
        return replace(self, deaths=self.deaths[span], active=self.active[span])

    def guesses(self) -> FloatArray:
        days = min(7, self.days)
        first_days, in_all = np.maximum(self.deaths[[days, -1]] - self.deaths[0], 1)
        return guesses(first_days / days / 2 / self.population, in_all / self.population)


@dataclass(frozen=True, kw_only=True, eq=False)
class Objective:
    """The sum of squares over one regime of constant rates."""

    outbreak: Outbreak
    guess: FloatArray
    """Where the search starts, and what the prior pulls towards."""
    start: FloatArray | None = None
    """The state on day 0, if an earlier regime gives it. Then only the rates are unknown."""
    decay: float = 1
    """Each day weighs this much of the next one."""
    active_weight: float = 0
    prior: float = 0

    def course(self, unknowns: FloatArray, ahead: int = 0) -> FloatArray:
        """[draw, day, compartment] as shares, from day 0 to `ahead` days after the data."""
        from epiblend_pecaiqr.equations import integrate

        dead = self.outbreak.deaths[0] / self.outbreak.population
        start = state_of(unknowns, dead) if self.start is None else self.start
        return integrate(rates_of(unknowns), start, self.outbreak.days + ahead)

    def residuals(self, unknowns: FloatArray) -> FloatArray:
        """[draw, term], from [draw, unknown]."""
        course, outbreak = self.course(unknowns)[:, 1:], self.outbreak
        terms = [self._weights * (outbreak.population * course[..., DEAD] - outbreak.deaths[1:])]
        if self.active_weight:
            known = ~np.isnan(active := outbreak.active[1:])
            # Cases far outnumber deaths, so each misfit is taken as a share of its own series.
            weight = self.active_weight * self._size / active[known].max(initial=1)
            misfit = outbreak.population * course[..., QUARANTINED] - active
            terms.append((weight * self._weights * misfit)[:, known])
        if self.prior:
            terms.append(self.prior * (unknowns - self.guess))
        return np.concatenate(terms, axis=1)

    def from_several_starts(self, starts: FloatArray) -> "Estimate":
        """Section 4.4: different guesses end in different minima, so keep the lowest."""
        estimates = (minimise(replace(self, guess=guess)) for guess in starts)
        return min(estimates, key=lambda estimate: estimate.loss)

    def by_policy_regime(self, starts: FloatArray, change: int) -> "Estimate":
        """One fit up to the day of `change`, whose rates and last state begin a second fit."""
        early = self.outbreak.between(0, change)
        late = self.outbreak.between(change, self.outbreak.days)
        before = replace(self, outbreak=early, decay=1).from_several_starts(starts)
        guess, start = before.unknowns[:RATES], before.course()[-1]
        after = minimise(replace(self, outbreak=late, guess=guess, start=start))
        return replace(after, before=before)

    @cached_property
    def _size(self) -> float:
        return max(float(np.ptp(self.outbreak.deaths)), 1)

    @cached_property
    def _weights(self) -> FloatArray:
        """Training on the tail: a geometric progression down to a floor, over the usual misfit."""
        age = np.arange(self.outbreak.days)[::-1]
        usual_misfit = np.sqrt(self._size + (0.01 * self._size) ** 2)
        weights = np.maximum(self.decay**age, _LEAST_WEIGHT)
        return weights / np.sqrt(np.mean(weights**2)) / usual_misfit


@dataclass(frozen=True, eq=False)
class Estimate:
    objective: Objective
    unknowns: FloatArray
    loss: float
    before: "Estimate | None" = None
    """The regime that leads up to this one."""

    def course(self, ahead: int = 0) -> FloatArray:
        """[day, compartment] as shares, through all regimes and `ahead` days more."""
        latest = self.objective.course(self.unknowns[np.newaxis], ahead)[0]
        return latest if self.before is None else np.vstack([self.before.course()[:-1], latest])

    def daily_deaths(self, ahead: int = 0) -> FloatArray:
        """[day], from day 1."""
        return np.diff(self.course(ahead)[:, DEAD]) * self.objective.outbreak.population


def minimise(objective: Objective) -> Estimate:
    """Levenberg-Marquardt, with one call to the integrator for the Jacobian and one for the steps.

    SciPy's `leastsq` varies from run to run where the Jacobian is as degenerate as here, and its
    `least_squares` integrates one trial at a time.
    """
    unknowns = objective.guess
    nudges = _NUDGE * np.eye(len(unknowns))
    [residuals] = objective.residuals(unknowns[np.newaxis])
    loss = residuals @ residuals
    for _ in range(_MOST_ITERATIONS):
        jacobian = (objective.residuals(unknowns + nudges) - residuals).T / _NUDGE
        trials = (unknowns + _damped_steps(jacobian, residuals)).clip(-LIMIT, LIMIT)
        outcomes = objective.residuals(trials)
        losses = np.sum(outcomes**2, axis=1)
        best = losses.argmin()
        gain = loss - losses[best]
        if gain > 0:
            unknowns, residuals, loss = trials[best], outcomes[best], losses[best]
        if gain <= _TOLERANCE * loss:
            break
    return Estimate(objective, unknowns, float(loss))


def _damped_steps(jacobian: FloatArray, residuals: FloatArray) -> FloatArray:
    """[damping, unknown]: from a short step downhill to nearly that of Gauss and Newton."""
    curvatures, directions = np.linalg.eigh(jacobian.T @ jacobian)
    gradient = residuals @ jacobian @ directions
    # A damping of the gradient's length keeps the step shorter than 1.
    dampings = (np.linalg.norm(gradient) or 1) * _DAMPINGS[:, np.newaxis]
    steps = -gradient / (curvatures.clip(0) + dampings) @ directions.T
    return steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True) / _LONGEST_STEP, 1)
