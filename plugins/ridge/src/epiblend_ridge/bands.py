"""The fixed bands that Corsetti (2021, section 4.2.3) gave to hospital planners."""

from statistics import NormalDist

import numpy as np
from pydantic import Field

from epiblend import Fit, Hindcast, History, IntervalMethod


class FixedBands(IntervalMethod):
    """A 95% interval of 50% either side of the point for two weeks, and 100% after that."""

    name = "fixed_bands"
    exemptions = {
        "near_nominal_coverage": "The bands are set in advance, and learn nothing from the data."
    }

    near: float = Field(default=0.5, ge=0, description="Half-width, as a share of the point.")
    far: float = Field(default=1, ge=0, description="Half-width after `near_days`.")
    near_days: int = Field(default=14, ge=0, description="The last day of the narrower band.")
    coverage: float = Field(
        default=0.95,
        ge=0.01,
        le=0.9999,
        description="The interval that the bands stand for. Other levels follow a normal curve.",
    )

    def spread(self, fit: Fit, history: History, hindcast: Hindcast) -> Fit:
        assert fit.point is not None
        score = NormalDist().inv_cdf
        days = history.days * np.arange(1, history.ahead + 1)
        share = np.where(days <= self.near_days, self.near, self.far)
        deviation = np.abs(fit.point) * share / score(0.5 + self.coverage / 2)
        levels = [score(level) for level in history.levels]
        # A path keeps its place in the band, so that a week's sum has the same bands as its days.
        places = history.rng.permutation((np.arange(history.samples) + 0.5) / history.samples)
        return Fit(
            quantiles=history.clip(fit.point + np.outer(levels, deviation)).T,
            paths=history.clip(fit.point + np.outer([score(each) for each in places], deviation)),
        )
