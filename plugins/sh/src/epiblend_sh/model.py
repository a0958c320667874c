"""Forecasts of a hospital census from the SH model."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from epiblend import Decline, Fit, FloatArray, History, Model, Simulator
from epiblend_sh import equations
from epiblend_sh.equations import Hospital

_FEWEST_DAYS = 7
_NAMES = ("beta", "initial_susceptible", "gamma", "initial_census")


class SH(Model):
    """Absil, Diao and Diallo's SH model: an SIR epidemic seen through the hospital census."""

    name = "sh"
    targets = ("census",)
    kinds = ("census",)
    steps = ("day",)
    min_history = _FEWEST_DAYS
    offers = ("point", "fitted", "simulator")
    interval_options = {"origins": 20}
    designated = False

    estimator: Literal["successive", "two", "four"] = Field(
        default="two",
        description="Closed forms (section 5.1), or least squares in two (4.4) or four (5.2) "
        "unknowns.",
    )
    window: Literal["recent", "peak", "all"] = Field(
        default="recent",
        description="Train on the last `days`, round the first peak (section 6.4), or on all.",
    )
    days: int = Field(default=22, ge=_FEWEST_DAYS, description="Length of the recent window.")
    span: int = Field(default=7, ge=3, description="N of the peak window, which has 3N + 1 days.")
    flow_weight: float = Field(
        default=1,
        ge=0,
        description="c_E and c_L, the weight of admissions and discharges beside the census. "
        "With 0 and four unknowns, the census alone is enough.",
    )

    @model_validator(mode="after")
    def _gamma_has_a_source(self) -> Self:
        if not self.flow_weight and self.estimator == "successive":
            raise ValueError("the successive estimator has no objective to weight")
        return self

    def fit(self, history: History) -> Fit:
        window = self._training_days(history)
        observed = self._observed(history, window)
        if observed.census[0] <= 0 or observed.census.sum() <= 0:
            raise Decline("needs patients in hospital on the first day of its training window")
        weights = np.array([1, self.flow_weight, self.flow_weight])
        lower, upper = _bounds(observed)
        start = np.clip(self._first_guess(observed), lower, upper)
        unknowns = 4 if self.estimator == "four" else 2
        days = len(history.values) - window.start

        def estimands(logs: FloatArray) -> FloatArray:
            """[4] or [4, draw], from the logarithms of the unknowns along the last axis."""
            known = np.broadcast_to(start[unknowns:], (*logs.shape[:-1], 4 - unknowns))
            return np.concatenate([np.exp(logs), known], axis=-1).T

        def residuals(logs: FloatArray) -> FloatArray:
            return equations.misfit(estimands(logs), observed, weights)

        def simulate(logs: FloatArray) -> FloatArray:
            _, hospital = equations.solve(estimands(logs), days + history.ahead)
            return history.clip(hospital.census[days:].T)

        # Logarithms straighten the narrow valley of section 6.5.
        logs, lowest, highest = np.log([start, lower, upper])[:, :unknowns]
        if self.estimator != "successive":
            from scipy.optimize import least_squares

            logs = least_squares(residuals, logs, bounds=(lowest, highest)).x
        susceptible, hospital = equations.solve(estimands(logs), days + history.ahead)
        before = np.full(window.start, np.nan)
        return Fit(
            point=history.clip(hospital.census[days:]),
            fitted=np.concatenate([before, hospital.census[:days]]),
            simulator=Simulator(
                estimate=logs, lower=lowest, upper=highest, residuals=residuals, simulate=simulate
            ),
            parameters={
                **dict(zip(_NAMES, estimands(logs).tolist(), strict=True)),
                "first_day": str(history.dates[window.start]),
                "last_day": str(history.dates[window.stop - 1]),
                "susceptible": np.concatenate([before, susceptible]),
                "admissions": np.concatenate([before, hospital.admissions]),
                "discharges": np.concatenate([before, hospital.discharges]),
            },
        )

    @property
    def _census_only(self) -> bool:
        return self.estimator == "four" and not self.flow_weight

    def _training_days(self, history: History) -> slice:
        length = len(history.values)
        if self.window != "peak":
            return slice(0 if self.window == "all" else max(length - self.days, 0), length)
        window = equations.peak_window(history.filled(), self.span)
        if window is None:
            raise Decline(f"needs a peak in the census, and {2 * self.span} days after it")
        return window

    def _observed(self, history: History, window: slice) -> Hospital:
        census = history.filled()
        if self._census_only:
            return Hospital(census[window], *np.full((2, len(census[window])), np.nan))

        def has(name: str) -> bool:
            signal = history.signals.get(name)
            return signal is not None and np.isfinite(signal[window]).mean() > 0.5

        if has("admissions"):
            hospital = equations.from_admissions(census, history.filled("admissions"))
        elif has("discharges"):
            # Those who die leave the census too.
            leaving = [history.filled(name) for name in ("discharges", "deaths") if has(name)]
            hospital = equations.from_discharges(census, np.sum(leaving, axis=0))
        else:
            raise Decline("needs the signal 'admissions' or 'discharges' in its training window")
        return Hospital(*(part[window] for part in hospital))

    def _first_guess(self, observed: Hospital) -> FloatArray:
        census = observed.census
        if self._census_only:
            gamma = 0.1
        else:
            gamma = equations.discharge_rate(observed)
            beta, susceptible = equations.successive(observed)
            if 0 < beta < np.inf and 0 < susceptible < np.inf:
                return np.array([beta, susceptible, gamma, census[0]])
            if self.estimator == "successive":
                raise Decline("needs admissions per patient that fall, to estimate successively")
        # Failing that: twice as many susceptibles as pass through, growing as in the first week.
        growth = np.log(max(census[_FEWEST_DAYS - 1] / census[0], 0.1)) / (_FEWEST_DAYS - 1)
        susceptible = 2 * max(gamma * census.sum(), census.max())
        return np.array([max(gamma + growth, 0.01) / susceptible, susceptible, gamma, census[0]])


def _bounds(observed: Hospital) -> tuple[FloatArray, FloatArray]:
    """Limits far from any fit, which stop the search where the data is purely exponential."""
    size = observed.census.max()
    return (
        np.array([1e-9 / size, 1e-3 * size, 1e-4, 1e-3 * observed.census[0]]),
        np.array([1 / size, 1e6 * size, 1, 10 * size]),
    )
