"""FluSight's categories of change, from sample paths."""

from dataclasses import dataclass

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.engine.planning.plan import Plan
from epiblend.errors import InputError
from epiblend.hub.config.model_tasks import ModelTask, Target
from epiblend.hub.layouts.inference import RATE_CHANGE

CATEGORIES = RATE_CHANGE


@dataclass(frozen=True, kw_only=True)
class RateChange:
    """Thresholds on the change since the week before the round. Hubs revise them by season."""

    stable: tuple[float, ...] = (0.3, 0.5, 0.7, 1.0)
    """Per 100,000 people, for horizons 0, 1 and so on: a smaller change is stable."""
    large: tuple[float, ...] = (1.7, 3.0, 4.0, 5.0)
    """Likewise: a change of this size or more is large."""
    stable_count: float = 10
    """A change of fewer cases is stable, whatever its rate."""

    def probabilities(
        self, change: FloatArray, horizons: list[int], population: float
    ) -> FloatArray:
        """[horizon, category], from changes in counts, [sample, horizon]."""
        rate = np.abs(change) * 100_000 / population
        moved = (np.abs(change) >= self.stable_count) & (rate >= np.take(self.stable, horizons))
        size = moved * (1 + (rate >= np.take(self.large, horizons)))
        return ((np.sign(change) * size)[..., np.newaxis] == np.arange(-2, 3)).mean(axis=0)


def rate_change_task(plan: Plan, thresholds: RateChange) -> tuple[ModelTask, Target]:
    """Where the round asks for these categories."""
    if not 0 <= plan.horizons[-1] < min(len(thresholds.stable), len(thresholds.large)):
        raise InputError(
            f"Horizon {plan.horizons[-1]} has no rate-change thresholds. Give one per horizon, "
            "from 0 on, in --stable-rates and in --large-rates."
        )
    if plan.step != "week" or not plan.target.is_count:
        raise InputError(f"--rate-change needs weekly counts, which '{plan.target.name}' is not.")
    words = set(plan.target.name.split())
    found = [
        (task, target)
        for task in plan.round.model_tasks
        if "pmf" in task.outputs and set(task.outputs["pmf"].order) == set(CATEGORIES)
        for target in task.targets
    ]
    if not found:
        raise InputError(
            f"The hub has no target with the categories {', '.join(CATEGORIES)}. "
            "Leave out --rate-change."
        )
    return max(found, key=lambda pair: len(words & set(pair[1].name.split())))
