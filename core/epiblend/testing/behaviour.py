"""Measures a model on series whose right forecast is known. It gives figures, and no verdict."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epiblend import Fit, FloatArray, Panel, Registry
from epiblend.engine.fitting.fitters import generator
from epiblend.engine.fitting.forecaster import Forecaster
from epiblend.plugins.catalogue import default_members
from epiblend.testing.simple_series import SIMPLE_SERIES, SimpleSeries

if TYPE_CHECKING:
    import pandas as pd

_REPEATS = {1: 5, 10: 1}  # by the number of places
_LEVELS = (0.025, 0.5, 0.975)
_MEASURES = ("median_week_1", "median_week_4", "coverage_95", "width_95")


def check_behaviour(model: Any, *, options: Mapping[str, Any] | None = None) -> "pd.DataFrame":
    """Forecast simple simulated series with a model, or with the default "ensemble".

    `options` maps "NAME.OPTION" to a value, as `--set` does.

    Returns
    -------
    pandas.DataFrame
        A row for each `series` and number of `places`. `median_week_1` and `median_week_4` are
        the forecast's median over the true one, and `width_95` is the same for the width of the
        95% interval; 1 is right, and counts have 1 added. `coverage_95` is the chance that the
        interval holds the outcome. `note` gives the reason for any forecast that is lacking.
    """
    import pandas as pd

    registry = Registry([model], options)
    members = default_members(registry) if model == "ensemble" else [model]
    forecasters = [Forecaster.of(registry.get("model", each), registry) for each in members]
    rows = [_row(forecasters, series, places) for series in SIMPLE_SERIES for places in _REPEATS]
    return pd.DataFrame(rows, columns=["series", "places", *_MEASURES, "note"])


def _row(forecasters: Sequence[Forecaster], series: SimpleSeries, places: int) -> dict[str, Any]:
    measured, note = [], ""
    for repeat in range(_REPEATS[places]):
        panel, outcomes = series.simulate(places, generator(series.name, places, repeat))
        fits = [dict(forecaster.fit(panel)) for forecaster in forecasters]
        for row, place in enumerate(panel.locations):
            results = [by_place[place] for by_place in fits]
            if given := [_quantiles(fit, panel) for fit in results if isinstance(fit, Fit)]:
                median = np.median(given, axis=0)  # as the default combiner takes it
                measured.append(_measures(median, outcomes[:, row], float(panel.is_counted)))
            else:
                note = next(result.reason for result in results if not isinstance(result, Fit))
    means = dict(zip(_MEASURES, np.mean(measured, axis=0), strict=True)) if measured else {}
    return {"series": series.name, "places": places, **means, "note": note}


def _quantiles(fit: Fit, panel: Panel) -> FloatArray:
    """[level, week]"""
    if fit.quantiles is None:
        return np.quantile(np.asarray(fit.paths), _LEVELS, axis=0)
    return fit.quantiles.T[np.isin(panel.levels, _LEVELS)]


def _measures(quantiles: FloatArray, outcomes: FloatArray, one: float) -> tuple[float, ...]:
    low, median, high = quantiles
    true_low, true_median, true_high = np.quantile(outcomes, _LEVELS, axis=0)
    ratios = (median + one) / (true_median + one)
    coverage = np.mean((low <= outcomes) & (outcomes <= high))
    return (
        ratios[0],
        ratios[-1],
        coverage,
        np.mean((high - low + one) / (true_high - true_low + one)),
    )
