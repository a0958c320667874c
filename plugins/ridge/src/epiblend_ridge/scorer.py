"""The weekly mean percent error of Corsetti (2021), equation 4.2."""

import numpy as np

from epiblend import FloatArray, Predictions, Scorer


class WeeklyMPE(Scorer):
    """The mean of |forecast - outcome| / outcome over the week of the forecast that a row is in."""

    name = "weekly_mpe"
    output_types = ("quantile", "median", "mean", "sample")

    def score(self, predictions: Predictions) -> FloatArray:
        observed, days = predictions.observed, predictions.days
        paths, path = np.unique(predictions.path, return_inverse=True)
        first_day = np.full(len(paths), days.max(initial=0))
        np.minimum.at(first_day, path, days)
        week = (days - first_day[path]) // 7
        _, group = np.unique(week * len(paths) + path, return_inverse=True)
        defined = observed > 0
        errors = np.abs(predictions.point - observed) / np.where(defined, observed, np.inf)
        means = np.bincount(group, errors) / np.maximum(np.bincount(group, defined), 1)
        return np.where(defined, means[group], np.nan)
