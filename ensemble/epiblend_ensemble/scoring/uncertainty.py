"""90% intervals for comparisons of models, by a circular block bootstrap of the rounds.

A round is resampled whole, since its locations and horizons err together, and in a block with the
next ones, since they do too.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from epiblend import FloatArray

LEVEL, FEWEST_ROUNDS = 0.9, 8
_RESAMPLES = 500
TOO_FEW_ROUNDS = (
    f"There are too few rounds to tell a difference from chance. That takes {FEWEST_ROUNDS} scored "
    "rounds or more, and twice as many as one forecast spans."
)


def margins(
    totals: FloatArray,
    statistic: Callable[[FloatArray], FloatArray],
    rounds: NDArray[np.integer],
    overlap: int,
) -> FloatArray:
    """[model]: half the width of the statistic's interval; NaN where there are too few rounds.

    `totals` is [round, ...], in order, and `statistic` takes their sums, [resample, ...], to
    [resample, model]. `rounds` is how many each model has, and `overlap` how many rounds forecast
    the same date.
    """
    shortest = max(overlap, 2)
    longest = max(shortest, len(totals) // 4)
    lengths = np.where(rounds >= 3 * longest, longest, shortest)
    enough = rounds >= max(FEWEST_ROUNDS, 2 * shortest)
    result = np.full(len(rounds), np.nan)
    for length in np.unique(lengths[enough]).tolist():
        models = enough & (lengths == length)
        resampled = statistic(_resampled_sums(totals, length))[:, models]
        sd = np.ma.masked_invalid(resampled).std(axis=0).filled(np.nan)
        result[models] = sd * _critical_value(rounds[models] / length)
    return result


def _resampled_sums(totals: FloatArray, length: int) -> FloatArray:
    count = len(totals)
    # One fixed seed, so that the same scores always get the same interval.
    starts = np.random.default_rng(0).integers(count, size=(_RESAMPLES, -(-count // length), 1))
    drawn = ((starts + np.arange(length)) % count).reshape(_RESAMPLES, -1)[:, :count]
    times_drawn = (drawn[..., np.newaxis] == np.arange(count)).sum(axis=1).astype(float)
    flat = totals.reshape(count, -1)
    infinite = np.isinf(flat)  # times the zero of a round that is not drawn, it would be NaN
    sums = times_drawn @ np.where(infinite, 0, flat)
    if infinite.any():
        sums[times_drawn @ infinite > 0] = np.inf
    return sums.reshape(_RESAMPLES, *totals.shape[1:])


def _critical_value(blocks: FloatArray) -> FloatArray:
    """A season holds only a few blocks, so their spread is both too small and uncertain. The
    resamples' own percentiles would cover the truth in about three cases of four."""
    from scipy.special import stdtrit

    # Overlapping blocks are worth half as many degrees of freedom again as separate ones.
    return stdtrit(1.5 * (blocks - 1), (1 + LEVEL) / 2) * np.sqrt(blocks / (blocks - 1))
