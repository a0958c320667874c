"""The rate change, the peak and the running total that a time series had."""

from collections.abc import Callable
from datetime import date
from typing import cast

import numpy as np

from epiblend.contracts.arrays import DAY, DateArray, FloatArray
from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import Step, day_of
from epiblend.errors import InputError, log
from epiblend.hub.config.model_tasks import Round, Target
from epiblend.hub.config.ranges import Ranges
from epiblend.hub.forecast import Block
from epiblend.hub.hub import Hub
from epiblend.hub.output.record import stored_runs
from epiblend.hub.targets.derived import Derivation, accumulated, quantity_of, step_ends
from epiblend.hub.targets.rate_change import CATEGORIES, RateChange


class DerivedOutcomes:
    """`series` gives a target's time series, for a round."""

    def __init__(
        self,
        hub: Hub,
        target: Target,
        stated: Derivation,
        series: Callable[[str, str], Signal | None],
    ) -> None:
        self._hub, self._target, self._stated, self._series = hub, target, stated, series
        self._quantity = quantity_of(hub.config, target)
        runs = stored_runs(hub)
        self._runs = {run.round: run for run in runs if run.target and target.name in run.targets}
        self._has_warned = False

    def of(self, block: Block, round_id: str) -> tuple[FloatArray, date | None]:
        """As `Outcomes.of`, and the version of the data."""
        config, derivation = self._hub.config, self._derivation(round_id)
        round_, basis = config.round(round_id), derivation.basis_of(config, self._target)
        if (signal := self._series(basis.name, round_id)) is None or round_.day is None:
            raise InputError(
                f"'{self._target.name}' follows from '{basis.name}', of which the hub has no time "
                "series. Add that or oracle output, or give either with --observed."
            )
        step, anchor = cast(Step, basis.step), self._hub.calendar.end_date(round_, basis, 0)
        signal = signal.by(step, anchor)
        if self._quantity == "rate change":
            outcomes = self._changes(block, round_, basis, signal, derivation.thresholds)
        else:
            season = derivation.season(config, round_, self._target, step, anchor)
            size, time = _peaks(signal, config.series(block.tasks, block.size), season)
            if self._quantity == "peak time":
                outcomes = _positions(step_ends(block.spec, step, anchor), time)
            else:
                ranges = Ranges.of(block.spec, self._target)
                outcomes = ranges.position(size) if ranges else size
        return outcomes, signal.versions[-1].item() if len(signal.versions) else None

    def borrowed(self, round_id: str) -> Signal | None:
        """The series of a target that has none of its own: another's, or the total of that."""
        hub, derivation, target = self._hub, self._derivation(round_id), self._target
        observed, round_ = hub.observations.signals, hub.config.round(round_id)
        lender = derivation.lender(hub.config, target, observed)
        if not (lender and lender.name in observed and round_.day):
            return None
        signal = self._series(lender.name, round_id)
        if signal is None or target.kind != "cumulative" or signal.kind == "cumulative":
            return signal
        signal = signal.by(cast(Step, lender.step), hub.calendar.end_date(round_, lender, 0))
        return accumulated(signal, derivation.since(round_))

    def _derivation(self, round_id: str) -> Derivation:
        stated = self._stated
        if not (run := self._runs.get(round_id)):
            return stated
        thresholds = run.options.get("rate_change")
        peak = [date.fromisoformat(day) for day in run.options.get("peak") or ()]
        return Derivation(
            thresholds=stated.thresholds or (RateChange(**thresholds) if thresholds else None),
            peak=stated.peak or ((peak[0], peak[1]) if peak else None),
            basis={self._target.name: stated.basis.get("", str(run.target)), **stated.basis},
            total_from=stated.total_from or day_of(run.options.get("total_from")),
        )

    def _changes(
        self,
        block: Block,
        round_: Round,
        basis: Target,
        signal: Signal,
        thresholds: RateChange | None,
    ) -> FloatArray:
        hub = self._hub
        if not thresholds and not self._has_warned:
            self._has_warned = True
            log.warning(
                "The outcomes of '%s' are worked out from '%s' with the default thresholds. Hubs "
                "revise them by season: give these rounds' with --stable-rates and --large-rates.",
                *(self._target.name, basis.name),
            )
        thresholds = thresholds or RateChange()
        horizons = hub.calendar.horizons(block, round_.id)
        series = hub.config.series(block.tasks, block.size)
        first = hub.calendar.first_horizon(round_, basis)
        steps, column = np.unique([first - 1, *horizons], return_inverse=True)
        dates = np.array([hub.calendar.end_date(round_, basis, int(h)) for h in steps], DAY)
        values = signal.at(series, dates)
        change = values[np.arange(block.size), column[1:]] - values[:, column[0]]
        sizes = hub.facts.get("population", {})
        population = np.array([sizes.get(place, np.nan) for place in series], float)
        known = (horizons >= first) & ~np.isnan(change + population)
        thresholds.require(sorted(set(horizons[known].tolist())))
        outcomes = np.full(block.size, np.nan)
        if known.any():
            at = thresholds.category(change[known], horizons[known].tolist(), population[known])
            outcomes[known] = np.take(list(map(block.spec.position, CATEGORIES)), at.astype(int))
        return outcomes


def _peaks(signal: Signal, series: list[str], season: DateArray) -> tuple[FloatArray, DateArray]:
    """The highest report of a season that is over, and its date unless another equals it."""
    values = signal.at(series, season)
    is_over = ~np.isnan(signal.at(series, signal.dates[signal.dates >= season[-1]])).all(axis=1)
    size = np.where(is_over, np.fmax.reduce(values, axis=1), np.nan)
    is_peak = values == size[:, np.newaxis]
    time = np.where(is_peak.sum(axis=1) == 1, season[is_peak.argmax(axis=1)], np.datetime64("NaT"))
    return size, time


def _positions(listed: DateArray, days: DateArray) -> FloatArray:
    matches = days[:, np.newaxis] == listed
    return np.where(matches.any(axis=1), matches.argmax(axis=1), np.nan)
