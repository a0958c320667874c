"""Publishers of daily counts: incident counts from totals, falling totals and backfill spikes.

Arrays are [location, date]. Every result depends on its own and earlier dates only, because the
cut at the as-of date comes afterwards.
"""

import logging
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from epiblend import DateArray, FloatArray
from epiblend_sources.publisher import CUMULATIVE, Publisher, kind_of

log = logging.getLogger("epiblend")

Falls: TypeAlias = Literal["keep", "hold", "zero", "missing"]
Spikes: TypeAlias = Literal["keep", "cap", "missing"]

SPIKE_WINDOW = 28
SPIKE_FACTOR = 5
SPIKE_MARGIN = 30


class CountPublisher(Publisher):
    """A publisher of daily counts, which corrects the past in the count of a later day."""

    falls: Falls = Field(
        default="keep",
        description="Negative days: keep them, hold the total until it has caught up, "
        "set them to zero, or make them missing.",
    )
    spikes: Spikes = Field(
        default="keep",
        description="Backfill spikes: keep them, cap at the recent peak, or make them missing.",
    )

    def increments(self, totals: FloatArray) -> FloatArray:
        """Incident counts, where the publisher gives only totals; missing if either total is."""
        return np.diff(totals, prepend=np.nan)

    def finish(
        self, values: dict[str, FloatArray], locations: Sequence[str], dates: DateArray
    ) -> dict[str, FloatArray]:
        result = dict(values)
        for name, published in values.items():
            if kind_of(name) == "incident":
                self._report(name, published, locations, dates)
                result[name] = treated(published, self.falls, self.spikes)
            elif kind_of(name) == "cumulative":
                self._report(name, changes(published), locations, dates)
                result[name] = treated_totals(published, self.falls, self.spikes)
                if (incident := name.removeprefix(CUMULATIVE)) not in values:
                    counts = self.increments(published)
                    result[incident] = treated(counts, self.falls, self.spikes)
        return result

    def _report(
        self, signal: str, counts: FloatArray, locations: Sequence[str], dates: DateArray
    ) -> None:
        findings = []
        for option, found in (("falls", counts < 0), ("spikes", is_spike(counts))):
            if found.any():
                at = np.unravel_index(np.where(found, np.abs(counts), 0).argmax(), counts.shape)
                findings.append(
                    f"{found.sum():,} {option[:-1] if found.sum() == 1 else option}, up to "
                    f"{counts[at]:+,.0f} in {locations[int(at[0])]} on {dates[at[1]]} "
                    f"({self.name}.{option}={getattr(self, option)})"
                )
        if findings:
            log.warning(f"'{signal}' has {', and '.join(findings)}.")


def last_known(values: FloatArray) -> FloatArray:
    """Each gap filled with the last value before it."""
    latest = np.where(np.isnan(values), 0, np.arange(values.shape[1]))
    return np.take_along_axis(values, np.maximum.accumulate(latest, axis=1), axis=1)


def changes(totals: FloatArray) -> FloatArray:
    """The change since the last known total, however long ago."""
    return np.where(np.isnan(totals), np.nan, np.diff(last_known(totals), prepend=np.nan))


def recent_peak(counts: FloatArray) -> FloatArray:
    """The highest count of the steps before; NaN unless half of them were reported."""
    padded = np.pad(counts, ((0, 0), (SPIKE_WINDOW, 0)), constant_values=np.nan)[:, :-1]
    peak = np.fmax.reduce(sliding_window_view(padded, SPIKE_WINDOW, axis=1), axis=-1)
    reported = sliding_window_view(~np.isnan(padded), SPIKE_WINDOW, axis=1).sum(axis=-1)
    return np.where(reported >= SPIKE_WINDOW / 2, np.maximum(peak, 0), np.nan)


def is_spike(counts: FloatArray) -> np.ndarray:
    return counts > SPIKE_FACTOR * recent_peak(counts) + SPIKE_MARGIN


def treated(counts: FloatArray, falls: Falls, spikes: Spikes) -> FloatArray:
    """Incident counts after the treatment of negative ones, and then of spikes."""
    if falls == "hold":
        highest = np.maximum.accumulate(np.maximum(np.nancumsum(counts, axis=1), 0), axis=1)
        counts = np.where(np.isnan(counts), np.nan, np.diff(highest, prepend=0))
    elif falls != "keep":
        counts = np.where(counts < 0, 0 if falls == "zero" else np.nan, counts)
    if spikes == "keep":
        return counts
    return np.where(is_spike(counts), recent_peak(counts) if spikes == "cap" else np.nan, counts)


def treated_totals(totals: FloatArray, falls: Falls, spikes: Spikes) -> FloatArray:
    """Totals, moved by all that the treatment has added to their changes or taken from them."""
    before = changes(totals)
    return totals + np.nancumsum(treated(before, falls, spikes) - before, axis=1)
