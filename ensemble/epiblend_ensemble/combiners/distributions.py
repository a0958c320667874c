"""Rebuilds distributions from quantiles, as the hubs' R package distfromq does.

Repeated values are point masses. Between knots the CDF is a monotone cubic Hermite spline
(Fritsch and Carlson, 1980). Each tail is the normal through the two outermost knots.
"""

from collections.abc import Callable

import numpy as np

from epiblend import FloatArray
from epiblend_ensemble.combiners.normal import normal_cdf, normal_scores


class Distributions:
    """From `quantiles`, [member, task, level]. Piece k of a CDF lies between knots k - 1 and k."""

    def __init__(self, quantiles: FloatArray, levels: FloatArray) -> None:
        self.knots = quantiles
        # A repeated lowest or highest value takes the whole tail as its mass.
        lowest, highest = quantiles == quantiles[..., :1], quantiles == quantiles[..., -1:]
        reached = np.broadcast_to(levels, quantiles.shape).copy()
        reached[..., 0] = np.where(lowest.sum(axis=-1) > 1, 0, levels[0])
        reached[..., -1] = np.where(highest.sum(axis=-1) > 1, 1, levels[-1])
        width, rise = np.diff(quantiles), np.diff(reached)
        smooth = width > 0
        self._smooth_mass = np.maximum(1 - np.where(smooth, 0, rise).sum(axis=-1), 1e-300)

        # Work on the pieces that have a width, moved to the front.
        order = np.argsort(~smooth, axis=-1, kind="stable")
        count = smooth.sum(axis=-1, keepdims=True)
        widths = np.take_along_axis(np.where(smooth, width, 1), order, axis=-1)
        rises = np.take_along_axis(rise, order, axis=-1)
        last = np.maximum(count - 1, 0)
        lower = self._tail(reached[..., 0], rises[..., 0], widths[..., 0])
        upper = self._tail(1 - reached[..., -1], _at(rises, last), _at(widths, last))
        slopes = _slopes(rises / widths, count, lower[2], upper[2])
        # The upper tail is a lower one mirrored.
        below = lower[0], lower[1], quantiles[..., 0], self._smooth_mass
        above = upper[0], -upper[1], quantiles[..., -1], -self._smooth_mass
        self._tails = np.stack([below, above], axis=-1).reshape(4, -1)

        rank = np.maximum(smooth.cumsum(axis=-1) - 1, 0)
        left, right = (np.take_along_axis(slopes, rank + side, axis=-1) * width for side in (0, 1))
        cubic = (reached[..., :-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise)
        inner = np.stack([quantiles[..., :-1], np.where(smooth, width, 1), *cubic])
        outer = np.zeros((*inner.shape[:-1], 1))
        outer[1] = 1
        self._pieces = np.concatenate([outer, inner, outer], axis=-1)

    def _tail(
        self, mass: FloatArray, rise: FloatArray, width: FloatArray
    ) -> tuple[FloatArray, ...]:
        """The normal score at the outer knot, the scale, and the density there (NaN if no tail)."""
        with np.errstate(all="ignore"):
            score = normal_scores(mass / self._smooth_mass)
            scale = width / (normal_scores((mass + rise) / self._smooth_mass) - score)
            density = self._smooth_mass * np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi) / scale
        exists = (mass > 0) & np.isfinite(scale) & (scale > 0)
        return (
            np.where(exists, score, -np.inf),
            np.where(exists, scale, 1),
            np.where(exists, density, np.nan),
        )

    def cdf_from(self, start: FloatArray) -> Callable[[FloatArray], FloatArray]:
        """The CDFs, [member, task, point], from each `start`, [task, point], to the next knot."""
        piece = np.zeros((*self.knots.shape[:-1], start.shape[-1]), np.int16)
        for knot in np.moveaxis(self.knots, -1, 0):
            piece += knot[..., np.newaxis] <= start
        # Flat indices gather several times faster than those along an axis.
        pieces = self._pieces.shape[-1]
        first = np.arange(0, self._pieces[0].size, pieces).reshape(*piece.shape[:-1], 1)
        origin, width, c0, c1, c2, c3 = self._pieces.reshape(6, -1).take(first + piece, axis=1)
        in_tail = np.flatnonzero((piece == 0) | (piece == pieces - 1))
        is_upper = piece.take(in_tail) > 0
        tail = 2 * (in_tail // piece.shape[-1]) + is_upper
        score, scale, edge, mass = self._tails.take(tail, axis=1)
        point = in_tail % start.size

        def cdf(points: FloatArray) -> FloatArray:
            with np.errstate(over="ignore", invalid="ignore"):
                along = (points - origin) / width
                result = c0 + along * (c1 + along * (c2 + along * c3))
                inside = (points.take(point) - edge) / scale
                result.put(in_tail, is_upper + mass * normal_cdf(score + inside))
            return result

        return cdf


def _at(values: FloatArray, index: FloatArray) -> FloatArray:
    return np.take_along_axis(values, index.astype(int), axis=-1)[..., 0]


def _slopes(
    secants: FloatArray, count: FloatArray, first: FloatArray, last: FloatArray
) -> FloatArray:
    """The spline's slope at each distinct knot, of which there are `count` + 1."""
    padded = np.concatenate([secants[..., :1], secants, secants[..., -1:]], axis=-1)
    slopes = (padded[..., :-1] + padded[..., 1:]) / 2
    slopes[..., 0] = np.where(np.isnan(first), secants[..., 0], first)
    end = np.where(np.isnan(last), _at(secants, np.maximum(count - 1, 0)), last)
    np.put_along_axis(slopes, count.astype(int), end[..., np.newaxis], axis=-1)
    for piece in range(secants.shape[-1]):
        with np.errstate(all="ignore"):
            a = slopes[..., piece] / secants[..., piece]
            b = slopes[..., piece + 1] / secants[..., piece]
            p, q = 2 * a + b - 3, a + 2 * b - 3
            overshoots = (piece < count[..., 0]) & (p > 0) & (q > 0) & (a * (p + q) < p**2)
            shrink = np.where(overshoots, 3 / np.hypot(a, b), 1)
            slopes[..., piece : piece + 2] *= shrink[..., np.newaxis]
    return slopes
