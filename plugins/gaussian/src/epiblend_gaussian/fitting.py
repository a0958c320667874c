"""Fits a curve to the current wave by least squares, where the author fitted by eye."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from pydantic import Field

from epiblend import Fit, FloatArray, History, Model, Simulator
from epiblend_gaussian.wave import FEWEST_VALUES, Wave

_STEP = 1e-6
_EASING_YEARS = 2


@dataclass(frozen=True)
class Parameter:
    """One of a curve's parameters: held at `given`, or else sought between two bounds."""

    name: str
    given: float | None
    usual: float
    spread: float
    """How far from `usual` it tends to lie; on the logarithm, where the bounds are positive."""
    lower: float
    upper: float
    other_starts: tuple[float, ...] = ()
    """Where else to search from, since each change of period puts a kink in the objective."""

    @property
    def positive(self) -> bool:
        return self.lower > 0

    def score(self, value: float) -> float:
        """The scale of the search: spreads away from the usual value."""
        return (np.log(value / self.usual) if self.positive else value - self.usual) / self.spread


class Search:
    """The free parameters of a curve as scores, and the way back to all of them."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        free = [each for each in parameters if each.given is None]
        self._free = np.array([each.given is None for each in parameters])
        self._held = np.array([each.given or 0.0 for each in parameters])
        self._positive = np.array([each.positive for each in free], bool)
        self._usual = np.array([each.usual for each in free])
        self._spread = np.array([each.spread for each in free])
        self.lower = np.array([each.score(each.lower) for each in free])
        self.upper = np.array([each.score(each.upper) for each in free])
        self.starts = [np.zeros(len(free))] + [
            each.score(start) * np.eye(len(free))[index]
            for index, each in enumerate(free)
            for start in each.other_starts
        ]

    def values(self, scores: FloatArray) -> FloatArray:
        """[draw, parameter], from [draw, free parameter]."""
        offsets = self._spread * np.minimum(np.maximum(scores, self.lower), self.upper)
        values = np.repeat(self._held[np.newaxis], len(scores), axis=0)
        values[:, self._free] = np.where(
            self._positive, self._usual * np.exp(offsets * self._positive), self._usual + offsets
        )
        return values

    def minimise(self, residuals: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """The best scores from any start. `residuals` takes many draws at once."""
        from scipy.optimize import leastsq

        if not len(self.lower):
            return self.lower
        nudges = _STEP * np.eye(len(self.lower) + 1, len(self.lower), -1)

        def jacobian(scores: FloatArray) -> FloatArray:
            nudged = residuals(scores + nudges)
            return (nudged[1:] - nudged[0]).T / _STEP

        ends = [
            leastsq(
                lambda scores: residuals(scores[np.newaxis])[0],
                start,
                Dfun=jacobian,
                diag=np.ones(len(start)),
                factor=1,
                ftol=1e-5,
                maxfev=100,
                full_output=True,
            )[0]
            for start in self.starts
        ]
        bounded = np.clip(ends, self.lower, self.upper)
        return bounded[(residuals(bounded) ** 2).sum(axis=1).argmin()]


class WaveModel(Model):
    """What the paper's three models share: all but the curve."""

    min_history = FEWEST_VALUES
    offers = ("point", "fitted", "simulator")
    interval_options = {"origins": 20}
    designated = False

    start: date | None = Field(
        default=None, description="The wave's first day. By default, the last trough."
    )
    swing: float = Field(
        default=0.3, gt=0, description="A trough needs a fall and a rise by this share of it."
    )
    prior: float = Field(
        default=1,
        ge=0,
        description="Pull towards the paper's table I, for the periods that the wave has not "
        "reached. 0 is plain least squares.",
    )
    mortality: float = Field(default=0.01, gt=0, le=1, description="m: deaths per infection.")
    recovery_days: float = Field(default=24.7, ge=1, le=365, description="r: length of a case.")
    easing_prevalence: float | None = Field(
        default=None,
        gt=0,
        description="Give the earliest date to ease restrictions: when the active infections "
        "fall below this number.",
    )

    @abstractmethod
    def _parameters(self, wave: Wave, history: History) -> Sequence[Parameter]: ...

    @abstractmethod
    def _curve(self, parameters: FloatArray, days: FloatArray, history: History) -> FloatArray:
        """Daily rates, [draw, day], from [draw, parameter] and consecutive days."""

    @abstractmethod
    def _derived(self, values: FloatArray, days: FloatArray, history: History) -> Mapping[str, Any]:
        """What follows from the fitted parameters. Arrays are given on `days`."""

    def fit(self, history: History) -> Fit:
        wave = Wave.of(history, self.start, self.swing)
        parameters = self._parameters(wave, history)
        search = Search(parameters)
        days = np.arange(wave.first_day, history.ahead * history.days + 1.0)
        past = days[days <= 0]
        reported = ~np.isnan(wave.values)
        observed, noise = wave.values[reported], wave.noise

        def by_step(scores: FloatArray, days: FloatArray) -> FloatArray:
            daily = self._curve(search.values(scores), days, history)
            return daily.reshape(len(scores), -1, history.days).sum(axis=2) / history.days

        def residuals(scores: FloatArray) -> FloatArray:
            misfit = (by_step(scores, past)[:, reported] - observed) / noise
            return np.concatenate([misfit, self.prior * scores], axis=1)

        def course(scores: FloatArray) -> FloatArray:
            per_day = history.days if history.kind == "incident" else 1
            return history.clip(per_day * by_step(scores, days))

        estimate = search.minimise(residuals)
        values = search.values(estimate[np.newaxis])[0]
        fitted, point = np.split(course(estimate[np.newaxis])[0], [len(wave.values)])
        easing, notes = self._easing(values, wave.first_day, history)
        # Without a prior its terms are zeros, which would pass for observations.
        terms = None if self.prior else len(observed)
        return Fit(
            point=point,
            fitted=np.append(np.full(len(history.values) - len(fitted), np.nan), fitted),
            simulator=Simulator(
                estimate=estimate,
                lower=search.lower,
                upper=search.upper,
                residuals=lambda scores: residuals(scores[np.newaxis])[0, :terms],
                simulate=lambda draws: course(draws)[:, len(wave.values) :],
            ),
            parameters={
                **{each.name: float(value) for each, value in zip(parameters, values, strict=True)},
                "first_day": str(history.dates[-1] + wave.first_day),
                **self._derived(values, days, history),
                **easing,
            },
            notes=notes,
        )

    def _easing(
        self, values: FloatArray, first_day: int, history: History
    ) -> tuple[dict[str, Any], tuple[str, ...]]:
        """The first day on which the prevalence falls below the threshold, also in words."""
        if (threshold := self.easing_prevalence) is None:
            return {}, ()
        if not counts_deaths(history):
            return {}, ("An easing date needs deaths as the target, to tell the prevalence.",)
        days = np.arange(first_day, 365.0 * _EASING_YEARS)
        above = self._derived(values, days, history)["prevalence"] >= threshold
        if len(falls := days[1:][above[:-1] & ~above[1:]]):
            when = str(history.dates[-1] + int(falls[0]))
            note = f"Prevalence falls below {threshold:,.0f} on {when}, the earliest easing date."
            return {"easing_day": float(falls[0]), "easing_date": when}, (note,)
        if above.any():
            note = f"Prevalence does not fall below {threshold:,.0f} in {_EASING_YEARS} years."
            return {}, (note,)
        return {}, (f"Prevalence stays below {threshold:,.0f} throughout this wave.",)


def day_of(given: date | None, history: History) -> float | None:
    """A date on the wave's clock."""
    return None if given is None else float((given - history.dates[-1].item()).days)


def counts_deaths(history: History) -> bool:
    """Whether infections can be told from the target, by way of the mortality."""
    return history.kind == "incident" and "death" in history.target.lower()
