"""The accuracy measures of Absil, Diao and Diallo (2021, section 6.1).

The paper's test period is one forecast's path: all horizons of a model, round and location.
"""

import numpy as np

from epiblend import FloatArray, Predictions, Scorer

_POINT_TYPES = ("quantile", "median", "mean", "sample")


class RRSE(Scorer):
    """Root relative squared error: the RMSE over that of the path's own mean outcome (17)."""

    name = "rrse"
    output_types = _POINT_TYPES

    def score(self, predictions: Predictions) -> FloatArray:
        observed = predictions.observed
        _, first, path = np.unique(predictions.path, return_index=True, return_inverse=True)
        # Measured from one of its own values, a constant path has a variance of exactly zero.
        shifted = observed - observed[first][path]
        size = np.bincount(path)
        deviations = shifted - (np.bincount(path, shifted) / size)[path]
        variance = np.bincount(path, deviations**2) / size
        return _ratio((predictions.point - observed) ** 2, variance[path])

    def summarise(self, mean: FloatArray) -> FloatArray:
        return np.sqrt(mean)


class MASE(Scorer):
    """Mean absolute error over the mean change between the path's own outcomes (19)."""

    name = "mase"
    output_types = _POINT_TYPES

    def score(self, predictions: Predictions) -> FloatArray:
        paths, path = np.unique(predictions.path, return_inverse=True)
        order = np.lexsort((predictions.days, path))
        within = np.diff(path[order]) == 0
        owner = path[order][1:][within]
        changes = np.abs(np.diff(predictions.observed[order]))[within]
        totals, counts = (np.bincount(owner, terms, len(paths)) for terms in (changes, None))
        scale = _ratio(totals.astype(float), counts.astype(float))
        return _ratio(np.abs(predictions.point - predictions.observed), scale[path])


class SMAPE(Scorer):
    """Absolute error over the mean size of forecast and outcome, from 0 to 2 (21)."""

    name = "smape"
    output_types = _POINT_TYPES

    def score(self, predictions: Predictions) -> FloatArray:
        point, observed = predictions.point, predictions.observed
        size = (np.abs(point) + np.abs(observed)) / 2
        return np.where(size == 0, 0.0, _ratio(np.abs(point - observed), size))


def _ratio(error: FloatArray, scale: FloatArray) -> FloatArray:
    return np.divide(error, scale, out=np.full(len(error), np.nan), where=scale > 0)
