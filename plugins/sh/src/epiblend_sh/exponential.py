"""The exponential model that Absil, Diao and Diallo (2021, section 6.3) set beside SH.

H(t) = H(t_i) exp(-gamma (t - t_i)), by least squares
"""

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, History, Model, Simulator

_FEWEST_VALUES = 3
_FASTEST_DECAY = 1.0  # per day
_LARGEST_EXPONENT = 100


class Exponential(Model):
    """Exponential growth or decay, fitted to the last two weeks by least squares."""

    name = "exponential"
    min_history = _FEWEST_VALUES
    offers = ("point", "fitted", "simulator")
    designated = False

    days: int = Field(
        default=14, ge=3, le=1000, description="Length of the training window; at least 3 steps."
    )
    doubling_days: float = Field(
        default=7,
        ge=1,
        description="The fastest growth to fit, since a backlog on the last date looks like "
        "growth of any speed. The paper has no limit.",
    )

    def fit(self, history: History) -> Fit:
        values = history.values[-max(self.days // history.days, _FEWEST_VALUES) :]
        reported = ~np.isnan(values)
        if reported.sum() < _FEWEST_VALUES:
            raise Decline(f"needs {_FEWEST_VALUES} reported {history.step}s in its training window")
        # Time counts from the last date, where the level and the rate are least entangled.
        past = history.days * np.arange(1.0 - len(values), 1)
        future = history.days * np.arange(1.0, history.ahead + 1)
        lowest = -np.log(2) / self.doubling_days
        estimate = least_squares(past[reported], values[reported], lowest, _FASTEST_DECAY)
        before = np.full(len(history.values) - len(past), np.nan)
        return Fit(
            point=history.clip(curve(estimate, future)),
            fitted=np.append(before, curve(estimate, past)),
            simulator=Simulator(
                estimate=estimate,
                lower=np.array([0, lowest]),
                upper=np.array([np.inf, _FASTEST_DECAY]),
                residuals=lambda tried: (curve(tried, past) - values)[reported],
                simulate=lambda draws: history.clip(curve(draws, future)),
            ),
            parameters={"level": float(estimate[0]), "gamma": float(estimate[1])},
        )


def curve(parameters: FloatArray, time: FloatArray) -> FloatArray:
    """[..., time], from the level at time 0 and gamma along the last axis."""
    level, gamma = parameters[..., :1], parameters[..., 1:]
    return level * np.exp(np.minimum(-gamma * time, _LARGEST_EXPONENT))


def least_squares(
    time: FloatArray, values: FloatArray, lowest: float, highest: float
) -> FloatArray:
    """The level and gamma. The level is linear, so ever finer grids search gamma alone."""
    if values.max() <= 0:
        return np.zeros(2)
    best, reach = 0.0, max(-lowest, highest)
    for _ in range(6):
        gammas = np.clip(best + reach * np.linspace(-1, 1, 41), lowest, highest)
        shapes = np.exp(np.minimum(-np.outer(gammas, time), _LARGEST_EXPONENT))
        levels = np.maximum(shapes @ values, 0) / (shapes**2).sum(axis=1)
        index = ((levels[:, np.newaxis] * shapes - values) ** 2).sum(axis=1).argmin()
        best, reach = gammas[index], reach / 20
    return np.array([levels[index], best])
