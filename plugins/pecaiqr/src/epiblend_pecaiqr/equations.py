"""The PECAIQR equations: Bao, Chen, Gowda and Mudide (2020), section 2, compiled by Numba.

The Protected stay at home and the Exposed go out, where they can become Carriers of the virus.
Carriers infect themselves or those at home, who become Asymptomatic or Infectious, may be
Quarantined, and end as Removed. The Dead are part of the Removed.

All are shares of the population, so N is 1. Importing this module loads Numba.
"""

import math
from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

from epiblend import FloatArray

F = TypeVar("F", bound=Callable[..., object])

# Mixing divides by P + E, and grows stiff without limit as the susceptibles run out. This floor
# acts only when P / E has long settled.
_FEWEST_SUSCEPTIBLE = 0.05
# Runge-Kutta keeps a compartment positive if a step is no longer than the mean stay in it.
_STEPS_PER_STAY = 1.5


def _inlined(function: F) -> F:
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


def _cached(function: F) -> F:
    try:
        return cast(F, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(F, numba.njit(error_model="numpy")(function))


@_inlined
def derivatives(state: FloatArray, rates: FloatArray) -> tuple[float, ...]:
    """Equations 1 to 8, with the signs that conserve the population."""
    p, e, c, a, i, q = state[0], state[1], state[2], state[3], state[4], state[5]
    alpha1, alpha2, alpha3 = rates[0], rates[1], rates[2]
    beta1, beta2, beta3, beta4 = rates[3], rates[4], rates[5], rates[6]
    gamma_a, gamma_i, theta, delta_a, delta_i = rates[7], rates[8], rates[9], rates[10], rates[11]
    r_a, r_i, r_q, d_i, d_q = rates[12], rates[13], rates[14], rates[15], rates[16]
    mix = (alpha3 * p - beta4 * e) / max(p + e, _FEWEST_SUSCEPTIBLE)
    contact = (beta1 * a + beta2 * i) * e
    return (
        -(alpha1 + alpha2) * c * p - mix,
        -contact + beta3 * c + mix,
        contact - (gamma_a + gamma_i + beta3) * c,
        alpha1 * c * p + gamma_a * c - (r_a + delta_a + theta) * a,
        alpha2 * c * p + gamma_i * c + theta * a - (r_i + d_i + delta_i) * i,
        delta_a * a + delta_i * i - (r_q + d_q) * q,
        r_a * a + (r_i + d_i) * i + (r_q + d_q) * q,
        d_i * i + d_q * q,
    )


@_inlined
def _fastest(state: FloatArray, rates: FloatArray) -> float:
    """The highest rate at which people enter or leave a compartment, per head and day."""
    mixing = (rates[2] + rates[6]) / max(state[0] + state[1], _FEWEST_SUSCEPTIBLE)
    return max(
        mixing + max(rates[0] + rates[1], rates[3] + rates[4]) * (state[2] + state[3] + state[4]),
        rates[3] * state[1],
        rates[4] * state[1],
        rates[7] + rates[8] + rates[5],
        rates[12] + rates[10] + rates[9],
        rates[13] + rates[15] + rates[11],
        rates[14] + rates[16],
    )


@_cached
def _runge_kutta(rates: FloatArray, course: FloatArray) -> None:
    """Fill `course` from its first day on, by the classical fourth-order method."""
    state, trial, change = np.empty(8), np.empty(8), np.empty(8)
    for draw in range(len(course)):
        drawn_rates = rates[draw]
        for part in range(8):
            state[part] = trial[part] = course[draw, 0, part]
        for day in range(1, course.shape[1]):
            steps = 1 + math.floor(_STEPS_PER_STAY * _fastest(state, drawn_rates))
            step = 1 / steps
            for _ in range(steps):
                for part in range(8):
                    change[part] = 0
                for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
                    slopes = derivatives(trial, drawn_rates)
                    for part in range(8):
                        change[part] += weight * slopes[part]
                        trial[part] = state[part] + reach * step * slopes[part]
                for part in range(8):
                    state[part] = trial[part] = state[part] + step * change[part]
            for part in range(8):
                course[draw, day, part] = state[part]


def integrate(rates: FloatArray, start: FloatArray, days: int) -> FloatArray:
    """[draw, day, compartment] for days 0 to `days`, from [draw, rate] and the state on day 0."""
    course = np.empty((len(rates), days + 1, 8))
    course[:, 0] = start
    # Always the same array types: one compiled version, which two processes can safely both save.
    _runge_kutta(np.array(rates, float, order="C"), course)
    return course
