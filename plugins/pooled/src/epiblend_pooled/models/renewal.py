"""The three regimes of growth, as the data weighs them."""

import numpy as np

from epiblend import FloatArray
from epiblend_pooled.examples import Examples
from epiblend_pooled.model import PooledModel
from epiblend_pooled.regimes import regimes


class Renewal(PooledModel):
    """A renewal model whose growth turns, fades or holds. It needs no earlier epidemic."""

    name = "renewal"

    def predict(self, examples: Examples, rng: np.random.Generator) -> FloatArray:
        expected = regimes(examples)
        return expected.mixed_with(expected.turning)
