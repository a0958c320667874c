"""Graur and others: table 1, over every window instead of 25 drawn at random."""

from dataclasses import replace
from functools import cache

import numpy as np

from reproductions.common import between, model, numbers, read, table, whole_history

COUNTRIES = ("US", "GB", "IT")
TRAIN_DAYS, TEST_DAYS = 42, 7
_SIGNALS = ("cases", "deaths", "census")
_AS_PRINTED = {"latest_census": False, "centred": False}
MODELS = {
    "ARMA": ("lasso_ar", {"penalty": 5, "standardise": False}),
    "Gamma4": ("gamma", {"variant": "four", **_AS_PRINTED}),
    "GammaL1": ("gamma", {"variant": "l1", **_AS_PRINTED}),
    "Gamma2": ("gamma", {"variant": "two", **_AS_PRINTED}),
    "SIRD": ("sird", {}),
    "ARMA, `doubling_days=none`": (
        "lasso_ar",
        {"penalty": 5, "standardise": False, "doubling_days": None},
    ),
    "Gamma4, `shrinkage=0`": ("gamma", {"variant": "four", "shrinkage": 0, **_AS_PRINTED}),
    "`lasso_ar` defaults": ("lasso_ar", {}),
    "`gamma` defaults": ("gamma", {}),
}
PAPER = {
    ("ARMA", "census"): (0.029, 0.042, 0.100),
    ("Gamma4", "census"): (0.081, 0.120, 0.216),
    ("GammaL1", "census"): (0.077, 0.101, 0.158),
    ("Gamma2", "census"): (0.148, 0.250, 0.296),
    ("ARMA", "deaths"): (0.339, 0.422, 0.152),
    ("Gamma4", "deaths"): (0.102, 0.205, 0.244),
    ("GammaL1", "deaths"): (0.099, 0.199, 0.248),
    ("Gamma2", "deaths"): (0.102, 0.173, 0.235),
    ("SIRD", "deaths"): (0.083, 0.162, 0.151),
    ("SIRD", "cases"): (0.079, 0.221, 0.144),
}
CARRIED_FORWARD = "last value carried forward"


@cache
def windows(country, target):
    """Each training window of 7-day means, with the means of the week after it."""
    whole = whole_history(read("owid", "owid/*_vintage-2022-01-21.csv"), target, country)
    means = {name: np.convolve(whole.signals[name], np.ones(7) / 7, "valid") for name in _SIGNALS}
    smooth = replace(whole, values=means[target], dates=whole.dates[6:], signals=means)
    complete = smooth.dates[np.isfinite(list(means.values())).all(axis=0)]
    ends = np.arange(complete[0] + TRAIN_DAYS - 1, np.datetime64("2021-05-20") - TEST_DAYS + 1)
    return [between(smooth, end - TRAIN_DAYS + 1, end, TEST_DAYS) for end in ends]


def configured(label):
    name, options = MODELS[label]
    return model(name, smoothing=1, **options)  # the windows are smoothed already


@cache
def forecasts(label, target, country):
    """[window, day]"""
    histories = [history for history, _ in windows(country, target)]
    if label == CARRIED_FORWARD:
        return np.array([np.full(TEST_DAYS, history.values[-1]) for history in histories])
    chosen = configured(label)
    return np.array([chosen.fit(history).point for history in histories])


def mape(label, target, country):
    """[window]"""
    outcomes = np.array([outcome for _, outcome in windows(country, target)])
    return np.abs(forecasts(label, target, country) / outcomes - 1).mean(axis=1)


def overshoot(label, target, country):
    """The largest ratio of a forecast to the highest value of its window, test week included."""
    highest = [max(known.values.max(), after.max()) for known, after in windows(country, target)]
    return (forecasts(label, target, country).max(axis=1) / highest).max()


def tables():
    rows = []
    for target in ("census", "deaths", "cases"):
        labels = [label for label, of in PAPER if of == target]
        if target != "cases":
            labels += [label for label in MODELS if "`" in label]
        for label in [*labels, CARRIED_FORWARD]:
            errors = [mape(label, target, country) for country in COUNTRIES]
            rows.append(
                [
                    target,
                    label,
                    numbers(PAPER.get((label, target), ()), ".3f"),
                    numbers(map(np.mean, errors), ".3f"),
                    numbers(map(np.median, errors), ".3f"),
                    f"{max(overshoot(label, target, country) for country in COUNTRIES):.1f}",
                ]
            )
    header = ["target", "US · UK · Italy", "paper, mean", "ours, mean", "ours, median", "overshoot"]
    return {"gamma": table(header, rows)}
