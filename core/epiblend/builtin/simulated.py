"""Simulated winters of a respiratory epidemic, for the demo and for tests."""

from datetime import date
from pathlib import Path

import numpy as np
from pydantic import Field

from epiblend import FloatArray, Observations, Signal, Source

# The share of a week's admissions that is known at its end, and one and two weeks on.
_REPORTED = (0.9, 0.97, 0.995)


class Simulated(Source):
    """Simulated weekly admissions in several places and seasons, with late reports."""

    name = "simulated"

    seed: int = Field(default=0, ge=0, description="Another seed gives another epidemic.")
    places: int = Field(default=6, ge=1, le=1000, description="How many locations.")
    seasons: int = Field(default=4, ge=1, le=20, description="How many winters.")
    end: date = Field(default=date(2025, 1, 4), description="The last week's last day.")

    def read(self, path: str = "") -> Observations:
        rng = np.random.default_rng(self.seed)
        weeks = 52 * self.seasons - 26
        dates = np.datetime64(self.end) - 7 * np.arange(weeks)[::-1]
        population = np.rint(rng.uniform(1, 12, self.places) * 100) * 10_000
        expected = self._rates(weeks, rng) * population[:, np.newaxis] / 100_000
        final = rng.poisson(expected * rng.gamma(150, 1 / 150, expected.shape))
        reports = [final]
        for share, later in zip(_REPORTED[::-1], (1, *_REPORTED[:0:-1]), strict=True):
            reports.insert(0, rng.binomial(reports[0], share / later))
        age = np.arange(weeks)[:, np.newaxis] - np.arange(weeks)
        by_age = np.array(reports, float)[np.clip(age, 0, len(_REPORTED)), :, np.arange(weeks)]
        vintages = np.where(age[..., np.newaxis] >= 0, by_age, np.nan).transpose(0, 2, 1)
        digits = len(str(self.places))
        locations = tuple(f"place-{number + 1:0{digits}}" for number in range(self.places))
        admissions = Signal(
            name="admissions",
            step="week",
            kind="incident",
            locations=locations,
            dates=dates,
            values=vintages[-1],
            versions=dates,
            vintages=vintages,
        )
        facts = {"population": dict(zip(locations, population.tolist(), strict=True))}
        return Observations([admissions], facts)

    def write_example(self, folder: Path) -> str:
        return ""

    def _rates(self, weeks: int, rng: np.random.Generator) -> FloatArray:
        """[place, week] per 100,000: one wave a winter, the last of which is still rising."""
        shape = (self.seasons, self.places, 1)
        winter = weeks + 4 - 52.18 * np.arange(self.seasons).reshape(-1, 1, 1)
        peak = winter + rng.normal(0, 1.5, (self.seasons, 1, 1)) + rng.normal(0, 1, shape)
        height = rng.lognormal(2, 0.25, (self.seasons, 1, 1)) * rng.lognormal(0, 0.2, shape)
        since_peak = np.arange(weeks) - peak
        width = np.where(since_peak < 0, 5, 7) * rng.lognormal(0, 0.1, shape)
        return 0.3 + (height / np.cosh(np.clip(since_peak / width, -30, 30)) ** 2).sum(axis=0)
