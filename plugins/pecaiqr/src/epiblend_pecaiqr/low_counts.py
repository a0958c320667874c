"""A count model for the locations with too few deaths for PECAIQR (sections 4.1 and 10).

    count ~ negative binomial, with mean level x exp(growth x day) x weekday factor

A few counts say little about growth or weekdays, so both lean on those of all locations together.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Self, TypeAlias

import numpy as np
from pydantic import Field

from epiblend import Decline, Fit, FloatArray, Panel, PanelModel
from epiblend_pecaiqr.smoothing import moving_average

_PRIOR_COUNT = 0.1  # so that no count is impossible after a run of zeros
_USUAL_DISPERSION = 0.5
_DISPERSION_WEIGHT = 20  # how much it counts, in squared expected counts
_WEEKDAY_WEIGHT = 20  # how much the shared weekday factors count, in reports
_GROWTH_SPREAD = 0.03  # per day, between locations
_SHARED_GROWTH_SPREAD = 0.2
_BACKLOG = 3
_NEWTON_STEPS = 6

Draw: TypeAlias = Callable[[np.random.Generator], Fit]
"""Makes one location's forecast."""


@dataclass(frozen=True)
class Counts:
    """Recent reports: [location, step], with weight 0 where there is none."""

    values: FloatArray
    weights: FloatArray
    days: FloatArray
    """[step]: 0 for the last, negative before."""

    def together(self) -> Self:
        """All locations as one, where a gap counts as the location's mean."""
        reported = self.weights > 0
        means = self.values.sum(axis=1) / np.maximum(reported.sum(axis=1), 1)
        values = np.where(reported, self.values, means[:, np.newaxis]).sum(axis=0, keepdims=True)
        return type(self)(values, self.weights.max(axis=0, keepdims=True), self.days)

    def total(self, terms: FloatArray) -> FloatArray:
        """[location, 1], with the weights."""
        return (self.weights * terms).sum(axis=1, keepdims=True)


def without_backlog(daily: FloatArray) -> FloatArray:
    """Lowers a day that towers over all the others, since it reports earlier ones (section 10)."""
    others = np.sort(np.nan_to_num(daily), axis=1)[:, :-1]
    count = np.count_nonzero(~np.isnan(daily), axis=1) - 1
    usual = others.sum(axis=1) / np.maximum(count, 1)
    ceiling = np.maximum(_BACKLOG * (usual + 1), others.max(axis=1, initial=0))
    return np.minimum(daily, np.where(count > 0, ceiling, np.inf)[:, np.newaxis])


def weekday_factors(counts: Counts, usual: FloatArray, weight: float) -> FloatArray:
    """[location, day % 7]: reports over their weekly means, drawn towards the `usual` factors."""
    reported = counts.weights > 0
    means = np.nan_to_num(moving_average(np.where(reported, counts.values, np.nan), 7))
    on_weekday = counts.days[:, np.newaxis] % 7 == np.arange(7)
    observed, expected = counts.values @ on_weekday, means @ on_weekday
    daily = expected / np.maximum(reported @ on_weekday.astype(float), 1)
    pull = weight * (1 + _USUAL_DISPERSION * daily)
    factors = (observed + pull * usual) / (expected + pull)
    return factors / factors.mean(axis=1, keepdims=True)


def growth_rate(
    counts: Counts, factors: FloatArray, usual: float, spread: float
) -> tuple[FloatArray, FloatArray]:
    """[location, 1] per day and its standard error: quasi-Poisson regression, normal prior."""
    total = counts.total(counts.values)
    noise = 1 + _USUAL_DISPERSION * total / counts.total(np.ones(1))
    growth = np.full(total.shape, usual)
    for _ in range(_NEWTON_STEPS):
        shape = factors * np.exp(growth * counts.days)
        shape /= counts.total(shape)
        centred = counts.days - counts.total(shape * counts.days)
        score = counts.total(counts.values * centred) / noise - (growth - usual) / spread**2
        information = total * counts.total(shape * centred**2) / noise + 1 / spread**2
        growth += np.clip(score / information, -0.1, 0.1)
    return growth, information**-0.5


