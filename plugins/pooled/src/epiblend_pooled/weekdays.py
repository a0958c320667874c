"""How a location's days differ from the mean of their week."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from epiblend import FloatArray, Panel
from epiblend_pooled.series import Scale

_WEEKS = 8
_TELLING_COUNT = 5  # with fewer a day, a zero may be chance
_FEW_COUNTS = 10  # a day
_USUAL_DISPERSION = 0.5
_PRIOR_SIZE = 20  # what it counts for, in squared expected counts


@dataclass(frozen=True)
class Weekdays:
    skipped: FloatArray
    """[step]: the chance that nothing is reported, and the day's count comes later."""
    factors: FloatArray
    """[step]: otherwise, the day's usual multiple of its week's mean."""
    noise: float
    """The standard deviation beyond that, on the models' scale."""
    dispersion: float | None = None
    """For a few counts a day: a in variance = mean + a mean^2."""

    @classmethod
    def of(cls, panel: Panel, row: int, scale: Scale, is_counted: bool) -> Self:
        days = np.maximum(panel.values[row, -7 * _WEEKS :], 0)
        weeks = np.pad(days, (-len(days) % 7, 0), constant_values=np.nan).reshape(-1, 7)
        weeks = weeks[np.nansum(weeks, axis=1) > 0]
        is_sparse = panel.step == "day" and panel.kind == "incident" and is_counted
        is_sparse &= np.nansum(days[-14:]) < 14 * _FEW_COUNTS
        if panel.step != "day" or not len(weeks):
            dispersion = _USUAL_DISPERSION if is_sparse else None
            return cls(np.zeros(panel.ahead), np.ones(panel.ahead), 0.0, dispersion)
        telling = _TELLING_COUNT if is_counted else 0
        expected = _without_weekdays(weeks)
        would_show = ~np.isnan(weeks) & (expected > telling)
        is_skipped = would_show & (weeks == 0)
        skipped = is_skipped.sum(axis=0) / (would_show.sum(axis=0) + 0.1)
        counted = ~np.isnan(weeks) & ~is_skipped
        prior = expected.mean() / 2 + 2 * telling  # few counts show no pattern
        factors = (np.nansum(weeks, axis=0) + prior) / ((expected * counted).sum(axis=0) + prior)
        factors /= (factors * (1 - skipped)).mean()
        misses = np.abs(scale.forward(weeks / factors) - scale.forward(expected))
        coming = np.arange(panel.ahead) % 7
        noise = 1.5 * float(misses[counted].mean())
        dispersion = _dispersion(weeks, expected * factors * (1 - skipped)) if is_sparse else None
        return cls(skipped[coming], factors[coming], noise, dispersion)


def _dispersion(counts: FloatArray, expected: FloatArray) -> float:
    """By moments, drawn towards the usual."""
    known = ~np.isnan(counts)
    excess = max(((counts - expected) ** 2 - expected)[known].sum(), 0)
    size = (expected[known] ** 2).sum()
    return float((excess + _PRIOR_SIZE * _USUAL_DISPERSION) / (size + _PRIOR_SIZE))


def _without_weekdays(weeks: FloatArray) -> FloatArray:
    """[week, day]: each week's mean, tilted by the growth around it."""
    means = np.nanmean(weeks, axis=1, keepdims=True)
    growth = np.gradient(np.log(means), axis=0) if len(means) > 1 else np.zeros((1, 1))
    return means * np.exp(np.clip(growth, -1, 1) * np.arange(-3, 4) / 7)
