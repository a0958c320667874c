"""The asymmetric Gaussian and the SEIR Gaussian: Syage (2020), equations 1 to 4.

    f(t) = a exp(-z(t)^2 / 2)

z is 0 at the peak and moves at the rate 1 / sigma(n) in period n: unchecked growth until the
peak, social distancing for tau days, then easing. This is equation 3, with the shift of
equation 4 that keeps it continuous. A negative sigma(3) runs z back to 0: a rebound. For a rebound
of another height, a and that shift both change at tau, as the paper suggests.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from epiblend import FloatArray, History
from epiblend_gaussian.fitting import Parameter, WaveModel, counts_deaths, day_of
from epiblend_gaussian.wave import Wave


def death_rate(parameters: FloatArray, days: FloatArray) -> FloatArray:
    """f, [draw, day], from [draw, (a, t0, sigma1, sigma2)] and, with easing, (sigma3, tau).

    A last parameter is the height of the rebound, as a multiple of a.
    """
    height, peak_day, sigma1, sigma2, *easing = parameters.T[..., np.newaxis]
    since_peak = days - peak_day
    z = since_peak / np.where(since_peak < 0, sigma1, sigma2)
    if easing:
        sigma3, tau, *rebound = easing
        z += np.maximum(since_peak - tau, 0) * (1 / sigma3 - 1 / sigma2)
        if rebound:
            # A bell through the value at tau, which therefore cannot be lower than that value.
            eased, z_then = since_peak > tau, tau / sigma2
            log_factor = np.maximum(np.log(rebound[0]), -0.5 * z_then**2)
            z += eased * (np.sqrt(np.maximum(z_then**2 + 2 * log_factor, 0)) - z_then)
            height = height * np.exp(eased * log_factor)
    return height * np.exp(-0.5 * z * z)


def prevalence(new: FloatArray, recovery_days: float) -> FloatArray:
    """Active infections: the new ones of the last `recovery_days`, for each day that has them."""
    still_active = np.minimum(recovery_days - np.arange(np.ceil(recovery_days)), 1)
    return np.convolve(new, still_active, "valid")


class AsymmetricGaussian(WaveModel):
    """Syage's asymmetric Gaussian: the current wave as a bell with a slower fall than rise."""

    name = "asymmetric_gaussian"

    height: float | None = Field(default=None, gt=0, description="Hold a, the peak value per day.")
    peak_date: date | None = Field(default=None, description="Hold t0, the day of the peak.")
    sigma1: float | None = Field(default=None, gt=0, description="Hold the rise's width, in days.")
    sigma2: float | None = Field(default=None, gt=0, description="Hold the fall's width, in days.")
    death_days: float = Field(default=17.8, ge=0, description="d: from infection to death.")

    def _parameters(self, wave: Wave, history: History) -> Sequence[Parameter]:
        peak_day, height = day_of(self.peak_date, history), wave.height
        rise = float(np.clip((wave.peak_day - wave.first_day) / 2, 10, 60))
        return [
            Parameter("height", self.height, height, 0.5, height / 10, height * 100),
            Parameter("peak_day", peak_day, wave.peak_day, 14, wave.first_day - 180, 180),
            Parameter("sigma1", self.sigma1, rise, 0.7, 1, 1000),
            Parameter("sigma2", self.sigma2, max(rise, 30), 0.7, 1, 1000),
        ]

    def _curve(self, parameters: FloatArray, days: FloatArray, history: History) -> FloatArray:
        return death_rate(parameters, days)

    def _derived(self, values: FloatArray, days: FloatArray, history: History) -> Mapping[str, Any]:
        derived: dict[str, Any] = {"peak_date": str(history.dates[-1] + round(values[1]))}
        if counts_deaths(history):
            longer = np.arange(days[0] + 1 - np.ceil(self.recovery_days), days[-1] + 1)
            # New infections: the deaths that they go on to cause, over the mortality.
            new = death_rate(values[np.newaxis], longer + self.death_days)[0] / self.mortality
            derived["incidence"] = new[-len(days) :]
            derived["prevalence"] = prevalence(new, self.recovery_days)
        return derived


class SeirGaussian(AsymmetricGaussian):
    """Syage's SEIR Gaussian: an asymmetric bell whose fall slows once distancing eases."""

    name = "seir_gaussian"

    sigma3: float | None = Field(
        default=None, description="Hold the width under easing, in days. Negative is a rebound."
    )
    tau: float | None = Field(default=None, ge=0, description="Hold the days from peak to easing.")
    rebound: float | None = Field(
        default=None,
        gt=0,
        le=1000,
        description="The height of a rebound, as a multiple of the first peak. The paper's is 1.",
    )

    @model_validator(mode="after")
    def _rebound_rises(self) -> Self:
        if self.rebound and (self.sigma3 is None or self.sigma3 > 0):
            raise ValueError("a rebound needs a negative sigma3, such as -40")
        return self

    @field_validator("sigma3")
    @classmethod
    def _not_zero(cls, sigma3: float | None) -> float | None:
        if sigma3 == 0:
            raise ValueError("a width cannot be zero")
        return sigma3

    def _parameters(self, wave: Wave, history: History) -> Sequence[Parameter]:
        late = (-0.7 * wave.peak_day,) if wave.peak_day < -49 else ()
        return [
            *super()._parameters(wave, history),
            Parameter("sigma3", self.sigma3, 84, 0.7, 1, 10_000),
            Parameter("tau", self.tau, 32, 0.7, 1, 1000, late),
            *([Parameter("rebound", self.rebound, 1, 1, 0, 1000)] if self.rebound else []),
        ]
