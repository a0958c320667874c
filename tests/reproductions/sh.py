"""Absil, Diao and Diallo: sections 6.2 to 6.4."""

from dataclasses import replace
from functools import cache

import numpy as np

from epiblend import Predictions
from epiblend_sh.sweep import sweep_windows
from reproductions.common import between, model, numbers, read, registry, table, whole_history

PERCENTILES = (0, 10, 25, 50, 75, 90, 100)
PAPER_PROVINCES = {
    "rrse": (0.13, 0.16, 0.20, 0.32, 0.36, 0.40, 0.99),
    "mase": (1.51, 1.81, 2.23, 3.15, 3.87, 4.73, 14.90),
    "smape": (0.09, 0.11, 0.20, 0.22, 0.47, 0.49, 0.83),
}
PAPER_DEPARTMENTS = {
    "rrse": (0.13, 0.31, 0.45, 0.77, 1.34, 2.12, 5.79),
    "mase": (1.88, 2.95, 4.37, 8.50, 14.08, 18.83, 90.10),
    "smape": (0.06, 0.18, 0.26, 0.45, 0.79, 1.09, 1.80),
}
TEST_DAYS = 60
FILES = {
    "sciensano": "sciensano/COVID19BE_HOSP.csv",
    "spf": "spf/donnees-hospitalieres-covid19-2021-03-07.csv",
}


def _histories(source, leave_out=()):
    observations = read(source, FILES[source])
    locations = [each for each in observations["census"].locations if each not in leave_out]
    return [whole_history(observations, "census", location) for location in locations]


@cache
def provinces():
    return _histories("sciensano")


@cache
def departments():
    return _histories("spf", ["FR-46"])


def nation(parts):
    signals = {name: sum(part.signals[name] for part in parts) for name in parts[0].signals}
    return replace(parts[0], values=signals["census"], signals=signals)


def errors(forecast, observed):
    predictions = Predictions(values=forecast[:, None], observed=observed, output_type="mean")
    scorers = [registry().get("scorer", name) for name in ("rrse", "mase", "smape", "weekly_mpe")]
    found = {each.name: each.summarise(np.nanmean(each.score(predictions))) for each in scorers}
    found["mape"] = found.pop("weekly_mpe")  # its mean over any whole path is the MAPE
    return found


def after_peak(history, name="sh", **options):
    """The errors over the 60 days that follow the automatic window, from the data until then."""
    last = model("sh", window="peak").fit(history).parameters["last_day"]
    known, outcomes = between(history, history.dates[0], last, TEST_DAYS)
    fit = model(name, **({"window": "peak"} if name == "sh" else {}), **options).fit(known)
    return errors(fit.point, outcomes) | dict(fit.parameters)


def first_wave(history, last):
    known, _ = between(history, history.dates[0], last, 1)
    fit = model("sh", window="all", estimator="four", flow_weight=0).fit(known)
    return errors(fit.fitted, known.values)


def percentiles(parts):
    found = [after_peak(part) for part in parts]
    return {
        name: np.percentile([each[name] for each in found], PERCENTILES) for name in PAPER_PROVINCES
    }


def sweep(source, end="2021-03-16", **options):
    """By default until the last window that the paper's Belgian data could test."""
    return sweep_windows(read(source, FILES[source], level="nation"), end=end, **options).scores


def sweep_table():
    belgium, france = sweep("sciensano"), sweep("spf", end="2020-05-13", start="2020-04-15")
    mase = belgium.pivot(index="last_day", columns="model", values="mase")[["sh", "exponential"]]
    # The name of figure 3's archive gives the first of its three windows, and its test period.
    first = sweep("sciensano", start="2020-04-15", end="2020-04-15", days=16, ahead=91).iloc[0]
    in_belgium, in_france = (
        own.query("model == 'sh'").set_index("last_day")["gamma"]["2020-04-15":"2020-05-13":14]
        for own in (belgium, france)
    )
    peak = mase["2020-04-14":"2020-04-22"].median()
    rows = [
        ["2: median MASE, `sh` · `exponential`", "about 10, both", numbers(mase.median(), ".1f")],
        ["2: the same, windows to 14-22 April 2020", "about 1 · far more", numbers(peak, ".1f")],
        ["2: highest MASE of `sh`", "100 or more", f"{mase['sh'].max():,.0f}"],
        ["3: first window, MASE · MAPE", "3.16 · 27%", f"{first.mase:.2f} · {first.mape:.0%}"],
        [
            "4: gamma in Belgium, to 15 April · 29 April · 13 May",
            "about 0.08",
            numbers(in_belgium, ".3f"),
        ],
        ["5: gamma in France, the same", "keeps falling", numbers(in_france, ".3f")],
    ]
    return table(["figure", "paper", "ours"], rows)


def tables():
    belgium, france = nation(provinces()), nation(departments())
    peak = after_peak(belgium)
    waves = first_wave(belgium, "2020-07-15"), first_wave(france, "2020-07-17")
    fits = [numbers([wave["rrse"], wave["mape"]], ".1%") for wave in waves]
    headline = [
        ["Belgium, automatic window", "", f"{peak['first_day']} to {peak['last_day']}"],
        ["Belgium, MASE over the next 60 days", "0.70", f"{peak['mase']:.3f}"],
        ["Belgium, MAPE over them", "under 4%", f"{peak['mape']:.2%}"],
        *(
            [f"Belgium, MASE with `{label}`", "", f"{found['mase']:.3f}"]
            for label, found in (
                ("estimator=four", after_peak(belgium, estimator="four")),
                ("estimator=successive", after_peak(belgium, estimator="successive")),
                ("exponential", after_peak(belgium, "exponential", days=22)),
            )
        ),
        ["France without department 46, MASE", "14.07", f"{after_peak(france)['mase']:.3f}"],
        ["Belgium, fit to the first wave, RRSE · MAPE", "9% · 14%", fits[0]],
        ["France, fit to the first wave, RRSE · MAPE", "6% · 3%", fits[1]],
    ]
    districts = [
        [f"{label}, {name}", numbers(paper[name], ".2f"), numbers(ours, ".2f")]
        for label, parts, paper in (
            ("Belgian provinces", provinces(), PAPER_PROVINCES),
            ("French departments", departments(), PAPER_DEPARTMENTS),
        )
        for name, ours in percentiles(parts).items()
    ]
    return {
        "sh-nations": table(["", "paper", "ours"], headline),
        "sh-sweep": sweep_table(),
        "sh-districts": table(
            ["min · P10 · P25 · P50 · P75 · P90 · max", "paper", "ours"], districts
        ),
    }
