"""The outputs of a series' next steps, and of its rate change."""

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.engine.fitting.question import Answer
from epiblend.engine.outputs.distribution import GRID, chances, equally_likely
from epiblend.engine.outputs.output import Output
from epiblend.engine.outputs.output_group import OutputGroup, Request
from epiblend.engine.planning.derived_targets import change_horizons
from epiblend.errors import InputError
from epiblend.hub.config.model_tasks import ModelTask, Target
from epiblend.hub.targets.derived import quantity_of
from epiblend.hub.targets.rate_change import CATEGORIES
from epiblend.hub.targets.rate_change import RateChange as RateChange


class StepOutputs(OutputGroup):
    """With `rate_change`, that is written even if the plan does not name it."""

    def __init__(self, request: Request, rate_change: RateChange | None = None) -> None:
        super().__init__(request)
        plan, samples, everything = request.plan, request.samples, request.everything
        if samples and not everything and not any("sample" in t.outputs for t in plan.model_tasks):
            raise InputError(
                f"The hub takes no samples of '{plan.target.name}'. Leave out --samples."
            )
        self.horizons, self.dates = plan.horizons, plan.end_dates
        for task in plan.model_tasks:
            self._add_number(task, plan.target, samples)
        for derived in (each for each in plan.derived if each.quantity == "value"):
            for task in derived.model_tasks:
                self._add_number(task, derived.target, samples)
        changes = [
            (task, derived.target)
            for derived in plan.derived
            if derived.quantity == "rate change"
            for task in derived.model_tasks
        ]
        if rate_change and not changes:
            changes = [self._nearest_change()]
        for task, target in changes:
            self._add_change(task, target, rate_change or RateChange())
        self.asked = np.searchsorted(self.dates, plan.end_dates)
        others = sorted({output.target.name for output in self.outputs} - {plan.target.name})
        self.names = [plan.target.name] if plan.direct else others

    def _nearest_change(self) -> tuple[ModelTask, Target]:
        words = set(self.plan.target.name.split())
        found = [
            (task, target)
            for task in self.plan.round.model_tasks
            for target in task.targets
            if "pmf" in task.outputs and quantity_of(self.hub.config, target) == "rate change"
        ]
        if not found:
            raise InputError(
                f"The hub has no target with the categories {', '.join(CATEGORIES)}. "
                "Leave out --rate-change."
            )
        return max(found, key=lambda pair: len(words & set(pair[1].name.split())))

    def _add_change(self, task: ModelTask, target: Target, thresholds: RateChange) -> None:
        plan, spec = self.plan, task.outputs["pmf"]
        first = self.hub.calendar.first_horizon(plan.round, plan.target)
        horizons = change_horizons(self.hub, plan.round, plan.target, plan.horizons, thresholds)
        week_before = np.datetime64(self.hub.calendar.end_date(plan.round, plan.target, first - 1))
        self.dates = np.union1d(self.dates, [week_before])
        sizes = plan.observations.facts.get("population", {})
        order = [CATEGORIES.index(str(label)) for label in spec.order]

        def probabilities(location: str, answer: Answer) -> FloatArray | str:
            if location not in sizes:
                return "needs the location's population, in auxiliary-data/locations.csv or --with"
            [before] = answer.quantiles[self.dates == week_before, self.levels.index(0.5)]
            if np.isnan(before):
                return "lacks the week before the round"
            asked = answer.quantiles[self.asked[-len(horizons) :]]
            grid = np.rint(equally_likely(asked, self.levels))
            shares = thresholds.probabilities(grid.T - np.rint(before), horizons, sizes[location])
            return chances(GRID * shares[:, order], grid)

        self.outputs.append(Output(task, target, spec, spec.order, horizons, probabilities, True))
