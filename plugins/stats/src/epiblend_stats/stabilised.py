"""What both models share: the scale, the calendar and the intervals."""

import warnings
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, History, Model, PowerScale

_TAIL = 5  # degrees of freedom: errors in surveillance data have heavy tails
_MEMORY = 0.9  # the weight of a week's error relative to the next week's, or a month's
_WEEKDAY_WEEKS = 8


@dataclass(frozen=True)
class LinearFit:
    """A linear model's account of a series."""

    fitted: FloatArray
    """[date]: one step ahead."""
    forecast: FloatArray
    """[ahead]"""
    response: FloatArray
    """[ahead]: how much of a shock is left after 0, 1, 2, ... steps."""
    parameters: dict[str, float]


class StabilisedModel(Model):
    """A linear model of a power of the target."""

    steps = ("week", "day", "month")
    min_history = 10
    offers = ("point", "fitted")
    default_interval = None
    designated_for_peaks = False  # it knows no seasons
    designated = False  # near a peak, both are little better than the baseline

    power: float = Field(default=0.25, gt=0, le=1, description="Model this power of the target.")
    window: int = Field(default=156, ge=10, le=10_000, description="How many last steps to fit.")
    revisions: bool = Field(default=True, description="Allow for revisions of the last reports.")

    @property
    def starts_from_nowcast(self) -> bool:  # type: ignore[override]
        return self.revisions

    @abstractmethod
    def estimate(self, series: FloatArray, ahead: int) -> LinearFit:
        """Fit a series that has no gaps, and whose steps are about 1 in size."""

    def fit(self, history: History) -> Fit:
        from scipy.linalg import toeplitz

        scale = PowerScale.of(history, self.power)
        values = (history.completed() if self.revisions else history).filled()
        scaled = scale.forward(values[-self.window :])
        effects = (month_effects if history.step == "month" else weekday_effects)(scaled, history)
        past, future = np.split(effects, [len(scaled)])
        series = scaled - past
        size = float(np.diff(series).std())
        if size <= 1e-9 * scaled.max():
            raise Decline("needs a series that varies")
        estimate = self._quietly_estimate((series - series[-1]) / size, history.ahead)
        fitted = series[-1] + size * estimate.fitted + past
        centre = series[-1] + size * estimate.forecast + future

        errors = np.where(np.isnan(history.values[-self.window :]), np.nan, scaled - fitted)
        shocks = shock_size(errors[1:], min(history.days, 7)) * np.tril(toeplitz(estimate.response))
        quantiles, paths = student_errors(shocks, history)
        unfitted = np.full(len(values) - len(scaled) + 1, np.nan)
        return Fit(
            point=history.clip(scale.inverse(centre)),
            quantiles=history.clip(scale.inverse(centre[:, np.newaxis] + quantiles)),
            paths=history.clip(scale.inverse(centre + paths)),
            fitted=np.concatenate([unfitted, history.clip(scale.inverse(fitted[1:]))]),
            parameters=estimate.parameters,
        )

    def _quietly_estimate(self, series: FloatArray, ahead: int) -> LinearFit:
        import statsmodels.tools.sm_exceptions  # noqa: F401  (importing it resets the filters)

        # An optimum on a bound is common and harmless, yet statsmodels warns of it each time.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                estimate = self.estimate(series, ahead)
            except np.linalg.LinAlgError:
                raise Decline("found no stable fit") from None
        if not np.isfinite([*estimate.fitted, *estimate.forecast, *estimate.response]).all():
            raise Decline("found no stable fit")
        return estimate


def weekday_effects(scaled: FloatArray, history: History) -> FloatArray:
    """[date + ahead]: each weekday's usual distance from the mean of the week around it."""
    length = len(scaled) + history.ahead
    weeks = min((len(scaled) - 6) // 7, _WEEKDAY_WEEKS)
    if history.step == "week" or weeks < 2:
        return np.zeros(length)
    distance = scaled[3:-3] - np.convolve(scaled, np.full(7, 1 / 7), "valid")
    usual = np.median(distance[-7 * weeks :].reshape(weeks, 7), axis=0)
    return (usual - usual.mean())[(np.arange(length) - (len(scaled) - 3)) % 7]


def month_effects(scaled: FloatArray, history: History) -> FloatArray:
    """[date + ahead]: each month's usual distance from the mean of the year around it."""
    length = len(scaled) + history.ahead
    years = (len(scaled) - 12) // 12
    if years < 2:
        return np.zeros(length)
    year = np.convolve(np.full(12, 1 / 12), [0.5, 0.5])
    distance = scaled[6:-6] - np.convolve(scaled, year, "valid")
    usual = distance[-12 * years :].reshape(years, 12).mean(axis=0) * years / (years + 1)
    return (usual - usual.mean())[(np.arange(length) - (len(scaled) - 6)) % 12]


def shock_size(errors: FloatArray, days: int) -> float:
    """The scale of the next shock: halfway between that of recent errors and of all."""
    known = np.flatnonzero(~np.isnan(errors))
    if not len(known):
        raise Decline("needs more reports within its window")
    sizes = np.abs(errors[known])
    recent = np.average(sizes, weights=_MEMORY ** ((known[-1] - known) * days / 7))
    return float(recent + sizes.mean()) / 2 * np.sqrt(1 + 6 / len(known))


def student_errors(loadings: FloatArray, history: History) -> tuple[FloatArray, FloatArray]:
    """Quantiles [ahead, level] and paths [sample, ahead] of a sum of shocks, [ahead, shock]."""
    from scipy.special import stdtrit

    quantiles = np.outer(np.linalg.norm(loadings, axis=1), stdtrit(_TAIL, history.levels))
    normal = history.rng.standard_normal((history.samples, loadings.shape[1]))
    stretch = np.sqrt(_TAIL / history.rng.chisquare(_TAIL, (history.samples, 1)))
    return quantiles, stretch * normal @ loadings.T
