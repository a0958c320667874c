"""Simulated signals whose reports come in late."""

from datetime import date

import numpy as np

from epiblend import Observations, Panel, Signal

END = date(2025, 1, 4)


def published(final, shares, step="week", **about):
    """A signal whose reports of age 0, 1, ... held these shares of the final values."""
    final = np.atleast_2d(np.array(final, float))
    places, length = final.shape
    dates = np.datetime64(END) - (7 if step == "week" else 1) * np.arange(length)[::-1]
    shares = np.pad(np.array(shares, float, ndmin=2), [(0, 0), (0, 1)], constant_values=1)
    age = np.arange(length)[:, np.newaxis] - np.arange(length)
    known = shares[:, np.clip(age, 0, shares.shape[1] - 1)].transpose(1, 0, 2)
    vintages = np.where(age[:, np.newaxis] >= 0, final * known, np.nan)
    return Signal(
        name="cases",
        step=step,
        locations=tuple(f"{number:02}" for number in range(places)),
        dates=dates,
        values=vintages[-1],
        versions=dates + 4,
        vintages=vintages,
        **{"kind": "incident"} | about,
    )


def panel_of(signal, **options):
    return Panel.from_observations(Observations([signal]), "cases", ahead=4, **options)
