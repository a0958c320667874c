"""The SEIR statistical model of Syage (2020): SEIR with one R0 for each period of behaviour.

The death rate is m I / r. The equations are in `integrator`, which loads Numba.
"""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
from pydantic import Field

from epiblend import FloatArray, History
from epiblend_gaussian.fitting import Parameter, WaveModel, counts_deaths, day_of
from epiblend_gaussian.wave import Wave


class SeirStatistical(WaveModel):
    """Syage's SEIR statistical model: R0 steps down with distancing, and up with easing."""

    name = "seir_statistical"

    r1: float | None = Field(default=None, ge=0, le=50, description="Hold R0 before distancing.")
    r2: float | None = Field(default=None, ge=0, le=50, description="Hold R0 under distancing.")
    r3: float | None = Field(default=None, ge=0, le=50, description="Hold R0 under easing.")
    distancing_date: date | None = Field(default=None, description="Hold distancing's first day.")
    distancing_days: float | None = Field(
        default=None, ge=0, description="Hold its length, tau(2,3) - tau(1,2)."
    )
    initial_infectious: float | None = Field(
        default=None, gt=0, description="Hold I on the wave's first day."
    )
    incubation_days: float = Field(default=6, ge=1, le=365, description="Mean time spent in E.")

    def _parameters(self, wave: Wave, history: History) -> Sequence[Parameter]:
        distancing = wave.peak_day - 8
        rise = max(distancing - wave.first_day, 7)
        growth = math.log(wave.height / max(wave.smooth[0], wave.height / 100)) / (rise + 4)
        r1 = min((1 + growth * self.incubation_days) * (1 + growth * self.recovery_days), 20)
        first = wave.height * math.exp(-growth * (rise + 4)) * self.recovery_days / self.mortality
        held_day = day_of(self.distancing_date, history)
        return [
            Parameter(
                "initial_infectious", self.initial_infectious, first, 2, first / 1e6, first * 1e3
            ),
            Parameter("distancing_day", held_day, distancing, 14, wave.first_day - 14, 180),
            Parameter("distancing_days", self.distancing_days, 40, 0.7, 1, 1000),
            Parameter("r1", self.r1, r1, 0.7, 0.01, 50),
            Parameter("r2", self.r2, 0.4, 0.7, 0.001, 50),
            Parameter("r3", self.r3, 0.55, 0.7, 0.001, 50),
        ]

    def _curve(self, parameters: FloatArray, days: FloatArray, history: History) -> FloatArray:
        return self.mortality * self._course(parameters, days, history)[2] / self.recovery_days

    def _derived(self, values: FloatArray, days: FloatArray, history: History) -> Mapping[str, Any]:
        course = self._course(values[np.newaxis], days, history)
        susceptible, exposed, infectious, new = course[:, 0]
        tau12 = float(values[1] - days[infectious.argmax()])
        derived = {
            "distancing_date": str(history.dates[-1] + round(values[1])),
            "tau12": tau12,
            "tau23": tau12 + float(values[2]),
            "susceptible_share": susceptible,
        }
        if counts_deaths(history):
            derived |= {"exposed": exposed, "incidence": new, "prevalence": infectious}
        return derived

    def _course(self, parameters: FloatArray, days: FloatArray, history: History) -> FloatArray:
        from epiblend_gaussian.integrator import integrate

        # Only deaths tell how many were infected. With any other target S stays at N.
        people = history.facts.get("population") if counts_deaths(history) else None
        return integrate(
            parameters, days, self.incubation_days, self.recovery_days, float(people or math.inf)
        )
