"""Many simulated hubs in one frame, to count how often an interval holds the truth.

Each `location` is a hub of its own, with two age groups that err together. Three models forecast a
random walk four weeks ahead, so neighbouring rounds share outcomes.
"""

import numpy as np
import pandas as pd

from epiblend_ensemble import importance, score

NOISE = {"sim-good": 0.5, "sim-baseline": 1.0, "sim-poor": 1.5}
_LEVELS, _NORMAL_SCORES = np.array([0.1, 0.5, 0.9]), np.array([-1.28, 0, 1.28])
_GROUPS, _AHEAD = np.array(["old", "young"]), 4


def simulated(hubs, rounds, persistence=0.0, peak=1.0):
    """Forecasts and outcomes. `persistence` is the correlation of one week's shocks and errors with
    the next week's, and they are `peak` times as large in mid-season as at its ends."""
    rng, weeks = np.random.default_rng(0), rounds + _AHEAD
    size = peak ** np.exp(-(((np.arange(weeks) / rounds - 0.45) / 0.18) ** 2))

    def noise():
        """[hub, group, week]"""
        draws = rng.normal(size=(hubs, 1, weeks)) + rng.normal(size=(hubs, len(_GROUPS), weeks))
        for week in range(1, weeks):
            draws[..., week] *= np.sqrt(1 - persistence**2)
            draws[..., week] += persistence * draws[..., week - 1]
        return draws * size / np.sqrt(2)

    walk = 2000 + noise().cumsum(axis=2)
    errors = np.array([sd * noise() for sd in NOISE.values()])
    shape = len(NOISE), hubs, len(_GROUPS), rounds, _AHEAD, len(_LEVELS)
    model, hub, group, week, horizon, level = np.indices(shape).reshape(len(shape), -1)
    offset = errors[model, hub, group, week] + _NORMAL_SCORES[level] * size[week]
    names = np.array([f"hub-{number}" for number in range(hubs)])
    dates = pd.date_range("2024-01-06", periods=weeks, freq="7D")
    forecasts = {
        "model_id": np.array(list(NOISE))[model],
        "reference_date": dates[week + 1],
        "target": "cases",
        "horizon": horizon,
        "target_end_date": dates[week + 1 + horizon],
        "location": names[hub],
        "age_group": _GROUPS[group],
        "output_type": "quantile",
        "output_type_id": _LEVELS[level],
        "value": walk[hub, group, week] + offset * np.sqrt(horizon + 1),
    }
    hub, group, week = np.indices(walk.shape).reshape(3, -1)
    outcomes = {
        "target_end_date": dates[week],
        "location": names[hub],
        "age_group": _GROUPS[group],
        "target": "cases",
        "oracle_value": walk.ravel(),
    }
    return pd.DataFrame(forecasts), pd.DataFrame(outcomes)


def coverage(forecasts, outcomes):
    """Of the intervals of relative WIS and of importance. All hubs together give the truth."""
    shares = []
    for measure, column in ((score, "relative_wis"), (importance, "importance")):
        settings = {"observed": outcomes, "scorers": ["wis"]}
        truth = measure(forecasts, **settings).set_index("model_id")[column]
        rows = measure(forecasts, **settings, by=["location"], uncertainty=True)
        rows = rows[rows.model_id != "sim-baseline"]
        held = rows.model_id.map(truth).between(rows[f"{column}_lower"], rows[f"{column}_upper"])
        shares.append(held.mean())
    return shares
