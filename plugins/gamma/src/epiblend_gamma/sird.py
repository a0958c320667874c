"""Forecasts of cases and deaths from the SIRD model: Graur and others (2021), section 3.3."""

import numpy as np
from pydantic import Field

from epiblend import Decline, Dynamics, Fit, FloatArray, History, Model
from epiblend_gamma import ceem
from epiblend_gamma.smoothing import Smoother, Smoothing

_OBSERVED = ("cases", "deaths")
_FEWEST_DAYS = 10


class SIRD(Model):
    """Graur and others' SIRD model of cases and deaths, fitted by certainty-equivalent EM."""

    name = "sird"
    targets = (*_OBSERVED, "cumulative_cases", "cumulative_deaths")
    signals = _OBSERVED
    facts = ("population",)
    kinds = ("incident",)
    steps = ("day",)
    min_history = _FEWEST_DAYS
    offers = ("point", "fitted", "dynamics")
    interval_options = {"origins": 20}
    designated = False

    window: int = Field(default=42, ge=_FEWEST_DAYS, le=365, description="Days to train on.")
    state_noise: float = Field(default=0.05, gt=0, description="Relative noise of I in a day.")
    target_noise: float = Field(default=0.05, gt=0, description="Relative noise of the target.")
    other_noise: float = Field(
        default=0.5,
        gt=0,
        description="Relative noise of the other count. It is large because deaths lag cases, "
        "which the model does not know.",
    )
    infection_days: float = Field(default=14, ge=1, description="The usual value of 1 / gamma.")
    smoothing: Smoothing = 7

    def fit(self, history: History) -> Fit:
        smoother = Smoother(history, self.smoothing)
        problem = self._problem(smoother)
        log_infectious, log_rates = ceem.fit(problem)
        rates, people = np.exp(log_rates), problem.people
        column = _column(history)
        after, *flows = ceem.step(rates, problem.susceptible, np.exp(log_infectious), people)

        def run(noise: FloatArray) -> FloatArray:
            susceptible, infectious = problem.susceptible[-1] - flows[0][-1], after[-1]
            forecast = []
            shocks = np.exp(noise[..., 0].T)
            for shock in shocks if len(noise) > 1 else shocks[:, 0]:  # scalars are much faster
                infectious = np.minimum(np.maximum(infectious * shock, 0), people)
                infectious, *counts = ceem.step(rates, susceptible, infectious, people)
                susceptible = susceptible - counts[0]
                forecast.append(counts[column])
            return history.clip(np.reshape(forecast, (steps, -1)).T[:, smoother.lag :])

        steps = smoother.lag + history.ahead
        errors = log_infectious[1:] - np.log(np.maximum(after[:-1], 1e-300))
        return Fit(
            point=run(np.zeros((1, steps, 1)))[0],
            fitted=smoother.on_dates(flows[column]),
            dynamics=Dynamics(residuals=errors[:, np.newaxis], steps=steps, run=run),
            parameters={
                **dict(zip(("beta", "gamma", "mu"), rates.tolist(), strict=True)),
                "susceptible": smoother.on_dates(problem.susceptible),
                "infectious": smoother.on_dates(np.exp(log_infectious)),
            },
        )

    def _problem(self, smoother: Smoother) -> ceem.Posterior:
        history = smoother.history
        cases, deaths = (smoother.last(len(history.values), name) for name in _OBSERVED)
        days = min(len(cases), len(deaths), self.window)
        if days < _FEWEST_DAYS:
            raise Decline(f"needs {_FEWEST_DAYS + smoother.width - 1} days of cases and deaths")
        if not (cases[-days:].any() and deaths[-days:].any()):
            raise Decline(f"needs both cases and deaths in the last {days} days")
        people = float(history.fact("population"))
        if not cases.sum() < people:
            raise Decline("needs a population that is larger than the total of cases")
        is_target = np.arange(2) == _column(history)
        return ceem.Posterior(
            counts=np.array([cases[-days:], deaths[-days:]]),
            susceptible=people - (cases.cumsum() - cases)[-days:],
            people=people,
            process_noise=self.state_noise,
            observation_noise=np.where(is_target, self.target_noise, self.other_noise),
            usual_gamma=1 / self.infection_days,
            gamma_spread=0.5,
        )


def _column(history: History) -> int:
    """Which count is forecast. A cumulative target arrives as its increments."""
    return _OBSERVED.index(history.target.removeprefix("cumulative_"))