def dispersion(counts: Counts, expected: FloatArray) -> FloatArray:
    """[location, 1]: a in variance = mean + a mean^2, by moments, drawn towards the usual."""
    reported = counts.weights > 0
    steps = reported.sum(axis=1, keepdims=True)
    squares = (counts.values - expected) ** 2 * steps / np.maximum(steps - 2, 1)
    excess = np.maximum(np.sum(squares - expected, axis=1, keepdims=True, where=reported), 0)
    size = np.sum(expected**2, axis=1, keepdims=True, where=reported)
    return (excess + _DISPERSION_WEIGHT * _USUAL_DISPERSION) / (size + _DISPERSION_WEIGHT)


class LazyFits(Mapping[str, Fit | Decline]):
    """Draws a location's paths when asked: those of all US counties would take 350 MB."""

    def __init__(self, panel: Panel, forecasts: Mapping[str, Draw | Decline]) -> None:
        self._forecasts, self._seed = forecasts, panel.rng.integers(2**63)

    def __getitem__(self, location: str) -> Fit | Decline:
        draw = self._forecasts[location]
        return draw if isinstance(draw, Decline) else draw(np.random.default_rng(self._seed))

    def __iter__(self) -> Iterator[str]:
        return iter(self._forecasts)

    def __len__(self) -> int:
        return len(self._forecasts)


class LowCounts(PanelModel):
    """Negative binomial counts, with growth and weekdays shared between locations."""

    name = "low_counts"
    kinds = ("incident",)
    steps = ("day", "week")
    designated = False

    days: int = Field(default=21, ge=7, le=365, description="Length of the training window.")
    half_life: float = Field(
        default=6, ge=1, description="A report this many days older weighs half as much."
    )
    damping: float = Field(
        default=0.9, ge=0, le=0.99, description="The share of growth that lasts another day."
    )

    def fit_panel(self, panel: Panel) -> Mapping[str, Fit | Decline]:
        recent = panel.values[:, -(self.days // panel.days) :]
        current = ~np.isnan(recent).all(axis=1)
        stale = Decline(f"needs a report in the last {self.days} days")
        forecasts: dict[str, Draw | Decline] = dict.fromkeys(panel.locations, stale)
        if current.any():
            locations = np.array(panel.locations)[current].tolist()
            forecasts.update(zip(locations, self._forecasts(recent[current], panel), strict=True))
        return LazyFits(panel, forecasts)

    def _counts(self, recent: FloatArray, step_days: int) -> Counts:
        values = np.maximum(recent, 0)
        if step_days == 1:
            values = without_backlog(values)
        days = step_days * np.arange(1.0 - values.shape[1], 1)
        weights = np.where(np.isnan(values), 0, 2 ** (days / self.half_life))
        return Counts(np.nan_to_num(values), weights, days)

    def _forecasts(self, recent: FloatArray, panel: Panel) -> list[Draw]:
        counts = self._counts(recent, panel.days)
        together = counts.together()
        shared, local = np.ones((1, 7)), np.ones((len(recent), 7))
        if panel.step == "day":
            shared = weekday_factors(together, shared, weight=0.1)
            local = weekday_factors(counts, shared, _WEEKDAY_WEIGHT)
        past, future = counts.days.astype(int) % 7, panel.days * np.arange(1, panel.ahead + 1)
        usual, _ = growth_rate(together, shared[:, past], 0.0, _SHARED_GROWTH_SPREAD)
        growth, error = growth_rate(counts, local[:, past], usual.item(), _GROWTH_SPREAD)
        shape = local[:, past] * np.exp(growth * counts.days)
        evidence = counts.total(counts.values) + _PRIOR_COUNT
        level = evidence / counts.total(shape)
        scatter = dispersion(counts, level * shape)
        certainty = 1 / (1 / evidence + scatter / 10)
        days_of_growth = (1 - self.damping**future) / (1 - self.damping)

        def forecast(row: int, rng: np.random.Generator) -> Fit:
            samples, factors = (panel.samples, 1), local[row, future % 7]
            levels = rng.gamma(certainty[row], level[row] / certainty[row], samples)
            growths = rng.normal(growth[row], error[row], samples)
            means = levels * factors * np.exp(growths * days_of_growth)
            estimates = {"level": level, "growth": growth, "dispersion": scatter}
            return Fit(
                point=panel.clip(level[row] * factors * np.exp(growth[row] * days_of_growth)),
                paths=panel.clip(rng.poisson(rng.gamma(1 / scatter[row], scatter[row] * means))),
                parameters={name: values[row].item() for name, values in estimates.items()},
            )

        return [partial(forecast, row) for row in range(len(recent))]
