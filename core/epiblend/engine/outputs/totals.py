"""The outputs of a running total, from the paths of the series that it adds up."""

from dataclasses import replace

import numpy as np

from epiblend.contracts.steps import STEP_DAYS, shifted, step_range
from epiblend.engine.fitting.question import STALE_DAYS, Answer
from epiblend.engine.outputs.output_group import OutputGroup, Request
from epiblend.engine.planning.plan import Derived
from epiblend.hub.targets.derived import running_total


class TotalOutputs(OutputGroup):
    needs_paths = True

    def __init__(self, request: Request, total: Derived) -> None:
        super().__init__(request)
        plan, self.is_cumulative = request.plan, True
        self.horizons, self.names, self._since = plan.horizons, [total.target.name], total.since
        # Far enough back to take in the steps that a location has yet to report.
        back = STALE_DAYS[plan.step] // STEP_DAYS[plan.step]
        first = shifted(plan.start, plan.step, -back)
        self.dates = step_range(first, plan.end_dates[-1], plan.step)
        self.asked = np.searchsorted(self.dates, plan.end_dates)
        self._reported = plan.signal.by(plan.step, first.item())
        for task in total.model_tasks:
            self._add_number(task, total.target, request.samples)

    def read(self, location: str, answer: Answer) -> Answer | str:
        if answer.paths is None:
            return "gives only quantiles, and these cannot be added up"
        earlier = self._reported.dates[self._reported.dates < self.dates[0]]
        past = self._reported.at([location], earlier).repeat(len(answer.paths), axis=0)
        steps, dates = np.hstack([past, answer.paths]), np.concatenate([earlier, self.dates])
        paths = running_total(steps, dates, self.plan.step, self._since)[:, len(earlier) :]
        if np.isnan(paths[:, self.asked]).any():
            return "lacks a value that the total takes in; a later --total-from leaves it out"
        quantiles = np.quantile(np.nan_to_num(paths), self.levels, axis=0).T
        total = replace(answer, quantiles=np.maximum.accumulate(quantiles, axis=1), paths=paths)
        return super().read(location, total)
