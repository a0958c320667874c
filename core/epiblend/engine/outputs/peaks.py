"""The outputs of a season's peak: its size and its time."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from epiblend.contracts.arrays import DateArray, FloatArray
from epiblend.engine.fitting.question import Answer
from epiblend.engine.outputs.output import Output
from epiblend.engine.outputs.output_group import OutputGroup, Request
from epiblend.engine.planning.plan import Derived
from epiblend.hub.config.model_tasks import ModelTask, Target
from epiblend.hub.targets.derived import lists_dates, step_ends


class PeakOutputs(OutputGroup):
    """For `targets` of one season."""

    horizons = (None,)
    asked = np.array([0])
    is_peak = True

    def __init__(self, request: Request, targets: Sequence[Derived]) -> None:
        super().__init__(request)
        assert targets[0].season is not None
        self.dates, self.names = targets[0].season, [derived.target.name for derived in targets]
        for derived in targets:
            for task in derived.model_tasks:
                add = self._add_number if derived.quantity == "peak size" else self._add_time
                add(task, derived.target)

    def _add_time(self, task: ModelTask, target: Target) -> None:
        for name, spec in task.outputs.items():
            if not lists_dates(spec):
                reason = "a peak's time is given as the chance of each date"
                self._cannot_write(target, spec, reason)
                continue
            ends = step_ends(spec, self.plan.step, self.dates[0].item())
            chances = partial(self._chances, ends, name == "cdf")
            self.outputs.append(Output(task, target, spec, spec.order, self.horizons, chances))

    def _chances(self, ends: DateArray, cumulative: bool, _: str, answer: Answer) -> FloatArray:
        assert answer.timing is not None
        if cumulative:
            reached = np.concatenate([[0], np.minimum(answer.timing.cumsum(), 1)])
            return reached[np.newaxis, np.searchsorted(self.dates, ends, "right")]
        return answer.timing[np.newaxis] @ (self.dates[:, np.newaxis] == ends)
