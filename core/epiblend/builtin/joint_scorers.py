"""Scores of samples that span several tasks, such as the weeks of a path.

The energy score is from Gneiting and Raftery (2007), and the variogram score from Scheuerer and
Hamill (2015).
"""

from abc import abstractmethod

import numpy as np
from pydantic import Field

from epiblend import FloatArray, Predictions, Scorer

_MOST_SAMPLES_PAIRED = 2000


class _Joint(Scorer):
    output_types = ("sample",)
    joint = True

    @abstractmethod
    def of_unit(self, samples: FloatArray, observed: FloatArray) -> float:
        """From [sample, task] and [task]."""

    def score(self, predictions: Predictions) -> FloatArray:
        scores = np.empty(len(predictions.observed))
        order = np.argsort(predictions.unit, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(predictions.unit[order])) + 1):
            scores[rows] = self.of_unit(predictions.values[rows].T, predictions.observed[rows])
        return scores


class Energy(_Joint):
    """The CRPS of whole samples, with Euclidean distances."""

    name = "energy"
    proper = True

    def of_unit(self, samples: FloatArray, observed: FloatArray) -> float:
        from scipy.spatial.distance import pdist

        count = len(samples)
        if count <= _MOST_SAMPLES_PAIRED:
            apart = 2 * pdist(samples).sum() / count**2
        else:  # each against one other, in a fixed random order
            others = samples[np.random.default_rng(0).permutation(count)]
            apart = np.linalg.norm(samples - others, axis=1).mean()
        return float(np.linalg.norm(samples - observed, axis=1).mean() - apart / 2)


class Variogram(_Joint):
    """How far the differences between a sample's tasks are from those between their outcomes."""

    name = "variogram"
    exemptions = {"declared_direction": "it sees only differences between tasks, not their level"}

    order: float = Field(default=0.5, gt=0, le=2, description="The power of the differences.")

    def of_unit(self, samples: FloatArray, observed: FloatArray) -> float:
        total = 0.0
        for task in range(len(observed) - 1):
            expected = np.abs(samples[:, task + 1 :] - samples[:, task, np.newaxis]) ** self.order
            seen = np.abs(observed[task + 1 :] - observed[task]) ** self.order
            total += 2 * ((seen - expected.mean(axis=0)) ** 2).sum()
        return total
