"""Publishers of daily counts: incident counts from totals, and what is odd about them."""

import logging
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from epiblend import DateArray, FloatArray
from epiblend_sources import corrections
from epiblend_sources.corrections import Falls, Spikes
from epiblend_sources.publisher import Publisher
from epiblend_sources.vocabulary import CUMULATIVE, kind_of

log = logging.getLogger("epiblend")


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
        """Incident counts, where the publisher gives only totals."""
        return corrections.increments(totals)

    def finish(
        self, values: dict[str, FloatArray], locations: Sequence[str], dates: DateArray
    ) -> dict[str, FloatArray]:
        result = dict(values)
        for name, published in values.items():
            if kind_of(name) == "incident":
                self._report(name, published, locations, dates)
                result[name] = corrections.treated(published, self.falls, self.spikes)
            elif kind_of(name) == "cumulative":
                self._report(name, corrections.changes(published), locations, dates)
                result[name] = corrections.treated_totals(published, self.falls, self.spikes)
                if (incident := name.removeprefix(CUMULATIVE)) not in values:
                    counts = self.increments(published)
                    result[incident] = corrections.treated(counts, self.falls, self.spikes)
        return result

    def _report(
        self, signal: str, counts: FloatArray, locations: Sequence[str], dates: DateArray
    ) -> None:
        findings = []
        for option, found in (("falls", counts < 0), ("spikes", corrections.is_spike(counts))):
            if found.any():
                at = np.unravel_index(np.where(found, np.abs(counts), 0).argmax(), counts.shape)
                findings.append(
                    f"{found.sum():,} {option[:-1] if found.sum() == 1 else option}, up to "
                    f"{counts[at]:+,.0f} in {locations[int(at[0])]} on {dates[at[1]]} "
                    f"({self.name}.{option}={getattr(self, option)})"
                )
        if findings:
            log.warning(f"'{signal}' has {', and '.join(findings)}.")
