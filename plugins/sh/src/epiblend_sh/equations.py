"""The SH model and its estimators: Absil, Diao and Diallo (2021), sections 3 to 5.

    S' = -beta S H            the susceptibles, scaled to those who would need a bed      (8a)
    H' = beta S H - gamma H   the hospital census                                         (8b)

Patients enter at the rate E = beta S H (9) and leave at the rate L = gamma H (10).
"""

from typing import NamedTuple

import numpy as np

from epiblend import FloatArray


class Hospital(NamedTuple):
    """H, E and L, each [day] or [day, draw]."""

    census: FloatArray
    admissions: FloatArray
    discharges: FloatArray


def solve(estimands: FloatArray, days: int) -> tuple[FloatArray, Hospital]:
    """S and the hospital by Euler steps of a day (13), from beta, S(t_i), gamma and H(t_i).

    `estimands` is [4] or [4, draw]. No more can enter than are left, so S stays positive.
    """
    beta, susceptible, gamma, census = estimands
    course = []
    for _ in range(days):
        entering = susceptible * np.minimum(beta * census, 1)
        leaving = gamma * census
        course.append((susceptible, census, entering, leaving))
        susceptible, census = susceptible - entering, census + entering - leaving
    susceptibles, *hospital = np.swapaxes(course, 0, 1)
    return susceptibles, Hospital(*hospital)


def from_admissions(census: FloatArray, admissions: FloatArray) -> Hospital:
    """Section 2.1, Belgium: the discharges that make the flows add up to the census."""
    return Hospital(census, admissions, admissions - _change(census))


def from_discharges(census: FloatArray, discharges: FloatArray) -> Hospital:
    """Section 2.1, France: the admissions that make the flows add up to the census."""
    return Hospital(census, discharges + _change(census), discharges)


def _change(census: FloatArray) -> FloatArray:
    return np.diff(census, prepend=census[0])


def discharge_rate(observed: Hospital) -> float:
    """Gamma as a ratio of means (11)."""
    return float(observed.discharges.sum() / observed.census.sum())


def successive(observed: Hospital) -> tuple[float, float]:
    """Beta (14) and then S(t_i), from the fall in admissions per patient. Either can be NaN."""
    with np.errstate(all="ignore"):
        first, last = observed.admissions[[0, -1]] / observed.census[[0, -1]]
        beta = (first - last) / observed.admissions[:-1].sum()
        return float(beta), float(first / beta)


def misfit(estimands: FloatArray, observed: Hospital, weights: FloatArray) -> FloatArray:
    """The terms whose squares add up to the objective (12), with `weights` c_H, c_E and c_L."""
    _, modelled = solve(estimands, len(observed.census))
    parts = zip(np.sqrt(weights), modelled, observed, strict=True)
    return np.concatenate([weight * (model - data) for weight, model, data in parts if weight])


def peak_window(census: FloatArray, span: int) -> slice | None:
    """The training days round the first peak (section 6.4), found without reading past them.

    The peak is declared once the moving average (22) has stayed below it for `span` days.
    """
    average = [
        census[max(day - span, 0) : day + span + 1].mean() for day in range(len(census) - span)
    ]
    peak = 0
    for day, value in enumerate(average):
        if value > average[peak] or not average[peak]:
            peak = day
        if day - peak == span:
            return slice(max(peak - span, 0), day + span + 1)
    return None
