"""Finds rows whose end date does not go with their horizon."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from epiblend.contracts.arrays import IntArray
from epiblend.contracts.steps import day_of
from epiblend.errors import Problem
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import Round
from epiblend.hub.config.tasks_json import ISO_DATE
from epiblend.hub.forecast import Block
from epiblend.hub.keys import Label
from epiblend.hub.reading.rows import Rows


def day_number(label: Label) -> float:
    """NaN for a null key, and for whatever else is no date."""
    day = day_of(label) if ISO_DATE.fullmatch(label or "") else None
    return day.toordinal() if day else np.nan


class EndDates:
    """A task's shift is how many days it ends after round + horizon weeks. A hub has only one."""

    def __init__(
        self, config: HubConfig, round_: Round, rows: Rows, blocks: Sequence[Block]
    ) -> None:
        self.round, self._rows = round_, rows
        self._end, self._horizon = config.end_column or "", config.horizon_column or ""
        self._shifts = [
            (
                block,
                block.tasks[self._end].map(day_number, float)
                - 7 * block.tasks[self._horizon].map(lambda label: label or "nan", float)
                - round_.day.toordinal(),
            )
            for block in blocks
            if round_.day
            and block.target.step == "week"
            and {self._end, self._horizon} <= {*block.tasks}
        ]

    @property
    def any(self) -> bool:
        """Whether any row has both a horizon and an end date."""
        return any(np.isfinite(shifts).any() for _, shifts in self._shifts)

    def usual_shift(self) -> int:
        """The one that most tasks have; of several, the smallest."""
        votes = Counter(
            shift for _, shifts in self._shifts for shift in shifts[np.isfinite(shifts)].tolist()
        )
        return int(max(votes, key=lambda shift: (votes[shift], -abs(shift)), default=0))

    def faulty(self, shift: int) -> IntArray:
        parts = [
            block.rows[:, np.abs(shifts - shift) > 0].ravel() for block, shifts in self._shifts
        ]
        index = np.concatenate([np.empty(0, np.int32), *parts])
        return index[index >= 0]

    def problems(self, shift: int) -> Iterator[Problem]:
        for row, problem in self._rows.faults("end_date", self.faulty(shift)):
            assert self.round.day is not None
            end, horizon = (self._rows.tasks[name][row] for name in (self._end, self._horizon))
            expected = self.round.day + timedelta(7 * int(horizon or 0) + shift)
            cause = f"{self._end} is {end} at horizon {horizon}, where {expected} was expected"
            yield problem(cause, "Correct the date or the horizon.")
