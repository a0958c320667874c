"""Corsetti: tables 4.1 to 4.6."""

from functools import cache

import numpy as np

from epiblend import Observations, Predictions
from reproductions.common import between, model, numbers, read, registry, table, whole_history

ORIGINS = np.arange("2020-11-22", "2021-02-16", dtype="datetime64[D]")
TRAINING_START = "2020-03-15"
THESIS_ERRORS = {
    ("US", "cases"): (12.74, 22.83, 32.20, 45.42),
    ("US", "deaths"): (13.97, 17.95, 19.53, 18.90),
    ("Michigan", "cases"): (27.00, 53.91, 85.39, 116.26),
    ("Michigan", "deaths"): (22.96, 28.41, 40.38, 55.22),
}
THESIS_COVERAGE = {
    ("US", "cases"): (36.05, 32.56, 38.37, 36.05),
    ("US", "deaths"): (33.72, 43.02, 45.35, 52.33),
    ("Michigan", "cases"): (90.70, 84.88, 77.91, 79.07),
    ("Michigan", "deaths"): (72.09, 70.93, 77.91, 77.91),
}
PLAIN = {"power": 1, "standardise": False}
CHOICES = {
    "defaults: square roots, standardised": {},
    "plain reading: `power=1`, `standardise=false`": PLAIN,
    "plain, `cumulative=true`": PLAIN | {"cumulative": True},
    "plain, `smoothing=7`": PLAIN | {"smoothing": 7},
    "plain, `start=2020-05-01`": PLAIN | {"start": "2020-05-01"},
    "`standardise=false`": {"standardise": False},
    "`power=1`": {"power": 1},
    "`power=0.25`": {"power": 0.25},
    "`cumulative=true`": {"cumulative": True},
    "`smoothing=7`": {"smoothing": 7},
    "`start=2020-05-01`": {"start": "2020-05-01"},
    "`start=2020-07-01`": {"start": "2020-07-01"},
}


def _whole(place, target):
    if place == "Belgium":
        belgium = read("sciensano", "sciensano/COVID19BE_HOSP.csv", level="nation")
        return whole_history(belgium, target, "BE")
    if place == "US":
        cases = deaths = read("jhu", "jhu/*_global.csv")
        mobility = read("google_mobility", "google/US_national_8-of-15-columns.csv")
    else:
        cases = read("nyt", "nyt/us-states.csv")
        deaths = read("jhu", "jhu/*_deaths_US_vintage-2021-04-04.csv", level="state")
        mobility = read("google_mobility", "google/*_states.csv")
    observations = Observations([cases["cases"], deaths["deaths"], mobility["mobility_transit"]])
    return whole_history(observations, target, "US" if place == "US" else "26")


@cache
def problems(place, target):
    """For each origin, the data until the day before, and the outcomes of the next 28 days."""
    whole = _whole(place, target)
    return [between(whole, TRAINING_START, origin - 1, 28) for origin in ORIGINS]


def weekly(days):
    return days.reshape(*days.shape[:-1], 4, 7).sum(axis=-1)


def errors(place, target, options, every=1):
    """[week]: the mean percent error of weekly totals. Without options, of the last week's."""
    ridge = None if options is None else model("ridge", **options)
    ratios = [
        (weekly(ridge.fit(known).point) if ridge else known.values[-7:].sum()) / weekly(outcomes)
        for known, outcomes in problems(place, target)[::every]
    ]
    return 100 * np.abs(np.array(ratios) - 1).mean(axis=0)


def coverage(place, target, every=1, **options):
    """[week]: the percentage of weekly totals within the bootstrap's 95% interval."""
    bootstrap = registry().get("interval", "bootstrap632").with_options(**options)
    covered = []
    for known, outcomes in problems(place, target)[::every]:
        paths = bootstrap.spread(model("ridge").fit(known), known, None).paths
        lower, upper = np.quantile(weekly(paths), [0.025, 0.975], axis=0)
        covered.append((lower <= weekly(outcomes)) & (weekly(outcomes) <= upper))
    return 100 * np.mean(covered, axis=0)


def hospital(every=1):
    """[week] twice: the weekly MPE, and the percentage of weeks wholly within the fixed bands."""
    ridge, bands = (
        model("ridge", covariates=["admissions"]),
        registry().get("interval", "fixed_bands"),
    )
    scores, covered = [], []
    for known, outcomes in problems("Belgium", "census")[::every]:
        quantiles = bands.spread(ridge.fit(known), known, None).quantiles
        predictions = Predictions(values=quantiles, observed=outcomes, levels=known.levels)
        scores.append(registry().get("scorer", "weekly_mpe").score(predictions)[::7])
        inside = (predictions.quantile(0.025) <= outcomes) & (
            outcomes <= predictions.quantile(0.975)
        )
        covered.append(weekly(inside) == 7)
    return 100 * np.mean(scores, axis=0), 100 * np.mean(covered, axis=0)


def against_thesis(found):
    """The geometric mean of the 16 errors over the thesis's."""
    return np.exp(np.log(np.divide(found, list(THESIS_ERRORS.values()))).mean())


def tables():
    series = [f"{place} {target}" for place, target in THESIS_ERRORS]
    found = {"the thesis": list(THESIS_ERRORS.values())} | {
        label: [errors(*key, options) for key in THESIS_ERRORS]
        for label, options in (CHOICES | {"last week carried forward": None}).items()
    }
    covered = {
        "the thesis": THESIS_COVERAGE.values(),
        "`bootstrap632`": [coverage(*key, refits=200) for key in THESIS_COVERAGE],
        "`propagate=false`": [
            coverage(*key, refits=200, propagate=False) for key in THESIS_COVERAGE
        ],
    }
    census = {
        "the thesis, three Grand Rapids systems": [
            (8.75, 19.68, 30.20, 43.53),
            (100, 95.35, 100, 98.84),
        ],
        "ours, Belgium": hospital(),
    }

    def row(label, cells):
        return [label, *(numbers(cell, ".0f") for cell in cells)]

    return {
        "ridge-errors": table(
            ["% error, weeks 1 to 4", *series, "over the thesis"],
            [
                [*row(label, cells), f"{against_thesis(cells):.2f}"]
                for label, cells in found.items()
            ],
        ),
        "ridge-coverage": table(
            ["% within the 95% interval", *series], [row(*item) for item in covered.items()]
        ),
        "ridge-hospital": table(
            ["weeks 1 to 4", "`weekly_mpe`, %", "% of weeks within `fixed_bands`"],
            [row(*item) for item in census.items()],
        ),
    }
