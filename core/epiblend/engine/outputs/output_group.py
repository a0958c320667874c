"""Outputs that one question to the models fills, such as a target's quantiles and samples."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from epiblend.contracts.arrays import DateArray, FloatArray, IntArray
from epiblend.contracts.panel import STANDARD_LEVELS
from epiblend.engine.fitting.fitters import generator
from epiblend.engine.fitting.question import Answer, Question
from epiblend.engine.outputs.coupling import coupled_scores, in_order_of
from epiblend.engine.outputs.distribution import equally_likely
from epiblend.engine.outputs.output import Output
from epiblend.engine.planning.plan import Plan
from epiblend.errors import InputError
from epiblend.hub.config.model_tasks import ModelTask, OutputSpec, Target, number
from epiblend.hub.config.validations_yml import switched_on
from epiblend.hub.forecast import Block, LeftOut
from epiblend.hub.hub import Hub
from epiblend.hub.keys import Label
from epiblend.hub.layouts.legacy import LegacyHub
from epiblend.hub.targets.derived import NUMERIC_OUTPUTS

Answers: TypeAlias = Mapping[str, Mapping[str, Answer]]
"""By model id and location."""
Gaps: TypeAlias = dict[LeftOut, list[str]]
"""The locations that each reason applies to."""

EVERY_MODEL = "all models"
_USUAL_SAMPLES, _FEWEST_PATHS = 100, 1000


class OutputGroup(ABC):
    """One question to the models, and the outputs that its answers fill."""

    horizons: Sequence[int | None]
    asked: IntArray
    """[horizon]: its row in an answer."""
    names: list[str]
    """The targets for which a model that gives no answer is reported."""

    def __init__(self, hub: Hub, plan: Plan, seed: int, *, everything: bool) -> None:
        self.hub, self.plan, self._everything = hub, plan, everything
        self._seed = f"{seed} {plan.round.id}"
        self._rows = {location: row for row, location in enumerate(plan.series)}
        self.outputs: list[Output] = []
        self.unserved: list[LeftOut] = []
        self.capped: dict[str, None] = {}
        """The locations at which some value had to be brought below the population."""

    @abstractmethod
    def question(self) -> Question: ...

    @cached_property
    def levels(self) -> tuple[float, ...]:
        quantiles = [output for output in self.outputs if output.spec.output_type == "quantile"]
        levels = {float(label or 0) for output in quantiles for label in output.ids}
        return tuple(sorted(levels | {0.5} if levels else STANDARD_LEVELS))

    @property
    def _samples(self) -> int:
        return max((len(o.ids) for o in self.outputs if o.spec.output_type == "sample"), default=0)

    def _ask(self, dates: DateArray, *, peak: bool = False) -> Question:
        plan = self.plan
        return Question(
            observations=plan.observations,
            target=plan.target.name,
            step=plan.step,
            dates=dates,
            start=plan.end_dates[0],
            levels=self.levels,
            seed=self._seed,
            samples=max(_FEWEST_PATHS, self._samples),
            keep_paths=any(
                output.spec.output_type in ("sample", "mean") for output in self.outputs
            ),
            peak=peak,
        )

    def _add_number(self, task: ModelTask, target: Target, samples: bool = False) -> None:
        """Quantiles if the hub takes them, and whatever else is required or wished for."""
        main = next((name for name in NUMERIC_OUTPUTS if name in task.outputs), None)
        for name, spec in task.outputs.items():
            is_asked = name == main or (samples and name == "sample")
            if not (self._everything or spec.required or is_asked):
                continue
            ids = spec.usual_ids or spec.order
            if name == "pmf" or (name == "cdf" and None in map(number, ids)):
                self._cannot_write(target, spec, "the config does not define its categories")
                continue
            if name == "sample":
                count = min(max(spec.sample_limits[0], _USUAL_SAMPLES), spec.sample_limits[1])
                ids = tuple(map(str, range(1, 1 + (len(ids) if spec.lists_ids else count))))
                spec = replace(spec, compound=spec.compound or self.hub.config.series_columns)
            values_of = partial(self._values, spec, ids)
            follows = name in ("median", "cdf")
            self.outputs.append(Output(task, target, spec, ids, self.horizons, values_of, follows))

    def _cannot_write(self, target: Target, spec: OutputSpec, reason: str) -> None:
        if spec.required:
            raise InputError(
                f"The hub requires a {spec.output_type} of '{target.name}', which `forecast` does "
                f"not write: {reason}."
            )
        self.unserved.append(LeftOut(EVERY_MODEL, reason, target.name, spec.output_type))

    def lacks_required_paths(self, answer: Answer) -> bool:
        return any(
            output.spec.required and (answer.paths is None or len(answer.paths) < len(output.ids))
            for output in self.outputs
            if output.spec.output_type in ("sample", "mean")
        )

    def blocks(self, answers: Answers, gaps: Gaps) -> Iterator[Block]:
        for output in self.outputs:
            shape = len(answers), len(self._rows), len(output.horizons), len(output.ids)
            values = np.full(shape, np.nan)
            for model, (model_id, given) in enumerate(answers.items()):
                for location, answer in given.items():
                    filled = output.values_of(location, answer)
                    if isinstance(filled, str):
                        entry = LeftOut(
                            model_id, filled, output.target.name, output.spec.output_type
                        )
                        gaps[entry].append(location)
                    else:
                        values[model, self._rows[location]] = filled
            by_task = values.reshape(shape[0], shape[1] * shape[2], shape[3])
            tasks = output.tasks(self.hub.config, self.plan)
            block = Block(output.task, output.target, output.spec, tasks, output.ids, by_task)
            yield block.take(output.task.fits(tasks))

    def _values(
        self, spec: OutputSpec, ids: tuple[Label, ...], location: str, answer: Answer
    ) -> FloatArray | str:
        quantiles = answer.quantiles[self.asked]
        if spec.output_type == "cdf":
            grid = equally_likely(quantiles, self.levels)
            grid = np.rint(grid) if self.plan.target.is_count else grid
            return (grid[..., np.newaxis] <= np.array(ids, float)).mean(axis=1)
        if spec.output_type in ("quantile", "median"):
            levels = np.array(ids if spec.output_type == "quantile" else [0.5], float)
            return self._bounded(quantiles[:, np.searchsorted(self.levels, levels)], spec, location)
        if answer.paths is None or len(answer.paths) < len(ids):
            return "gives no sample paths, or too few"
        if spec.output_type == "mean":
            return self._bounded(answer.paths.mean(axis=0)[self.asked, np.newaxis], spec, location)
        chosen = np.arange(len(ids)) * len(answer.paths) // len(ids)
        return self.as_samples(answer.paths[np.ix_(chosen, self.asked)].T, spec, location)

    def as_samples(self, paths: FloatArray, spec: OutputSpec, location: str) -> FloatArray:
        """Paths, [horizon, sample], in the order that pairs them with the other locations'."""
        scores = self._scores[self._rows[location], : paths.shape[1]]
        return self._bounded(in_order_of(paths, scores), spec, location)

    def _bounded(self, values: FloatArray, spec: OutputSpec, location: str) -> FloatArray:
        ceiling = self._ceilings.get(location, np.inf)
        if values.max() > ceiling:
            self.capped[location] = None
        return np.clip(values, spec.minimum, min(spec.maximum, ceiling, self.plan.signal.maximum))

    @cached_property
    def _scores(self) -> FloatArray:
        plan, rng = self.plan, generator(self._seed, "coupling")
        signal = plan.signal.by(plan.step, plan.end_dates[0].item())
        return coupled_scores(signal, plan.series, min(len(plan.horizons), 14), self._samples, rng)

    @cached_property
    def _ceilings(self) -> dict[str, float]:
        checks = dict(switched_on(self.hub.folder, self.plan.round.id).values())
        is_checked = "opt_check_tbl_counts_lt_popn" in checks or isinstance(self.hub, LegacyHub)
        if not (self.plan.target.is_count and is_checked):
            return {}
        sizes = self.plan.observations.facts.get("population", {})
        return {location: size - 1 for location, size in sizes.items()}
