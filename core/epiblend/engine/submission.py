"""What to ask the models so as to fill a hub's output types, and how to lay their answers out."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.contracts.panel import STANDARD_LEVELS
from epiblend.engine.fitting.question import Answer, Question
from epiblend.engine.planning.plan import Plan
from epiblend.engine.rate_change import CATEGORIES, RateChange, rate_change_task
from epiblend.errors import InputError
from epiblend.hub.config.model_tasks import ModelTask, OutputSpec, Target
from epiblend.hub.config.validations_yml import switched_on
from epiblend.hub.forecast import Block, LeftOut
from epiblend.hub.hub import Hub
from epiblend.hub.keys import Column, Label

Answers: TypeAlias = Mapping[str, Mapping[str, Answer]]
"""By model id and location."""
Gaps: TypeAlias = dict[LeftOut, list[str]]
"""The locations that each reason applies to."""

_USUAL_SAMPLES, _FEWEST_PATHS = 100, 1000
_NO_PATHS = "gives no sample paths, or too few"


@dataclass(frozen=True)
class _Output:
    task: ModelTask
    target: Target
    spec: OutputSpec
    ids: tuple[Label, ...]
    horizons: Sequence[int]
    values_of: Callable[[str, Answer], FloatArray | str]
    """Takes a location and its answer. Gives [horizon, id], or the reason why there is none."""


class SubmissionForm:
    def __init__(self, hub: Hub, plan: Plan, samples: bool, rate_change: RateChange | None) -> None:
        self._hub, self._plan = hub, plan
        if samples and not any("sample" in task.outputs for task in plan.model_tasks):
            raise InputError(
                f"The hub takes no samples of '{plan.target.name}'. Leave out --samples."
            )
        self._outputs = [
            self._numeric(task, spec)
            for task in plan.model_tasks
            for spec in _specs(plan, task, samples)
        ]
        quantiles = [output for output in self._outputs if output.spec.output_type == "quantile"]
        levels = {float(label or 0) for output in quantiles for label in output.ids}
        self._levels = tuple(sorted(levels | {0.5} if levels else STANDARD_LEVELS))
        self._dates = plan.end_dates
        self._week_before = plan.end_dates[0] - 7 * (plan.horizons[0] + 1)
        if rate_change:
            self._outputs.append(self._categories(rate_change))
            self._dates = np.union1d(self._dates, [self._week_before])
        self._asked = np.searchsorted(self._dates, plan.end_dates)
        self.capped: dict[str, None] = {}
        """The locations at which some value had to be brought below the population."""

    def question(self, seed: int) -> Question:
        types = {output.spec.output_type: output for output in self._outputs}
        return Question(
            observations=self._plan.observations,
            target=self._plan.target.name,
            step=self._plan.step,
            dates=self._dates,
            levels=self._levels,
            seed=f"{seed} {self._plan.round.id}",
            samples=max(_FEWEST_PATHS, len(types["sample"].ids) if "sample" in types else 0),
            keep_paths=bool(types.keys() & {"sample", "mean", "pmf"}),
        )

    def lacks_required_paths(self, answer: Answer) -> bool:
        return any(
            output.spec.required and _path_count(answer) < len(output.ids)
            for output in self._outputs
            if output.spec.output_type in ("sample", "mean")
        )

    def blocks(self, answers: Answers, gaps: Gaps) -> Iterator[Block]:
        rows = {location: row for row, location in enumerate(self._plan.series)}
        for output in self._outputs:
            values = np.full(
                (len(answers), len(rows), len(output.horizons), len(output.ids)), np.nan
            )
            for model, (model_id, given) in enumerate(answers.items()):
                for location, answer in given.items():
                    own = output.values_of(location, answer)
                    if isinstance(own, str):
                        entry = LeftOut(model_id, own, output.target.name, output.spec.output_type)
                        gaps[entry].append(location)
                    else:
                        values[model, rows[location]] = own
            by_task = values.reshape(
                len(answers), len(rows) * len(output.horizons), len(output.ids)
            )
            tasks = self._tasks(output)
            block = Block(output.task, output.target, output.spec, tasks, output.ids, by_task)
            yield block.take(output.task.fits(tasks))

    def _numeric(self, task: ModelTask, spec: OutputSpec) -> _Output:
        ids = spec.usual_ids or spec.order
        if spec.output_type == "sample":
            count = min(max(spec.sample_limits[0], _USUAL_SAMPLES), spec.sample_limits[1])
            ids = tuple(str(number + 1) for number in range(count))
            spec = replace(spec, compound=spec.compound or self._hub.config.series_columns)
        plan, values_of = self._plan, partial(self._values, spec, ids)
        return _Output(task, plan.target, spec, ids, plan.horizons, values_of)

    def _values(
        self, spec: OutputSpec, ids: tuple[Label, ...], location: str, answer: Answer
    ) -> FloatArray | str:
        if spec.output_type in ("quantile", "median"):
            levels = np.array(ids if spec.output_type == "quantile" else [0.5], float)
            values = answer.quantiles[np.ix_(self._asked, np.searchsorted(self._levels, levels))]
        elif answer.paths is None or len(answer.paths) < len(ids):
            return _NO_PATHS
        elif spec.output_type == "mean":
            values = answer.paths.mean(axis=0)[self._asked, np.newaxis]
        else:
            values = answer.paths[
                np.ix_(np.arange(len(ids)) * len(answer.paths) // len(ids), self._asked)
            ].T
        ceiling = self._ceilings.get(location, np.inf)
        if values.max() > ceiling:
            self.capped[location] = None
        return np.clip(values, spec.minimum, min(spec.maximum, ceiling))

    @cached_property
    def _ceilings(self) -> dict[str, float]:
        checks = dict(switched_on(self._hub.folder, self._plan.round.id).values())
        if not self._plan.target.is_count or "opt_check_tbl_counts_lt_popn" not in checks:
            return {}
        sizes = self._plan.observations.facts.get("population", {})
        return {location: size - 1 for location, size in sizes.items()}

    def _categories(self, thresholds: RateChange) -> _Output:
        task, target = rate_change_task(self._plan, thresholds)
        spec = task.outputs["pmf"]
        horizons = [horizon for horizon in self._plan.horizons if horizon >= 0]
        sizes = self._plan.observations.facts.get("population", {})
        order = [CATEGORIES.index(str(label)) for label in spec.order]

        def probabilities(location: str, answer: Answer) -> FloatArray | str:
            if answer.paths is None or location not in sizes:
                return _NO_PATHS if answer.paths is None else "needs the location's population"
            before = answer.paths[:, self._dates == self._week_before]
            change = answer.paths[:, self._asked[-len(horizons) :]] - before
            return thresholds.probabilities(change, horizons, sizes[location])[:, order]

        return _Output(task, target, spec, spec.order, horizons, probabilities)

    def _tasks(self, output: _Output) -> dict[str, Column]:
        """The key columns of every series at every horizon."""
        plan, config, horizons = self._plan, self._hub.config, output.horizons
        row, step = np.divmod(np.arange(len(plan.series) * len(horizons)), len(horizons))
        ends = dict(zip(plan.horizons, plan.end_dates, strict=True))
        parts = [config.split_series(series) for series in plan.series]
        own_days = str(plan.round.day), str(plan.round.due)
        columns = {}
        for name in plan.round.columns:
            listed = list(output.task.allowed(name).values)
            if name in config.series_columns:
                position = config.series_columns.index(name)
                columns[name] = Column.of(part[position] for part in parts).take(row)
            elif name == config.horizon_column:
                columns[name] = Column(step, tuple(map(str, horizons)))
            elif name == config.end_column and name in output.task.columns:
                columns[name] = Column(step, tuple(str(ends[horizon]) for horizon in horizons))
            elif name in output.target.keys or name == plan.round.column:
                label = output.target.keys.get(name, plan.round.id)
                columns[name] = Column.constant(label, len(row))
            elif fitting := [v for v in listed if len(listed) == 1 or v in own_days]:
                columns[name] = Column.constant(fitting[-1], len(row))
            else:
                raise InputError(
                    f"Nothing says which value the hub's column '{name}' should have. "
                    "Forecast from a table of the hub's target data instead."
                )
        return columns


def _path_count(answer: Answer) -> int:
    return 0 if answer.paths is None else len(answer.paths)


def _specs(plan: Plan, task: ModelTask, samples: bool) -> list[OutputSpec]:
    """The output types to write: quantiles if the hub takes them, and whatever it requires."""
    main = next(name for name in ("quantile", "sample", "median", "mean") if name in task.outputs)
    specs = {
        name: spec
        for name, spec in task.outputs.items()
        if name == main or spec.required or (samples and name == "sample")
    }
    if unknown := specs.keys() & {"pmf", "cdf"}:
        raise InputError(
            f"The hub requires a {unknown.pop()} of '{plan.target.name}', which `forecast` does "
            "not write."
        )
    return list(specs.values())
