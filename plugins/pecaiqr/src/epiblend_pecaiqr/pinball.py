"""The paper's measure (section 3.3): the mean pinball loss of the nine deciles."""

import numpy as np

from epiblend import FloatArray, Predictions, Scorer

DECILES = np.arange(1, 10) / 10


def decile_pinball(deciles: FloatArray, observed: FloatArray) -> FloatArray:
    """[...], from [..., decile]. A negative count corrects earlier days, and is taken as 0."""
    error = np.maximum(observed, 0)[..., np.newaxis] - deciles
    return np.maximum(DECILES * error, (DECILES - 1) * error).mean(axis=-1)


class DecilePinball(Scorer):
    """The mean pinball loss of the nine deciles, with negative outcomes taken as 0."""

    name = "decile_pinball"
    proper = True

    def score(self, predictions: Predictions) -> FloatArray:
        deciles = np.column_stack([predictions.quantile(level) for level in DECILES])
        return decile_pinball(deciles, predictions.observed)
