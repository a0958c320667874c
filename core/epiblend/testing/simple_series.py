"""Simulated weekly series whose future anyone could name, and so whose right forecast is known."""

from dataclasses import dataclass, field

import numpy as np

from epiblend import FloatArray, Panel
from epiblend.contracts.signal import Kind

AHEAD = 4
_LAST_DATE = np.datetime64("2025-01-04")
_NOISE = 0.05  # of each report's logarithm, beyond that of counting
_OUTCOMES = 1001


@dataclass(frozen=True)
class SimpleSeries:
    name: str
    means: FloatArray
    """[week]: the past, and then the `AHEAD` weeks to forecast."""
    kind: Kind = "incident"
    faults: dict[int, float] = field(default_factory=dict)
    """By weeks before the last: a factor on that report, or NaN where there is none."""

    def simulate(self, places: int, rng: np.random.Generator) -> tuple[Panel, FloatArray]:
        """What a model is given, and many of the outcomes that may follow, [draw, place, week]."""
        past = self._reports(self.means[:-AHEAD], (places,), rng)
        for back, factor in self.faults.items():
            past[:, -1 - back] *= factor
        panel = Panel(
            locations=tuple(f"place {number}" for number in range(places)),
            dates=_LAST_DATE - 7 * np.arange(past.shape[1])[::-1],
            values=past,
            signals={"target": past},
            kind=self.kind,
            ahead=AHEAD,
        )
        return panel, self._reports(self.means[-AHEAD:], (_OUTCOMES, places), rng)

    def _reports(
        self, means: FloatArray, shape: tuple[int, ...], rng: np.random.Generator
    ) -> FloatArray:
        noisy = means * rng.lognormal(0, _NOISE, (*shape, len(means)))
        return noisy if self.kind == "rate" else rng.poisson(noisy).astype(float)


def _weeks(past: int) -> FloatArray:
    """Counted from the last one that is seen."""
    return np.arange(1.0 - past, AHEAD + 1)


def _cycle(weeks_to_peak: int) -> FloatArray:
    return 300 * np.exp(1.5 * np.cos(2 * np.pi * (_weeks(208) - weeks_to_peak) / 52.18))


_FLAT = np.ones(len(_weeks(40)))
SIMPLE_SERIES = (
    SimpleSeries("steady growth", 100 * 1.15 ** (_weeks(20) + 20)),
    SimpleSeries("flat, then doubling", 100 * 2 ** np.maximum((_weeks(42) + 12) / 2, 0)),
    SimpleSeries("steady decline", 800 * 0.85 ** _weeks(20)),
    SimpleSeries("flat at 0.2", 0.2 * _FLAT),
    SimpleSeries("flat at 5", 5 * _FLAT),
    SimpleSeries("flat at 5,000", 5000 * _FLAT),
    SimpleSeries("small rate", 0.002 * _FLAT, kind="rate"),
    SimpleSeries("annual cycle, rising", _cycle(13)),
    SimpleSeries("annual cycle, at its peak", _cycle(0)),
    SimpleSeries("step", np.where(_weeks(40) > -6, 600.0, 200.0)),
    SimpleSeries("last-week spike", 200 * _FLAT, faults={0: 4}),
    SimpleSeries("gaps", 200 * _FLAT, faults=dict.fromkeys((1, 2, 5, 9, 10, 11, 17, 24), np.nan)),
    SimpleSeries(
        "restart after a pause",
        np.where(_weeks(60) > -11, 100.0, 400.0),
        faults=dict.fromkeys(range(1, 21), np.nan),
    ),
)
