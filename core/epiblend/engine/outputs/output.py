"""One output type of one target, and the key columns of its rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.engine.fitting.question import Answer
from epiblend.engine.planning.plan import Plan
from epiblend.errors import InputError
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import ModelTask, OutputSpec, Target
from epiblend.hub.keys import Column, Label


@dataclass(frozen=True)
class Output:
    task: ModelTask
    target: Target
    spec: OutputSpec
    ids: tuple[Label, ...]
    horizons: Sequence[int | None]
    """A peak has the one horizon None."""
    values_of: Callable[[str, Answer], FloatArray | str]
    """Takes a location and its answer. Gives [horizon, id], or the reason why there is none."""
    from_quantiles: bool = False

    def tasks(self, config: HubConfig, plan: Plan) -> dict[str, Column]:
        """Every series at every horizon."""
        horizons = self.horizons
        row, step = np.divmod(np.arange(len(plan.series) * len(horizons)), len(horizons))
        ends: dict[int | None, object] = dict(zip(plan.horizons, plan.end_dates, strict=True))
        parts = [config.split_series(series) for series in plan.series]
        own_days, is_dated = (str(plan.round.day), str(plan.round.due), None), None not in horizons
        columns = {}
        for name in plan.round.columns:
            listed = list(self.task.allowed(name).values)
            if name in config.series_columns:
                position = config.series_columns.index(name)
                columns[name] = Column.of(part[position] for part in parts).take(row)
            elif is_dated and name == config.horizon_column:
                columns[name] = Column(step, tuple(map(str, horizons)))
            elif is_dated and name == config.end_column and name in self.task.columns:
                columns[name] = Column(step, tuple(str(ends[horizon]) for horizon in horizons))
            elif name in self.target.keys or name == plan.round.column:
                columns[name] = Column.constant(self.target.keys.get(name, plan.round.id), len(row))
            elif fitting := [v for v in listed if len(listed) == 1 or v in own_days]:
                columns[name] = Column.constant(fitting[-1], len(row))
            else:
                raise InputError(
                    f"Nothing says which value the hub's column '{name}' should have. "
                    "Forecast from a table of the hub's target data instead."
                )
        return columns
