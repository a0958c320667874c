"""Three regimes of growth, weighed by how well each has foretold the last weeks.

It may *turn* as earlier waves and seasons did, *fade* wherever it stands, or hold *steady*.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from epiblend import FloatArray
from epiblend_pooled.correction import corrections
from epiblend_pooled.examples import Examples
from epiblend_pooled.fits import student
from epiblend_pooled.kalman import STEADY, Growth
from epiblend_pooled.series import Mask, Series, slope

_TAIL = 5  # degrees of freedom of the errors
_MEAN_ERROR = 0.95  # of that t distribution
_PRIOR_WIDTH = 0.75
_PRIOR_ROWS = 33  # what that width counts for, with one location
_WIDTH_MEMORY = 0.8  # the weight of a week's errors relative to the next week's
_LEAST_ERROR, _LARGEST_ERROR = 0.1, 4.0  # in standard deviations; beyond these, it is luck
_TURNING_MEMORY, _STEADY_MEMORY = 0.98, 0.9  # of the evidence for these regimes
_TURNING_EVIDENCE = 0.7  # under 1, since the correction was fitted to the weeks that judge it
_MOST_TURNING = 0.93  # no wave is sure to be like the earlier ones
_ODDS_AGAINST_STEADY = 6.0  # the log odds against growth that holds
_TELLING_NOISE = 0.3  # with more counting noise, as under ten counts, a week favours no regime
_WAVE_WEEKS = 8  # what is older belongs to an earlier wave


@dataclass(frozen=True)
class Regimes:
    """Each regime's quantiles of the change, [location, ahead, score], and what it counts for."""

    turning: FloatArray
    fading: FloatArray
    steady: FloatArray
    turning_share: FloatArray
    """[location], of what `steady_share` leaves."""
    steady_share: FloatArray

    def mixed_with(self, turning: FloatArray) -> FloatArray:
        """The weighted mean, given a model's own account of how growth turns."""
        unsteady = self.fading + self.turning_share.reshape(-1, 1, 1) * (turning - self.fading)
        return unsteady + self.steady_share.reshape(-1, 1, 1) * (self.steady - unsteady)


@lru_cache(maxsize=1)  # the models of one round share it
def regimes(examples: Examples) -> Regimes:
    from scipy.special import expit

    # Auxiliary data says how epidemics move, but not how noisy the target is.
    is_target = examples.past["source"] == 0
    past, present, series = examples.past.where(is_target), examples.present, examples.target
    ages = np.rint(examples.ages[is_target]).astype(int)
    telling = past["counting_noise"] < _TELLING_NOISE * slope(past["level"])
    record = _Record(len(present), past.cells[:, 0], ages, past.weights, telling)
    fitted, correction = corrections(examples)
    growth = Growth.of(series, STEADY)
    (past_steady, past_steady_spread), (steady, steady_spread) = (
        growth.projection(series, rows.cells[:, 0], rows.cells[:, 1], np.zeros(rows.outcomes.shape))
        for rows in (past, present)
    )
    # All in units of the fading regime's standard deviation.
    fading_errors = (past.outcomes - past.projection) / past.spread
    turning_errors = fading_errors - fitted[is_target] / past.spread
    steady_errors = (past.outcomes - past_steady) / past.spread

    # The more years there are, the more waves the correction has seen.
    prior = np.log1p(len(np.unique(examples.past.dates)) / series.per_year)
    _, for_turning = record.evidence(turning_errors, fading_errors, _TURNING_MEMORY)
    turning_share = min(expit(prior + _TURNING_EVIDENCE * for_turning), _MOST_TURNING)
    turning_share = turning_share * _familiarity(series)
    corrected = turning_share[record.location, np.newaxis] * (turning_errors - fading_errors)
    local, shared = record.evidence(steady_errors, fading_errors + corrected, _STEADY_MEMORY)
    return Regimes(
        turning=record.quantiles(present.projection + correction, present.spread, turning_errors),
        fading=record.quantiles(present.projection, present.spread, fading_errors),
        steady=record.quantiles(
            steady, steady_spread, steady_errors * past.spread / past_steady_spread
        ),
        turning_share=turning_share,
        steady_share=expit(local + shared - _ODDS_AGAINST_STEADY),
    )


def _familiarity(series: Series) -> FloatArray:
    """[location]: 1, but down to 0 while it climbs far above all that its earlier waves reached."""
    record = series.level[:, : max(len(series.dates) - _WAVE_WEEKS, 1)].max(axis=1)
    rise, fall = series.level[:, -1] - record, series.level.max(axis=1) - series.level[:, -1]
    novelty = 1 - np.clip(np.maximum(2 - rise, 2 * fall), 0, 1)
    # With years behind it, a series' record wave still keeps to the seasons.
    return 1 - novelty / max(len(series.dates) / series.per_year, 1) ** 2


@dataclass(frozen=True)
class _Record:
    """The target's past rows, by which a regime is judged. Errors are [row, ahead], or NaN."""

    locations: int
    location: NDArray[np.intp]
    age: NDArray[np.intp]
    weights: FloatArray
    is_telling: Mask

    def quantiles(self, centre: FloatArray, spread: FloatArray, errors: FloatArray) -> FloatArray:
        """With the filter's `spread` stretched to fit the last errors, which are in its units."""
        weights = self.weights * _WIDTH_MEMORY**self.age
        prior = _PRIOR_ROWS * np.sqrt(self.locations)
        seen = weights @ np.minimum(np.abs(np.nan_to_num(errors)), _LARGEST_ERROR) / _MEAN_ERROR
        width = (seen + prior * _PRIOR_WIDTH) / (weights @ ~np.isnan(errors) + prior)
        return centre[..., np.newaxis] + (width * spread)[..., np.newaxis] * student(_TAIL)

    def evidence(
        self, errors: FloatArray, rivals: FloatArray, memory: float
    ) -> tuple[FloatArray, float]:
        """Log odds for a regime over its rival: from each location's weeks, and from all together.

        A week adds the logarithm of the ratio of their absolute errors.
        """
        weights = (~np.isnan(errors)).mean(axis=1) * memory**self.age * self.is_telling
        ours, theirs = (
            np.nansum(np.abs(e) + _LEAST_ERROR, axis=1) + 1e-9 for e in (errors, rivals)
        )
        local = np.bincount(self.location, weights * np.log(theirs / ours), self.locations)
        rows, ours, theirs = (
            np.bincount(self.age, part * self.is_telling)[self.age] + 1e-9
            for part in (1, ours, theirs)
        )
        return local.astype(float), float(weights / rows @ np.log(theirs / ours))
