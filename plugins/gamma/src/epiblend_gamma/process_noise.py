"""Intervals from the error model of Graur and others (2021): noise in the state at every step."""

import numpy as np
from pydantic import Field

from epiblend import Fit, Hindcast, History, IntervalMethod


class ProcessNoise(IntervalMethod):
    """Runs a model's dynamics with normal noise, as large as its one-step errors."""

    name = "process_noise"
    needs = ("dynamics",)

    inflation: float = Field(
        default=1, gt=0, le=1000, description="Multiplies sigma, the noise's standard deviation."
    )

    def spread(self, fit: Fit, history: History, hindcast: Hindcast) -> Fit:
        assert fit.dynamics is not None
        residuals = fit.dynamics.residuals
        sigma = self.inflation * np.sqrt(np.mean(residuals**2))
        shape = (history.samples, fit.dynamics.steps, residuals.shape[1])
        return Fit(paths=history.clip(fit.dynamics.run(history.rng.normal(0, sigma, shape))))
