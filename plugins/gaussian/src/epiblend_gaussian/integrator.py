"""The SEIR equations with a reproduction number in three periods, compiled.

    S' = -beta S I / N,  E' = beta S I / N - E / incubation,  I' = E / incubation - I / r

with beta = R0(t) / r. Those who leave I die with the mortality m, and otherwise recover.
"""

import math
from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

from epiblend import FloatArray

F = TypeVar("F", bound=Callable[..., object])

_MOST = 1e100  # stops growth short of overflow where the population is unlimited


def _compiled(function: F) -> F:
    try:
        return cast(F, numba.njit(cache=True)(function))
    except RuntimeError:  # a read-only install, with no cache folder to write to either
        return cast(F, numba.njit(function))


@_compiled
def _slopes(
    s: float, e: float, i: float, beta: float, incubation: float, recovery: float, people: float
) -> tuple[float, float, float]:
    infections = beta * s * i
    return -infections / people, infections - e / incubation, e / incubation - i / recovery


@_compiled
def integrate(
    parameters: FloatArray, days: FloatArray, incubation: float, recovery: float, people: float
) -> FloatArray:
    """[(S / N, E, I, new infections), draw, day], by Runge-Kutta steps of one day.

    `parameters` is [draw, (I on the first day, first day of distancing, its length, R0 x 3)].
    """
    course = np.empty((4, len(parameters), len(days)))
    for draw in range(len(parameters)):
        i, distancing, length, r1, r2, r3 = parameters[draw]
        # E starts in the proportion to I that steady growth settles into.
        onset, removal = 1 / incubation, 1 / recovery
        root = math.sqrt((onset - removal) ** 2 + 4 * onset * removal * r1)
        e = i * (root - onset + removal) / (2 * onset)
        s = max(1 - (e + i) / people, 0.0)
        for index, day in enumerate(days):
            # A day on which the period changes has some of each, so the fit can move the change.
            distanced = min(max(day + 1 - distancing, 0.0), 1.0)
            eased = min(max(day + 1 - distancing - length, 0.0), 1.0)
            beta = (r1 + distanced * (r2 - r1) + eased * (r3 - r2)) / recovery
            course[0, draw, index], course[1, draw, index], course[2, draw, index] = s, e, i
            course[3, draw, index] = beta * s * i
            rates = (beta, incubation, recovery, people)
            s1, e1, i1 = _slopes(s, e, i, *rates)
            s2, e2, i2 = _slopes(s + s1 / 2, e + e1 / 2, i + i1 / 2, *rates)
            s3, e3, i3 = _slopes(s + s2 / 2, e + e2 / 2, i + i2 / 2, *rates)
            s4, e4, i4 = _slopes(s + s3, e + e3, i + i3, *rates)
            s = min(max(s + (s1 + 2 * s2 + 2 * s3 + s4) / 6, 0.0), 1.0)
            e = min(max(e + (e1 + 2 * e2 + 2 * e3 + e4) / 6, 0.0), people, _MOST)
            i = min(max(i + (i1 + 2 * i2 + 2 * i3 + i4) / 6, 0.0), people, _MOST)
    return course
