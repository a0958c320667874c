"""Members' forecasts of one task."""

import numpy as np

from epiblend import Members
from epiblend_ensemble.combiners.distributions import Distributions

QUARTILES = np.array([0.25, 0.5, 0.75])


def members(values, weights=None, output_type="quantile", **more):
    values = np.array(values, float).reshape(len(values), 1, -1)
    weights = np.array(weights or [1] * len(values), float)[:, np.newaxis]
    return Members(values=values, weights=weights, output_type=output_type, **more)


def cdf(quantiles, points, levels=QUARTILES):
    points = np.array([points], float)
    return Distributions(np.array([quantiles], float), levels).cdf_from(points)(points)[0]
