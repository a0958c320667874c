"""What a PECAIQR fit seeks, and where it starts looking (sections 3 and 4.4).

The unknowns are the logits of the 17 rates, and then the logarithms of P, C, A, I, Q and the
recovered over E on the first day. Whatever their values, every rate lies between 0 and 1 and the
compartments add up to the population, which are the paper's bounds.
"""

import numpy as np

from epiblend import FloatArray

COMPARTMENTS = (
    *("protected", "exposed", "carriers", "asymptomatic", "infectious", "quarantined"),
    *("removed", "dead"),
)
QUARANTINED, REMOVED, DEAD = 5, 6, 7

USUAL_RATES = {
    "alpha1": 0.05,
    "alpha2": 0.05,
    "alpha3": 0.015,
    "beta1": 0.5,
    "beta2": 0.5,
    "beta3": 0.1,
    "beta4": 0.06,
    "gamma_a": 0.25,
    "gamma_i": 0.2,
    "theta": 0.05,
    "delta_a": 0.03,
    "delta_i": 0.08,
    "r_a": 0.1,
    "r_i": 0.07,
    "r_q": 0.08,
    "d_i": 0.001,
    "d_q": 0.002,
}
"""Per day: about a week of contagion, 1% mortality, and four in five coming to stay at home."""
RATES = len(USUAL_RATES)

SCENARIOS: tuple[tuple[dict[str, float], float], ...] = (
    ({}, 0.1),  # people begin to stay at home
    ({"alpha3": 0.03}, 2.0),  # most already do, and the epidemic smoulders
    ({"alpha3": 0.05, "beta4": 0.02}, 0.4),  # few ever do, and it runs out of susceptibles
)
"""Different accounts of one death curve: the rates that are not as usual, and P / E."""

LIMIT = 25.0
"""No unknown counts for more than this, either way."""


def rates_of(unknowns: FloatArray) -> FloatArray:
    """[draw, rate], from [draw, unknown]."""
    return 1 / (1 + np.exp(-unknowns[:, :RATES].clip(-LIMIT, LIMIT)))


def state_of(unknowns: FloatArray, dead: float) -> FloatArray:
    """[draw, compartment] on the first day, when the share `dead` has died."""
    state = np.zeros((len(unknowns), len(COMPARTMENTS)))
    state[:, [0, 2, 3, 4, 5, 6]] = unknowns[:, RATES:].clip(-LIMIT, LIMIT)
    state = np.exp(state)
    state *= (1 - dead) / state[:, :DEAD].sum(axis=1, keepdims=True)
    state[:, REMOVED] += dead
    state[:, DEAD] = dead
    return state


def guesses(first_deaths: float, all_deaths: float) -> FloatArray:
    """[scenario, unknown], sized to the daily deaths at the start and to their total, as shares."""
    rows = []
    for changes, protected in SCENARIOS:
        rates = USUAL_RATES | changes
        if rates["alpha3"] > rates["beta4"]:
            # Nothing else ends this epidemic, so the mortality has to set its size.
            for name in ("d_i", "d_q"):
                rates[name] *= np.clip(150 * all_deaths, 1e-4, 100)
        infected = min(first_deaths / (rates["d_i"] + rates["d_q"]), 0.05) * (1 + protected)
        values = np.array(list(rates.values()))
        rows.append(np.log([*values / (1 - values), protected, *[infected] * 5]))
    return np.array(rows).clip(-LIMIT, LIMIT)
