"""The courses of `courses`, as the data weighs them."""

import numpy as np

from epiblend import FloatArray
from epiblend_pooled.courses import courses
from epiblend_pooled.examples import Examples
from epiblend_pooled.model import PooledModel


class Renewal(PooledModel):
    """A renewal model whose growth turns, fades or holds. It needs no earlier epidemic."""

    name = "renewal"

    def predict(self, examples: Examples, rng: np.random.Generator) -> FloatArray:
        expected = courses(examples)
        return expected.mixed_with(expected.turning)
