"""Averages over members, taken for each task and output id on its own."""

import numpy as np
from pydantic import Field

from epiblend import Combiner, FloatArray, Members
from epiblend.contracts.arrays import IntArray

_HALF_TOLERANCE = 1e-9


class Mean(Combiner):
    """The weighted mean."""

    name = "mean"

    def combine(self, members: Members) -> FloatArray:
        # With equal weights at exactly 1, whole numbers with a whole mean give just that.
        weights = (members.weights / members.weights.max(axis=0))[..., np.newaxis]
        return _average(members.values, weights)


class Median(Combiner):
    """The weighted median, as the hubs take it. Probabilities of a pmf take the mean."""

    name = "median"

    def combine(self, members: Members) -> FloatArray:
        if members.output_type == "pmf":
            return Mean().combine(members)
        values, _, share = _in_order(members)
        # Never between values in proportion to the weights: quantiles would cross.
        reaches, passes = (
            np.take_along_axis(values, np.argmax(share > 0.5 + side, axis=0, keepdims=True), axis=0)
            for side in (-_HALF_TOLERANCE, _HALF_TOLERANCE)
        )
        return (reaches[0] + passes[0]) / 2


def medians_without_each(members: Members) -> FloatArray:
    """[member, task, id]: what `Median` gives without each member in turn, from one sort."""
    order = np.argsort(members.values, axis=0, kind="stable")
    weights = np.take_along_axis(members.weights[..., np.newaxis], order, axis=0)
    values, share = np.take_along_axis(members.values, order, axis=0), weights.cumsum(axis=0)
    ranks = np.arange(len(values))[:, np.newaxis, np.newaxis]

    def first_past(limits: FloatArray) -> IntArray:
        """[rank, task, id]: the first rank whose cumulative weight is above each limit."""
        count = np.zeros(limits.shape, np.int16)
        for reached in share[:-1]:
            count += reached <= limits
        return count

    medians = np.zeros(values.shape)
    for side in (-_HALF_TOLERANCE, _HALF_TOLERANCE):
        half = (1 - weights) * (0.5 + side)
        # From the rank that is left out onwards, the cumulative weights lack its weight.
        below = first_past(half)
        middle = np.where(below < ranks, below, first_past(half + weights))
        medians += np.take_along_axis(values, middle, axis=0) / 2
    by_member = np.empty(values.shape)
    np.put_along_axis(by_member, order, medians, axis=0)
    return by_member


class TrimmedMean(Combiner):
    """The weighted mean without the lowest and highest members. A pmf takes the mean."""

    name = "trimmed-mean"

    trim: float = Field(
        default=0.2, ge=0, lt=0.5, description="Share to drop at each end, rounded down to members."
    )

    def combine(self, members: Members) -> FloatArray:
        if members.output_type == "pmf":
            return Mean().combine(members)
        values, weights, share = _in_order(members)
        count = (members.weights > 0).sum(axis=0)[:, np.newaxis]
        # The cut is made in weight, not in heads, which keeps weighted quantiles in order.
        cut = np.floor(count * self.trim + 1e-9) / count
        kept = np.minimum(share, 1 - cut) - np.maximum(share - weights, cut)
        kept = np.round(np.maximum(kept, 0) * count, 12)
        mean = _average(np.where(kept > 0, values, np.nan), kept)
        ordered = members.output_type in ("quantile", "cdf")
        return np.maximum.accumulate(mean, axis=1) if ordered else mean


def _average(values: FloatArray, weights: FloatArray) -> FloatArray:
    mean = np.nansum(values * weights, axis=0) / weights.sum(axis=0)
    return np.clip(mean, np.nanmin(values, axis=0), np.nanmax(values, axis=0))


def _in_order(members: Members) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Values sorted over members, absent ones last, with their weights and cumulative weights."""
    order = np.argsort(members.values, axis=0, kind="stable")
    weights = np.take_along_axis(members.weights[..., np.newaxis], order, axis=0)
    return np.take_along_axis(members.values, order, axis=0), weights, weights.cumsum(axis=0)
