"""Fitting times of the models of Graur and others, and ridge's bootstrap against scikit-learn."""

import sys
from time import perf_counter

import numpy as np
from sklearn.linear_model import Ridge
from threadpoolctl import threadpool_limits

from epiblend import Fit, Panel
from epiblend.engine import Forecaster
from epiblend_ridge.lagged import Lagged
from epiblend_ridge.solver import RidgeFit
from reproductions import gamma
from reproductions.common import model, read, table
from support import DATA

GRAUR_MODELS = ("ARMA", "Gamma4", "GammaL1", "Gamma2", "SIRD")
REFITS = 1000
AS_OF = np.datetime64("2021-02-14").item()


def timed(work):
    start = perf_counter()
    result = work()
    return perf_counter() - start, result


def graur_row(label):
    windows = gamma.windows("US", "deaths")
    chosen = [windows[index][0] for index in np.linspace(0, len(windows) - 1, 25).astype(int)]
    fit = gamma.configured(label).fit
    fit(chosen[0])  # imports
    seconds, _ = timed(lambda: [fit(history) for history in chosen])
    return [f"{label}, 25 fits", f"{seconds:.3f}"]


def ridge_rows():
    panel = Panel.from_observations(
        read("nyt", "nyt/us-states.csv").as_of(AS_OF), "deaths", ahead=28
    )
    states = (*panel.locations[:51], "72")
    forecaster = Forecaster.of(model("ridge"))
    whole, fits = timed(lambda: [fit for _, fit in forecaster.fit(panel, states)])
    assert all(isinstance(fit, Fit) for fit in fits)

    ours = theirs = gap = 0
    for state in states[::13]:
        history = panel.history(state)
        signals = {name: history.filled(name) for name in ("deaths", "cases")}
        lagged = Lagged(signals, 35, power=0.5, standardise=True)
        seconds, loop_seconds, difference = compare(lagged.features, lagged.response)
        ours, theirs, gap = ours + seconds, theirs + loop_seconds, max(gap, difference)
    assert gap < 1e-6, f"the coefficients differ by {gap}"
    return (
        [f"ridge, 28 days with {REFITS:,} refits, {len(states)} states", f"{whole:.1f}"],
        [f"4 states, coefficients within {gap:.0e}", f"{theirs / ours:.1f}"],
    )


def compare(features, response):
    """Our time, a loop's, and the largest difference between their coefficients."""
    rows = len(response)
    resamples = np.random.default_rng(0).integers(rows, size=(REFITS, rows))
    counts = np.array([np.bincount(each, minlength=rows) for each in resamples], float)
    fit = RidgeFit.of(features, response)
    seconds, ours = timed(lambda: fit.refit(counts))
    loop_seconds, theirs = timed(
        lambda: [Ridge(fit.penalty).fit(features[each], response[each]) for each in resamples]
    )
    return seconds, loop_seconds, np.abs(ours - [[*m.coef_, m.intercept_] for m in theirs]).max()


if __name__ == "__main__":
    if not DATA.is_dir():
        print(f"Skipped: no real data in {DATA}.")
        sys.exit(0)
    with threadpool_limits(1):
        fits = list(map(graur_row, GRAUR_MODELS))
        forecast, refits = ridge_rows()
    print(table(["On one core", "Seconds"], [*fits, forecast]), end="\n\n")
    print(table(["Ridge's refits", "Faster than scikit-learn by"], [refits]))
