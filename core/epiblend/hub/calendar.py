"""The dates that a hub's rounds and horizons stand for, and what each round may see."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from epiblend.contracts.arrays import DateArray, IntArray
from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import STEP_DAYS, Step, shifted, steps_between
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import ModelTask, Round, Target, tasks_of
from epiblend.hub.forecast import Block
from epiblend.hub.reading.horizon_shifts import HorizonShifts
from epiblend.hub.targets.cut import Cut, last_day_seen


@dataclass(frozen=True)
class Calendar:
    config: HubConfig
    shifts: HorizonShifts

    def end_dates(self, block: Block, round_id: str) -> DateArray:
        """[task]: the date that each task is about, NaT for a target that has none."""
        end, horizon = self.config.end_column, self.config.horizon_column
        if end in block.tasks and any(block.tasks[end].labels):
            ends = block.tasks[end].map(lambda label: label or "NaT", "datetime64[D]")
            return shifted(ends, _step(block.target), 0)  # a month may be named by its first day
        round_ = self.config.round(round_id)
        if horizon not in block.tasks or block.target.step not in STEP_DAYS or not round_.day:
            return np.full(block.size, "NaT", "datetime64[D]")
        return block.tasks[horizon].map(
            lambda label: self.end_date(round_, block.target, int(label)) if label else "NaT",
            "datetime64[D]",
        )

    def horizons(self, block: Block, round_id: str) -> IntArray:
        """[task]: steps ahead, worked out from the end date if need be; 0 where there are none."""
        counted = block.tasks.get(self.config.horizon_column or "")
        if counted is not None and any(counted.labels):
            return counted.map(lambda label: int(label or 0), int)
        start = np.datetime64(self.config.round(round_id).day or "2000-01-01", "D")
        return steps_between(start, start + self.days_ahead(block, round_id), _step(block.target))

    def days_ahead(self, block: Block, round_id: str) -> IntArray:
        """[task]: days from the round to the end date; 0 where either has no date."""
        start = np.datetime64(self.config.round(round_id).day or "NaT", "D")
        ahead = self.end_dates(block, round_id) - start
        return np.where(np.isnat(ahead), 0, ahead.astype(int))

    def end_date(self, round_: Round, target: Target, horizon: int) -> date:
        """Horizon h ends h steps after the round's date, unless the config has no such dates."""
        assert round_.day is not None
        shift = self.shifts.shift(round_) if _step(target) == "week" else 0
        return (shifted(round_.day, _step(target), horizon) + shift).item()

    def listed_ends(self, task: ModelTask, target: Target) -> dict[date, str]:
        """The task's end dates, each with the hub's name for it."""
        labels = filter(None, task.allowed(self.config.end_column or "").values)
        return {shifted(label, _step(target), 0).item(): label for label in labels}

    def first_horizon(self, round_: Round, target: Target) -> int:
        """The first that is a forecast. Where horizon 0 ends before the round, it is not."""
        assert round_.day is not None
        lowest = int(self.end_date(round_, target, 0) < round_.day)
        column = self.config.horizon_column or ""
        tasks = tasks_of(target, round_.model_tasks)
        offered = (int(label) for task in tasks for label in task.allowed(column).values if label)
        anything = any(task.allowed(column).anything for task in round_.model_tasks)
        first = min((horizon for horizon in offered if horizon >= lowest), default=lowest)
        return max(first, int(anything))

    def cut(
        self, round_: Round, target: Target, signal: Signal | None = None, grace: int = 0
    ) -> Cut:
        """What a forecast of `target`, whose data is `signal`, may see in this round."""
        if round_.day is None or target.step not in STEP_DAYS:
            return Cut.on(round_.due)
        first = self.first_horizon(round_, target)
        before, first_end = (self.end_date(round_, target, h) for h in (first - 1, first))
        due, eve = round_.due, first_end - timedelta(1)
        if signal is None or signal.vintages is None:
            # Nothing tells when the first outcome came out, so a long window is cut short of it.
            due = min(due, max(round_.day, eve))
        return Cut(
            as_of=last_day_seen(due, grace, signal, first_end),
            until=min(due, before),
            versioned_until=due if round_.due <= eve else before,
            added_until=min(due, eve),
        )

    def is_overtaken(self, round_: Round, target: Target, day: date) -> bool:
        """Whether the first step that the round forecasts has ended before `day`."""
        return self.end_date(round_, target, self.first_horizon(round_, target)) < day


def _step(target: Target) -> Step:
    return target.step if target.step in STEP_DAYS else "week"
