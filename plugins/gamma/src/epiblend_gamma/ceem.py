"""The SIRD equations, and their fit by certainty-equivalent EM: Graur and others (2021).

    S' = -beta I S / N     I' = beta I S / N - (gamma + mu) I     R' = gamma I
    C' = beta I S / N      D' = mu I                                                        (3)

A Runge-Kutta step of one day makes this a noisy state-space system (4), of which each day's new
cases and deaths are observed. CE-EM maximises the joint likelihood of states and rates (8).
S is N less the cases so far, and R, C and D feed nothing back, so the hidden state is I alone.
Noise is normal on logarithms, which keeps states and rates positive.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiblend import FloatArray

OFFSET = 0.5
"""Added to counts before their logarithm, for the days with none."""
_LOWEST_RATE, _HIGHEST_RATE = np.log([1e-9, 1.5])
_NUDGE = 1e-6
_MOST_ITERATIONS = 50
_MOST_HALVINGS = 8
_TOLERANCE = 1e-4


def step(
    rates: FloatArray, susceptible: FloatArray, infectious: FloatArray, people: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """I after a day, and that day's cases and deaths, from beta, gamma and mu."""
    beta, gamma, mu = rates
    contact, removal = beta / people, gamma + mu
    s, i = susceptible, infectious
    cases = person_days = 0 * infectious
    for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1), (1 / 6, 0)):
        infections = contact * s * i
        cases, person_days = cases + weight * infections, person_days + weight * i
        if reach:
            s, i = susceptible - reach * infections, infectious + reach * (infections - removal * i)
    return infectious + cases - removal * person_days, cases, mu * person_days


class LatentState(NamedTuple):
    log_infectious: FloatArray
    """[day], at the start of each day."""
    log_rates: FloatArray
    """Beta, gamma and mu."""


@dataclass(frozen=True)
class Posterior:
    """The data of a window, and the standard deviations of the terms of equation 8."""

    counts: FloatArray
    """[(cases, deaths), day]"""
    susceptible: FloatArray
    people: float
    process_noise: float
    observation_noise: FloatArray
    """For cases and for deaths."""
    usual_gamma: float
    gamma_spread: float
    """While growth is exponential the data fixes only beta - gamma - mu; this settles the rest."""

    def predicted(self, log_infectious: FloatArray, log_rates: FloatArray) -> FloatArray:
        """[(I on the next day, cases, deaths), ..., day], as logarithms."""
        infectious = np.exp(log_infectious)
        after, cases, deaths = step(np.exp(log_rates), self.susceptible, infectious, self.people)
        return np.log(np.maximum([after, cases + OFFSET, deaths + OFFSET], 1e-300))

    def terms(self, estimate: LatentState, predicted: FloatArray) -> FloatArray:
        """The standardised noises w and v, then the prior: -2 J is the sum of their squares."""
        process = (predicted[0, :-1] - estimate.log_infectious[1:]) / self.process_noise
        observation = (predicted[1:] - np.log(self.counts + OFFSET)).T / self.observation_noise
        prior = (estimate.log_rates[1] - np.log(self.usual_gamma)) / self.gamma_spread
        return np.concatenate([process, *observation.T, [prior]])

    def linearised(self, estimate: LatentState) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The terms, and their Jacobians in the states and in the rates."""
        days = len(estimate.log_infectious)
        # A day's prediction depends on that day's state alone, so one nudge serves all days.
        nudges = _NUDGE * np.eye(4, 5, 1)[..., np.newaxis]
        nudged = self.predicted(
            estimate.log_infectious + nudges[0], estimate.log_rates.reshape(3, 1, 1) + nudges[1:]
        )
        noise = np.append(self.process_noise, self.observation_noise).reshape(3, 1, 1)
        process, cases, deaths = (nudged[:, 1:] - nudged[:, :1]) / (_NUDGE * noise)
        next_day = np.eye(days, k=1) / self.process_noise
        by_state = [(np.diag(process[0]) - next_day)[:-1], np.diag(cases[0]), np.diag(deaths[0])]
        by_rate = [process[1:, :-1].T, cases[1:].T, deaths[1:].T]
        return (
            self.terms(estimate, nudged[:, 0]),
            np.vstack([*by_state, np.zeros(days)]),
            np.vstack([*by_rate, [0, 1 / self.gamma_spread, 0]]),
        )

    def first_guess(self) -> LatentState:
        """Steady growth at the usual gamma, with I in proportion to the better observed count."""
        counts = self.counts + OFFSET
        trusted = np.log(counts[self.observation_noise.argmin()])
        growth = (trusted[-1] - trusted[0]) / (len(trusted) - 1)
        transmission = max(self.usual_gamma + growth, self.usual_gamma / 10)
        infectious = np.exp(trusted - trusted.mean() + np.log(counts[0]).mean()) / transmission
        beta = transmission * self.people / self.susceptible.mean()
        mu = counts[1].sum() / infectious.sum()
        return _bounded(np.log(infectious), np.log([beta, self.usual_gamma, mu]), self.people)


def fit(problem: Posterior) -> LatentState:
    """Alternate the E-step, for the likeliest states, and the M-step, for the likeliest rates.

    Each is a Gauss-Newton step. Plain alternation crawls, because larger states trade off against
    smaller rates; so the M-step allows for how the states will respond (Louis's acceleration).
    """
    estimate = problem.first_guess()
    terms, by_state, by_rate = problem.linearised(estimate)
    for _ in range(_MOST_ITERATIONS):
        smoothed = -np.linalg.solve(
            by_state.T @ by_state + 1e-9 * np.eye(by_state.shape[1]),
            by_state.T @ np.column_stack([terms, by_rate]),
        )
        e_step, response = smoothed[:, 0], smoothed[:, 1:]
        slopes, left = by_rate + by_state @ response, terms + by_state @ e_step
        m_step = -np.linalg.solve(slopes.T @ slopes + 1e-3 * np.eye(3), slopes.T @ left)
        state_step = e_step + response @ m_step
        before, length = terms @ terms, 1 / max(np.abs(m_step).max(), 1)
        for _ in range(_MOST_HALVINGS):
            trial = _bounded(
                estimate.log_infectious + length * state_step,
                estimate.log_rates + length * m_step,
                problem.people,
            )
            terms, by_state, by_rate = problem.linearised(trial)
            if terms @ terms < before:
                break
            length /= 2
        else:
            break
        estimate = trial
        if before - terms @ terms < _TOLERANCE * before:
            break
    return estimate


def _bounded(log_infectious: FloatArray, log_rates: FloatArray, people: float) -> LatentState:
    """Rates that a step of one day can follow, and no more infectious than people."""
    return LatentState(
        np.clip(log_infectious, -20, np.log(people)),
        np.clip(log_rates, _LOWEST_RATE, _HIGHEST_RATE),
    )
