"""Syage: table II, from US deaths until 2020-06-12."""

from functools import cache

import numpy as np

from reproductions.common import between, model, numbers, read, table, whole_history

DATES = np.array(["2020-08-04", "2020-09-05", "2020-10-01"], "datetime64[D]")
PAPER = {
    "asymmetric_gaussian": (120_642, 120_699, 120_700),
    "seir_gaussian": (140_440, 145_852, 147_819),
    "seir_statistical": (139_272, 145_749, 148_912),
}
READINGS = {
    "easing date of table I": {
        "asymmetric_gaussian": {"prior": 0},
        "seir_gaussian": {"prior": 0, "tau": 32},
        "seir_statistical": {"prior": 0, "distancing_days": 40},
    },
    "all of table I": {
        "asymmetric_gaussian": {"prior": 0, "sigma1": 10, "sigma2": 32},
        "seir_gaussian": {"prior": 0, "sigma1": 10, "sigma2": 27, "sigma3": 84, "tau": 32},
        "seir_statistical": {"prior": 0, "r1": 6, "r2": 0.4, "r3": 0.55, "distancing_days": 40},
    },
    "nothing, default prior": {name: {} for name in PAPER},
    "nothing, no prior": {name: {"prior": 0} for name in PAPER},
}
_SHAPE = ("sigma1", "sigma2", "sigma3", "tau", "r1", "r2", "r3", "tau12", "tau23")


@cache
def deaths():
    observations = read("owid", "owid/owid-covid-data_USA-GBR-ITA_vintage-2020-09-14-ecdc.csv")
    whole = whole_history(observations, "deaths", "US")
    return between(whole, "2020-03-01", "2020-06-12", ahead=111)[0]


def totals(name, reading):
    """The total deaths on `DATES`, and the fitted parameters."""
    history = deaths()
    fit = model(name, start="2020-03-01", **READINGS[reading][name]).fit(history)
    running = history.signals["cumulative_deaths"][-1] + fit.point.cumsum()
    return running[np.searchsorted(history.future_dates, DATES)], fit.parameters


def tables():
    rows = []
    for name, paper in PAPER.items():
        rows.append([f"`{name}`", "the paper", numbers(paper, ",.0f"), "", ""])
        for reading in READINGS:
            ours, parameters = totals(name, reading)
            shape = ", ".join(f"{key} {parameters[key]:.3g}" for key in _SHAPE if key in parameters)
            gap = max(ours / paper - 1, key=abs)
            rows.append(["", reading, numbers(ours, ",.0f"), f"{gap:+.1%}", shape])
    header = ["model", "held", "4 Aug · 5 Sep · 1 Oct", "largest gap", "parameters"]
    return {"gaussian": table(header, rows)}
