"""Ridge regression: Corsetti (2021), section 2.3.1, with its penalty chosen as in 3.2.2.

    minimise |y - X a - a0|^2 + lambda |a|^2                                              (2.8)

Equation 2.8 also penalises a0. The thesis ran scikit-learn, which does not, and nor does this.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from epiblend import FloatArray

PENALTIES = np.outer(10.0 ** np.arange(-8, 6), [1, 2.5, 5, 7.5]).ravel()
_BATCH = 64  # refits whose normal equations stay in the processor's cache together
_JITTER = 1e-12


@dataclass(frozen=True)
class RidgeFit:
    """A solved problem, kept as the singular value decomposition of the centred features."""

    centre: FloatArray
    left: FloatArray
    singular: FloatArray
    right: FloatArray
    response: FloatArray
    penalty: float

    @classmethod
    def of(cls, features: FloatArray, response: FloatArray, penalty: float | None = None) -> Self:
        """Without a `penalty`, take the one of `PENALTIES` with the least leave-one-out error."""
        centre = features.mean(axis=0)
        left, singular, right = np.linalg.svd(features - centre, full_matrices=False)
        # What centring leaves of a constant is rounding error, not a direction to fit along.
        real = singular > np.finfo(float).eps * max(features.shape) * np.abs(features).max()
        left, singular, right = left[:, real], singular[real], right[real]
        if penalty is None:
            penalty = float(PENALTIES[leave_one_out(left, singular, response).argmin()])
        return cls(centre, left, singular, right, response, penalty)

    @property
    def coefficients(self) -> FloatArray:
        """a, then a0."""
        mean = self.response.mean()
        shrunk = self.singular / (self.singular**2 + self.penalty)
        slopes = (shrunk * ((self.response - mean) @ self.left)) @ self.right
        return np.append(slopes, mean - slopes @ self.centre)

    def refit(self, counts: FloatArray, rows: slice = slice(None)) -> FloatArray:
        """[refit, coefficient], with `rows` drawn `counts` times, [refit, row], the rest once.

        Each refit's normal equations are a weighted sum of the same products, so one matrix
        product gives them all. They are written in the basis that makes the full fit's the
        identity, where nearly equal lags cost no precision.
        """
        from scipy.linalg.lapack import dpftrf, dpftrs, dtrttf

        length = np.sqrt(self.singular**2 + self.penalty)
        level = len(self.response) ** -0.5
        whitened = self.left * (self.singular / length)
        design = np.column_stack([whitened, np.full_like(self.response, level)])
        size, mean = design.shape[1], self.response.mean()
        drawn, response = design[rows], (self.response - mean)[rows]
        # LAPACK's rectangular full packed format holds half a matrix, and factors it at full speed.
        cells, _ = dtrttf(np.arange(size * size, dtype=float).reshape(size, size))
        first, second = np.divmod(cells.astype(int), size)
        products = drawn[:, first] * drawn[:, second]
        identity = (1 + _JITTER) * (first == second)
        extra = counts - 1.0
        solutions = (self.response - mean) @ design + (extra * response) @ drawn
        for start in range(0, len(counts), _BATCH):
            grams = extra[start : start + _BATCH] @ products
            grams += identity
            for gram, solution in zip(grams, solutions[start:], strict=False):
                factor, _ = dpftrf(size, gram, overwrite_a=True)
                solution[:] = dpftrs(size, factor, solution[:, np.newaxis])[0][:, 0]
        slopes = (solutions[:, :-1] / length) @ self.right
        return np.column_stack([slopes, mean + level * solutions[:, -1] - slopes @ self.centre])


def leave_one_out(left: FloatArray, singular: FloatArray, response: FloatArray) -> FloatArray:
    """[penalty]: the mean squared error on a row left out, which is residual / (1 - leverage)."""
    centred, squares = response - response.mean(), left**2
    along = centred @ left
    # Summing what each penalty leaves unfitted keeps its precision where the fit is near exact.
    unfitted = PENALTIES / (singular[:, np.newaxis] ** 2 + PENALTIES)
    residuals, slack = left @ (unfitted * along[:, np.newaxis]), squares @ unfitted
    if len(singular) < len(response) - 1:
        residuals += (centred - left @ along)[:, np.newaxis]
        slack += np.maximum(1 - 1 / len(response) - squares.sum(axis=1), 0)[:, np.newaxis]
    return ((residuals / np.maximum(slack, 1e-100)) ** 2).mean(axis=0)
