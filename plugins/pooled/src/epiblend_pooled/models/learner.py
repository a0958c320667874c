"""What the models share that assume no form, and so need many examples."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from epiblend import FloatArray
from epiblend_pooled.examples import Examples
from epiblend_pooled.fits import SCORES, student
from epiblend_pooled.model import PooledModel
from epiblend_pooled.regimes import regimes

_TAIL = 6  # degrees of freedom of the t distribution on either side of the median
_TELLING_WEEKS = 40  # with examples from this many, what was learnt counts half


class TwoSided(NamedTuple):
    """Each [location, ahead]."""

    median: FloatArray
    below: FloatArray
    """The scale of the t distribution below the median."""
    above: FloatArray


class Learner(PooledModel):
    """Leans on the renewal model until it has seen enough weeks to do better."""

    widening: float

    @abstractmethod
    def learn(self, examples: Examples, rng: np.random.Generator) -> TwoSided: ...

    def predict(self, examples: Examples, rng: np.random.Generator) -> FloatArray:
        weeks = len(np.unique(examples.complete().dates))
        median, below, above = (part[..., np.newaxis] for part in self.learn(examples, rng))
        widening = self.widening * np.sqrt(1 + 4 / weeks)
        learnt = median + widening * np.where(SCORES < 0, below, above) * student(_TAIL)
        trust = weeks**2 / (weeks**2 + _TELLING_WEEKS**2)
        expected = regimes(examples)
        return expected.mixed_with(trust * learnt + (1 - trust) * expected.turning)
