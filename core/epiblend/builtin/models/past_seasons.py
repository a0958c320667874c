"""Earlier seasons, stretched to fit this one."""

from functools import partial

import numpy as np
from pydantic import Field

from epiblend import Decline, FloatArray, Panel
from epiblend.builtin.models.courses import Courses, SeasonModel, Simulate

_CANDIDATES, _FEWEST_KEPT = 2000, 200
_RECENT_WEEKS, _MEMORY = 10, 0.8
_STRETCH, _TWO_WAVES = 0.12, 0.85
# How far a candidate may be from the recent reports, as standard deviations of the logarithm.
_LEVEL, _SHAPE, _SLOPE = 0.25, 0.45, 0.15
_PERSISTENCE, _WANDERING = 0.9, 0.1


class PastSeasons(SeasonModel):
    """Earlier years' curves of all locations, moved and scaled, by how well they fit lately."""

    name = "past_seasons"

    years: int = Field(default=10, ge=1, le=150, description="How many earlier years to use.")
    shift: float = Field(
        default=6, ge=0, le=26, description="Standard deviation of a wave's timing, in weeks."
    )
    height: float = Field(
        default=0.45, ge=0, le=2, description="Standard deviation of the logarithm of its height."
    )

    def prepare(self, panel: Panel) -> tuple[Courses, Simulate]:
        courses = Courses(panel, offset=0.2)
        recent = max(round(_RECENT_WEEKS / courses.weeks), 3)
        waves, whole = self._waves(courses, recent, panel.rng)
        if whole.sum() < _FEWEST_KEPT / 4:
            raise Decline("needs data from this time of an earlier year")
        candidates = _paired(waves[whole], panel.rng)
        common = courses.common(courses.level, np.ones_like(courses.reported))[-recent:]
        return courses, partial(_paths, courses, candidates, common, panel.samples)

    def _waves(
        self, courses: Courses, recent: int, rng: np.random.Generator
    ) -> tuple[FloatArray, np.ndarray]:
        """[candidate, recent and coming step], and whether each was mostly reported."""
        last = courses.length - 1
        years = min(int((last - 4 / courses.weeks) / courses.per_year), self.years)
        if years < 1:
            raise Decline("needs data from this time of an earlier year")
        shift, stretch, height = rng.standard_normal((3, _CANDIDATES, 1))
        back = rng.integers(1, years + 1, (_CANDIDATES, 1)) * courses.per_year
        steps = np.arange(1 - recent, courses.ahead + 1) * np.exp(_STRETCH * stretch)
        at = last - back + self.shift / courses.weeks * shift + steps
        at -= np.ceil(np.maximum(at - last, 0) / courses.per_year) * courses.per_year
        before, share = np.divmod(np.clip(at, 0, last - 1e-6), 1)
        donor, column = rng.integers(len(courses.level), size=(_CANDIDATES, 1)), before.astype(int)
        curves = courses.smoothed(courses.level, 0.6)
        waves = curves[donor, column] * (1 - share) + curves[donor, column + 1] * share
        low, high = np.quantile(curves, [0.1, 0.95], axis=1)[:, donor]
        # Seasons differ more at their tops than in the troughs between them.
        waves += self.height * height * np.clip((waves - low) / np.maximum(high - low, 0.1), 0.5, 1)
        near = courses.reported[donor, column][:, recent - 3 : 2 * recent + 2]
        return waves, near.mean(axis=1) > 0.6


def _paired(waves: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Most seasons have two waves, as when one strain follows another."""
    size = len(waves), 1
    share = np.where(rng.random(size) < _TWO_WAVES, rng.random(size), 1)
    both = share * np.exp(waves) + (1 - share) * np.exp(rng.permutation(waves))
    return np.log(both) + share * (1 - share)  # two waves hold more than one does


def _paths(
    courses: Courses,
    candidates: FloatArray,
    common: FloatArray,
    samples: int,
    row: int,
    rng: np.random.Generator,
) -> FloatArray:
    recent, noise = len(common), courses.noise[row]
    misses = courses.level[row, -recent:] - candidates[:, :recent]
    weights = _MEMORY ** (np.arange(recent)[::-1] * courses.weeks)
    weights *= np.where(courses.reported[row, -recent:], 1, 0.01)
    level = np.average(misses, axis=1, weights=weights)
    shape = (misses - level[:, np.newaxis]) ** 2 @ weights / (_SHAPE**2 + noise**2)
    shared = (misses + common - candidates[:, :recent]) / 2
    slope = (shared[:, -1] - shared[:, -3]) / 2 / np.hypot(_SLOPE * courses.weeks**0.5, noise / 2)
    chances = _tempered(-0.5 * ((level / _LEVEL) ** 2 + shape + slope**2))
    chosen = rng.choice(len(candidates), samples, p=chances)
    trust = 1 / (1 + (noise / 0.15) ** 2)  # in the last report, against the last three
    now = trust * misses[chosen, -1] + (1 - trust) * misses[chosen, -3:].mean(axis=1)
    weeks = np.arange(1, courses.ahead + 1) * courses.weeks
    walk, scatter = rng.standard_normal((2, samples, courses.ahead))
    wandering = _WANDERING * np.maximum(1.6 - 0.15 * (weeks - 1), 1) * courses.weeks**0.5
    fading = now[:, np.newaxis] * _PERSISTENCE**weeks
    return candidates[chosen, recent:] + fading + wandering * walk.cumsum(axis=1) + noise * scatter


def _tempered(log_likelihood: FloatArray) -> FloatArray:
    """Chances, evened out until they do not rest on a few candidates."""
    log_likelihood = log_likelihood - log_likelihood.max()
    while True:
        chances = np.exp(log_likelihood) / np.exp(log_likelihood).sum()
        if 1 / (chances**2).sum() > min(_FEWEST_KEPT, len(chances) / 4):
            return chances
        log_likelihood *= 0.7
