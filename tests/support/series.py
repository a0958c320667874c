"""Simulated series, as a model is given them."""

import numpy as np

from epiblend import History, Observations, Panel, Signal

END = np.datetime64("2025-01-04")
LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)


def history(values, ahead=3, days=7):
    dates = np.datetime64("2026-01-03") - days * np.arange(len(values))[::-1]
    return History(values=values, dates=dates, ahead=ahead, step="week" if days == 7 else "day")


def signal(values, name="target", step="week", end=END, kind="incident", **about):
    values = np.atleast_2d(np.array(values, float))
    return Signal(
        name=name,
        step=step,
        kind=kind,
        locations=tuple(f"{number:02}" for number in range(len(values))),
        dates=end - (7 if step == "week" else 1) * np.arange(values.shape[1])[::-1],
        values=values,
        **about,
    )


def panel(target, *others, ahead=4, levels=LEVELS):
    observations = Observations([target, *others])
    return Panel.from_observations(observations, target.name, ahead=ahead, levels=levels)


def waves(weeks, places=8, seed=0, until=0):
    """Yearly waves that peak five weeks after END. The data ends `until` weeks after END."""
    rng = np.random.default_rng(seed)
    since_peak = (np.arange(until - weeks + 1, until + 1) - 5 + 26.09) % 52.18 - 26.09
    expected = rng.uniform(500, 3000, (places, 1)) * (0.05 + np.exp(-((since_peak / 4) ** 2) / 2))
    return rng.poisson(expected * rng.lognormal(0, 0.05, expected.shape)).astype(float)
