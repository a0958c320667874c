"""A small neural network, trained on the pinball loss of what simpler forecasts have missed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from epiblend import Decline, FloatArray
from epiblend_pooled.examples import ExampleRows, Examples, evenly_spread
from epiblend_pooled.fits import ERROR_GROWTH
from epiblend_pooled.models.learner import Learner, TwoSided
from epiblend_pooled.regression import expected_changes

Single = NDArray[np.float32]

_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95], np.float32)[:, np.newaxis, np.newaxis]
_OFFSETS = np.array([-2.2, -0.8, 0, 0.8, 2.2], np.float32)[:, np.newaxis, np.newaxis]
_T_SCALE = 1.13  # `_OFFSETS` over the quantiles of a t distribution with 6 degrees of freedom
_BATCH = 256
_LEARNING_RATE = 0.0025
_DECAY = 0.2
_FEWEST_WEEKS = 48


class Neural(Learner):
    """A neural network with one hidden layer, across locations and horizons."""

    name = "neural"

    units: int = Field(default=160, ge=1, le=4096, description="Size of the hidden layer.")
    widening: float = Field(default=1.0, gt=0, le=10, description="Stretches the intervals.")

    def learn(self, examples: Examples, rng: np.random.Generator) -> TwoSided:
        past, present = examples.past, examples.present
        weeks = len(np.unique(examples.complete().dates))
        if weeks < _FEWEST_WEEKS:
            raise Decline(f"needs examples from {_FEWEST_WEEKS} different {examples.period}s")
        fitted, predicted = expected_changes(examples)
        chances = past.weights / past.weights.sum()
        seen, wanted = _features(past, fitted), _features(present, predicted)
        mean = chances @ seen
        deviation = np.maximum(np.sqrt(chances @ (seen - mean) ** 2), 0.02)
        season = 1.4 * np.clip(weeks / examples.target.per_year - 1, 0, 1)
        seen, wanted = (
            np.hstack([np.clip((table - mean) / deviation, -4, 4), season * _waves(rows)])
            for table, rows in ((seen, past), (wanted, present))
        )
        growth = np.power(np.arange(1, examples.ahead + 1), ERROR_GROWTH)
        misses = (past.outcomes - (fitted + past.projection) / 2) / growth
        unit = (chances @ np.abs(np.nan_to_num(misses))).mean() + 1e-3
        network = self._trained(
            seen.astype(np.float32), (misses / unit).astype(np.float32), chances, weeks, rng
        )
        median, below, above = _forward(network, wanted.astype(np.float32))[1] * unit * growth
        start = (predicted + present.projection) / 2
        return TwoSided(start + median, _T_SCALE * below, _T_SCALE * above)

    def _trained(
        self,
        inputs: Single,
        outcomes: Single,
        chances: FloatArray,
        weeks: int,
        rng: np.random.Generator,
    ) -> list[Single]:
        """By AdamW (Loshchilov and Hutter). It starts from no correction at all."""
        # More weeks bear longer training, and need less noise on the inputs against overfitting.
        batches, jitter = int(25 * np.sqrt(min(weeks, 1000))), 0.8 * (_FEWEST_WEEKS / weeks) ** 0.27
        width, outputs = inputs.shape[1], 3 * outcomes.shape[1]
        first = _balanced(rng, width, self.units) / np.sqrt(width)
        start = first, np.zeros(self.units), np.zeros((self.units, outputs)), np.zeros(outputs)
        network = [part.astype(np.float32) for part in start]
        means, squares = ([np.zeros_like(part) for part in network] for _ in range(2))
        # Drawing fresh noise for each batch would take longer than the training.
        noise = jitter * rng.standard_normal((16 * _BATCH, width), np.float32)
        # Each batch runs through all examples at even steps, so that it is like the whole.
        shares = (np.arange(_BATCH) + evenly_spread((batches, 1))) / _BATCH
        for step, rows in enumerate(np.searchsorted(chances.cumsum()[:-1], shares)):
            jittered = inputs[rows] + noise[rng.integers(15 * _BATCH) :][:_BATCH]
            rate = _LEARNING_RATE * min(1, 2 * (1 - step / batches))
            gradients = _gradients(network, jittered, outcomes[rows])
            for part, mean, square, gradient in zip(
                network, means, squares, gradients, strict=True
            ):
                mean += 0.1 * (gradient - mean)
                square += 0.01 * (gradient**2 - square)
                part *= 1 - rate * _DECAY * (part.ndim == 2)
                part -= rate * mean / (np.sqrt(square / (1 - 0.99 ** (step + 1))) + 1e-7)
        return network


def _balanced(rng: np.random.Generator, inputs: int, units: int) -> FloatArray:
    """[input, unit]: random directions in pairs of opposites, as far from each other as can be."""
    turns = np.linalg.qr(rng.standard_normal((-(-units // (2 * inputs)), inputs, inputs)))[0]
    directions = np.hstack(list(turns)) * np.sqrt(inputs)
    return np.stack([directions, -directions], axis=2).reshape(inputs, -1)[:, :units]


def _forward(network: Sequence[Single], inputs: Single) -> tuple[Single, Single]:
    """The hidden layer, and [3, row, ahead]: the median, and the scales below and above it."""
    hidden = np.maximum(inputs @ network[0] + network[1], 0)
    outputs = (hidden @ network[2] + network[3]).reshape(len(inputs), 3, -1).swapaxes(0, 1).copy()
    outputs[1:] = np.exp(np.clip(outputs[1:], -8, 4))
    return hidden, outputs


def _gradients(network: Sequence[Single], inputs: Single, outcomes: Single) -> list[Single]:
    """Of the mean pinball loss at `_LEVELS`, over the outcomes that are known."""
    hidden, (median, below, above) = _forward(network, inputs)
    distances = _OFFSETS * np.where(_OFFSETS < 0, below, above)
    slopes = ((outcomes < median + distances) - _LEVELS) * ~np.isnan(outcomes)
    stretches = slopes * distances
    at_outputs = np.hstack([slopes.sum(0), stretches[:2].sum(0), stretches[3:].sum(0)]) / _BATCH
    at_hidden = (at_outputs @ network[2].T) * (hidden > 0)
    return [inputs.T @ at_hidden, at_hidden.sum(0), hidden.T @ at_outputs, at_outputs.sum(0)]


def _features(rows: ExampleRows, expected: FloatArray) -> FloatArray:
    return np.column_stack(
        [column for name, column in rows.features.items() if name not in ("year_angle", "source")]
        + [rows["source"] > 0, rows.usual[:, [0, 1, 3]], rows.local[:, [0, 1, 3]]]
        + [rows.projection[:, 0], np.log(rows.spread[:, 0] + 0.01), expected[:, 1]]
    )


def _waves(rows: ExampleRows) -> FloatArray:
    angle = rows["year_angle"]
    return np.column_stack([wave(turns * angle) for turns in (1, 2) for wave in (np.sin, np.cos)])
