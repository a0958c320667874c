"""The Gamma model of Graur and others (2021), sections 3.2 and 4.3.

The infected are either vulnerable, V, and bound for hospital, or not, U. Neither is observed:

    h(t) = V(t - 11)                                the census               (assumption 1)
    d(t) = p (new infections on day t - 18)         the deaths               (assumption 2)
    [V, U](t + 1) = Gamma [V, U](t) + noise         variance sigma^2 [V, U]  (assumption 3)

An infection lasts 14 days, so V + U is two weeks of deaths over p, 18 days earlier.
"""

from collections.abc import Callable
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from epiblend import Decline, Dynamics, Fit, FloatArray, History, Model
from epiblend_gamma import transitions
from epiblend_gamma.smoothing import Smoother, Smoothing

_LARGEST = 1e30  # stops an unstable matrix short of overflow
_MOST_GROWTH = 100_000


class Gamma(Model):
    """Graur and others' Gamma model: true infections, told from deaths and the hospital census."""

    name = "gamma"
    targets = ("deaths", "census", "cumulative_deaths")
    signals = ("deaths", "census")
    kinds = ("incident", "census")
    steps = ("day",)
    min_history = 21
    offers = ("point", "dynamics")
    interval_options = {"origins": 20}
    designated = False

    variant: Literal["four", "two", "l1"] = Field(
        default="l1", description="The paper's Gamma4, Gamma2 or GammaL1."
    )
    latest_census: bool = Field(
        default=True,
        description="Use the last week of hospital data, which the paper predicts instead.",
    )
    centred: bool = Field(
        default=True,
        description="Date V + U's mean of deaths by its middle day. The paper takes its last.",
    )
    window: int = Field(default=7, ge=2, le=60, description="L: days over which Gamma holds.")
    shrinkage: float = Field(
        default=0.01,
        ge=0,
        description="Pull of Gamma towards the identity. 0 is the exact fit, however it explodes.",
    )
    change_penalty: float = Field(default=1000, gt=0, description="Lambda of the variant l1.")
    hospital_delay: int = Field(default=11, ge=0, description="Delta 1: infection to hospital.")
    death_delay: int = Field(default=18, ge=0, le=90, description="Delta 2: infection to death.")
    infection_days: int = Field(default=14, ge=1, description="Delta 3: length of an infection.")
    mortality: float = Field(default=0.02, gt=0, le=1, description="p: deaths per infection.")
    smoothing: Smoothing = 7

    @model_validator(mode="after")
    def _hospital_comes_first(self) -> Self:
        if self.hospital_delay > self.death_delay:
            raise ValueError("hospital_delay cannot be longer than death_delay")
        return self

    def fit(self, history: History) -> Fit:
        smoother = Smoother(history, self.smoothing)
        known, later_vulnerable = self._reconstruct(smoother)
        recent = known[-self.window - 1 :]
        if not (recent[:-1].sum(axis=1) > 0).any():
            raise Decline(f"needs deaths in the last {self.infection_days} days")
        if (recent < 0).any():
            raise Decline("finds more patients than the deaths imply infections: lower `mortality`")
        gamma = self._estimate(recent)
        observed = later_vulnerable if self.latest_census else later_vulnerable[:0]
        first = smoother.lag + self._lead(history.target)
        steps = max(first, smoother.lag + self.death_delay) + history.ahead + 1

        def course(noise: FloatArray) -> FloatArray:
            return propagate(gamma, known[-1], observed, noise, self._variance)

        def forecast(states: FloatArray) -> FloatArray:
            observations = self._observe(states, history.target)
            return history.clip(observations[:, first : first + history.ahead])

        expected = course(np.zeros((1, steps, 2)))
        if self.shrinkage and expected.max() > _MOST_GROWTH * recent.max():
            raise Decline(f"finds over {_MOST_GROWTH:,}-fold growth ahead, as after a backlog")
        # The first state stands for the day `death_delay` before the first mean's middle day.
        dated = np.vstack([np.full((len(history.values), 2), np.nan), known, expected[0]])
        end = len(dated) - steps + smoother.lag + self.death_delay + history.ahead
        vulnerable, others = dated[end - len(history.values) - history.ahead : end].T
        errors = recent[1:] - recent[:-1] @ gamma.T
        return Fit(
            point=forecast(expected)[0],
            dynamics=Dynamics(
                residuals=errors / np.sqrt(np.maximum(self._variance(recent[:-1]), 1)),
                steps=steps,
                run=lambda noise: forecast(course(noise)),
            ),
            parameters={
                "gamma": gamma,
                "vulnerable": vulnerable,
                "not_vulnerable": others,
                "true_infections": vulnerable + others,
            },
        )

    def _reconstruct(self, smoother: Smoother) -> tuple[FloatArray, FloatArray]:
        """[day, (V, U)] up to `death_delay` days ago, and the V that the census tells after it."""
        everything = len(smoother.history.values)
        deaths, census = (smoother.last(everything, name) for name in ("deaths", "census"))
        newer = self.death_delay - self.hospital_delay
        days = min(len(deaths) - self.infection_days + 1, len(census) - newer)
        if days <= self.window:
            needed = self.window + max(self.infection_days, newer + 1) + smoother.width - 1
            raise Decline(f"needs {needed} days of deaths and census")
        active = np.convolve(deaths, np.ones(self.infection_days), "valid")[-days:] / self.mortality
        vulnerable, later = np.split(census[-days - newer :], [days])
        return np.column_stack([vulnerable, active - vulnerable]), later

    def _estimate(self, states: FloatArray) -> FloatArray:
        if self.variant == "two":
            return transitions.two_parameters(states)
        if self.variant == "four":
            return transitions.four_parameters(states, self.shrinkage)
        return transitions.l1_smoothed(states, self.shrinkage, self.change_penalty)

    def _variance(self, states: FloatArray) -> FloatArray:
        return states @ np.ones((2, 2)) if self.variant == "two" else states

    def _lead(self, target: str) -> int:
        """How many steps lie between the last known state and the first that is forecast."""
        if target == "census":
            return self.death_delay - self.hospital_delay
        return (self.infection_days - 1) // 2 if self.centred else 0

    def _observe(self, states: FloatArray, target: str) -> FloatArray:
        if target == "census":
            return states[..., 0]
        return self.mortality * states.sum(axis=-1) / self.infection_days


def propagate(
    gamma: FloatArray,
    state: FloatArray,
    vulnerable: FloatArray,
    noise: FloatArray,
    variance: Callable[[FloatArray], FloatArray],
) -> FloatArray:
    """[sample, step, (V, U)] by assumption 3. V takes the values `vulnerable` while they last."""
    course = np.empty_like(noise)
    for step in range(noise.shape[1]):
        state = state @ gamma.T + np.sqrt(variance(state)) * noise[:, step]
        state = np.minimum(np.maximum(state, 0), _LARGEST)
        if step < len(vulnerable):
            state[:, 0] = vulnerable[step]
        course[:, step] = state
    return course
