"""The pairwise relative score of Cramer and others (2022), for leaderboards and trained weights."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epiblend import FloatArray


def pair_totals(scores: FloatArray) -> FloatArray:
    """[2, model, other], from [model, task] with NaN for no forecast: the model's total on the
    tasks that both forecast, and their number. Totals of several rounds add up."""
    present, infinite = ~np.isnan(scores), np.isinf(scores)
    # Infinity times the zero of an absent opponent would be NaN.
    totals = np.einsum("it,jt->ij", np.where(present & ~infinite, scores, 0), 1.0 * present)
    if infinite.any():
        totals[infinite @ present.T] = np.inf
    return np.stack([totals, np.einsum("it,jt->ij", 1.0 * present, 1.0 * present)])


def relative_skill(
    pairs: FloatArray,
    summarise: Callable[[FloatArray], FloatArray] = lambda mean: mean,
    opponents: Any = True,
) -> FloatArray:
    """[model]: the geometric mean of its ratios to the `opponents`; NaN for one without a score.

    A total of 0 or infinity makes no ratio. It gives its own model that skill, and such a pair
    is skipped for the other, or one perfect forecast would make all others equally bad.
    `pairs` may have further axes in front, such as one of resamples.
    """
    totals, shared = np.moveaxis(pairs, -3, 0)
    with np.errstate(all="ignore"):
        pairwise = summarise(totals / shared)
        opposed = pairwise.swapaxes(-1, -2)
        ratios = np.log(np.where(pairwise == opposed, 1.0, pairwise / opposed))
        counts = (shared > 0) & opponents & np.isfinite(ratios)
        skill = np.exp(np.where(counts, ratios, 0).sum(axis=-1) / counts.sum(axis=-1))
    overall = pairwise.diagonal(axis1=-2, axis2=-1)
    unrivalled = ((shared > 0) & ~np.isfinite(ratios)).any(axis=-1)
    return np.where(unrivalled & ((overall == 0) | np.isinf(overall)), overall, skill)
