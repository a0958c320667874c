"""Runs the models for a round, and lays their answers out as the hub wants them."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.contracts.panel import STANDARD_LEVELS
from epiblend.engine.answering import Answer, Question, Result
from epiblend.engine.plan import Plan
from epiblend.engine.rate_change import CATEGORIES, RateChange
from epiblend.engine.workers import Workers
from epiblend.errors import InputError
from epiblend.hub.config import SERIES_SEPARATOR
from epiblend.hub.forecast import Block, Forecast, LeftOut, listing
from epiblend.hub.hub import Hub
from epiblend.hub.keys import Column, Label
from epiblend.hub.spec import ModelTask, OutputSpec, Target

logger = logging.getLogger("epiblend")

_USUAL_SAMPLES = 100


@dataclass(frozen=True)
class RoundResult:
    forecast: Forecast
    left_out: list[LeftOut]
    notes: list[str]
    parameters: list[tuple[str, str, str, float]]
    """Model id, location, name and value of each fitted number."""


class RoundRun:
    """Starts at once, so that the workers can be kept busy with later rounds.

    `model_ids` maps each model's name to its id in the hub.
    """

    def __init__(
        self,
        hub: Hub,
        plan: Plan,
        workers: Workers,
        model_ids: Mapping[str, str],
        *,
        seed: int = 0,
        samples: bool = False,
        rate_change: RateChange | None = None,
    ) -> None:
        self._hub, self._plan, self._model_ids = hub, plan, model_ids
        self._rate_change = rate_change and (rate_change, *_rate_change_task(plan, rate_change))
        self._specs = _specs(plan, samples)
        self._left_out: dict[LeftOut, list[str]] = defaultdict(list)
        quantiles = self._specs.get("quantile")
        self._ids = (quantiles.usual_ids or quantiles.order) if quantiles else ()
        own = {float(label) for label in self._ids if label}
        self._levels = tuple(sorted(own | {0.5} if own else STANDARD_LEVELS))
        dates = plan.end_dates
        if rate_change:
            dates = np.union1d(dates, [self._week_before])
        self._dates = dates
        question = Question(
            observations=plan.observations,
            target=plan.target.name,
            step=plan.step,
            dates=dates,
            levels=self._levels,
            seed=f"{seed} {plan.round.id}",
            samples=max(
                1000, _sample_count(self._specs["sample"]) if "sample" in self._specs else 0
            ),
            keep_paths=bool(rate_change or self._specs.keys() & {"sample", "mean"}),
        )
        self._batches = workers.start(question, plan.series)

    @property
    def _week_before(self) -> np.datetime64:
        return self._plan.end_dates[0] - 7 * (self._plan.horizons[0] + 1)

    def result(self, advance: Callable[[float], None] = lambda share: None) -> RoundResult:
        """Wait for the models. `advance` hears of each further share of the work that is done."""
        results: dict[str, dict[str, Result]] = {own: {} for own in self._model_ids.values()}
        batches = {batch.results: batch for batch in self._batches}
        for future in as_completed(batches):
            batch = batches[future]
            results[self._model_ids[batch.model]].update(
                zip(batch.locations, future.result(), strict=True)
            )
            advance(len(batch.locations) / len(self._plan.series) / len(results))
        answers = {own: self._answers(own, given) for own, given in results.items()}
        forecast = Forecast(
            self._hub.config, self._plan.round.id, tuple(answers), tuple(self._blocks(answers))
        )
        return RoundResult(
            forecast=forecast.only([own for own, given in answers.items() if given]),
            left_out=[
                replace(
                    entry, locations=() if len(places) == len(self._plan.series) else tuple(places)
                )
                for entry, places in self._left_out.items()
            ],
            notes=list(self._notes(answers)),
            parameters=[
                (own, location, name, value)
                for own, given in answers.items()
                for location, answer in given.items()
                for name, value in answer.parameters.items()
            ],
        )

    def _answers(self, model_id: str, results: Mapping[str, Result]) -> dict[str, Answer]:
        plan, answers = self._plan, {}
        needs_paths = [
            s for s in self._specs.values() if s.required and s.output_type in ("sample", "mean")
        ]
        for location in plan.series:
            result = results[location]
            if not isinstance(result, Answer):
                entry = LeftOut(model_id, result.reason, plan.target.name, failed=result.failed)
                self._left_out[entry].append(location)
            elif any(self._values(spec, result) is None for spec in needs_paths):
                reason = "gives too few sample paths for what the hub requires"
                self._left_out[LeftOut(model_id, reason, plan.target.name)].append(location)
            else:
                answers[location] = result
        place = self._hub.config.location_column
        covered = {series.split(SERIES_SEPARATOR)[0] for series in answers}
        required = plan.model_task.allowed(place).required if place else ()
        if answers and (lacking := [str(code) for code in required if code not in covered]):
            reason = f"lacks {listing(lacking)}, which the hub requires"
            self._left_out[LeftOut(model_id, reason, plan.target.name)] += answers
            return {}
        return answers

    def _notes(self, answers: Mapping[str, Mapping[str, Answer]]) -> Iterator[str]:
        plan, signal = self._plan, self._plan.signal
        if len(negative := np.flatnonzero((signal.values < 0).any(axis=1))):
            places = listing(signal.locations[row] for row in negative)
            yield f"'{signal.name}' has negative values in {places}. They are kept."
        if past := [
            str(h)
            for h, end in zip(plan.horizons, plan.end_dates, strict=True)
            if end <= signal.dates[-1]
        ]:
            yield f"Horizon {listing(past)} is already reported: every level gets that value."
        for model_id, given in answers.items():
            if clipped := [location for location, answer in given.items() if answer.clipped]:
                yield f"{model_id} left the target's bounds in {listing(clipped)}, and is clipped."

    def _values(self, spec: OutputSpec, answer: Answer) -> FloatArray | None:
        """[horizon, id]"""
        asked = np.isin(self._dates, self._plan.end_dates)
        if spec.output_type in ("quantile", "median"):
            levels = np.array(self._ids if spec.output_type == "quantile" else [0.5], float)
            return answer.quantiles[asked][:, np.searchsorted(self._levels, levels)]
        count = _sample_count(spec) if spec.output_type == "sample" else 1
        if answer.paths is None or len(answer.paths) < count:
            return None
        paths = answer.paths[:, asked]
        if spec.output_type == "mean":
            return paths.mean(axis=0)[:, np.newaxis]
        return paths[np.arange(count) * len(paths) // count].T

    def _blocks(self, answers: Mapping[str, Mapping[str, Answer]]) -> Iterator[Block]:
        plan = self._plan
        ceilings = self._ceilings()
        for spec in self._specs.values():
            ids: tuple[Label, ...] = self._ids if spec.output_type == "quantile" else (None,)
            if spec.output_type == "sample":
                ids = tuple(str(number + 1) for number in range(_sample_count(spec)))
                spec = replace(spec, compound=spec.compound or self._hub.config.series_columns)

            def within_bounds(location: str, answer: Answer, spec: OutputSpec = spec) -> Any:
                values = self._values(spec, answer)
                ceiling = min(spec.maximum, ceilings.get(location, np.inf))
                return _NO_PATHS if values is None else np.clip(values, spec.minimum, ceiling)

            yield self._block(
                answers, plan.model_task, plan.target, spec, ids, plan.horizons, within_bounds
            )
        if self._rate_change:
            yield self._rate_change_block(answers, *self._rate_change)

    def _ceilings(self) -> dict[str, float]:
        """A hub that checks counts against the population gets none above it."""
        rules = self._hub.folder.document("hub-config/validations.yml")
        if not self._plan.target.is_count or "counts_lt_popn" not in str(rules):
            return {}
        sizes = self._plan.observations.facts.get("population", {})
        return {location: size - 1 for location, size in sizes.items()}

    def _rate_change_block(
        self,
        answers: Mapping[str, Mapping[str, Answer]],
        thresholds: RateChange,
        task: ModelTask,
        target: Target,
    ) -> Block:
        spec = task.outputs["pmf"]
        horizons = [horizon for horizon in self._plan.horizons if horizon >= 0]
        columns = np.searchsorted(self._dates, self._plan.end_dates[-len(horizons) :])
        before = np.searchsorted(self._dates, [self._week_before])
        sizes = self._plan.observations.facts.get("population", {})
        order = [CATEGORIES.index(str(label)) for label in spec.order]

        def categories(location: str, answer: Answer) -> FloatArray | str:
            if answer.paths is None or location not in sizes:
                return _NO_PATHS if answer.paths is None else "needs the location's population"
            change = answer.paths[:, columns] - answer.paths[:, before]
            return thresholds.probabilities(change, horizons, sizes[location])[:, order]

        return self._block(answers, task, target, spec, spec.order, horizons, categories)

    def _block(
        self,
        answers: Mapping[str, Mapping[str, Answer]],
        task: ModelTask,
        target: Target,
        spec: OutputSpec,
        ids: tuple[Label, ...],
        horizons: Sequence[int],
        values_of: Callable[[str, Answer], FloatArray | str],
    ) -> Block:
        """`values_of` gives a location's [horizon, id], or the reason why there is none."""
        series = self._plan.series
        values = np.full((len(answers), len(series), len(horizons), len(ids)), np.nan)
        rows = {location: row for row, location in enumerate(series)}
        for model, (model_id, given) in enumerate(answers.items()):
            for location, answer in given.items():
                own = values_of(location, answer)
                if isinstance(own, str):
                    entry = LeftOut(model_id, own, target.name, spec.output_type)
                    self._left_out[entry].append(location)
                else:
                    values[model, rows[location]] = own
        tasks = self._tasks(task, target, horizons)
        return Block(task, target, spec, tasks, ids, values.reshape(len(answers), -1, len(ids)))

    def _tasks(self, task: ModelTask, target: Target, horizons: Sequence[int]) -> dict[str, Column]:
        """The key columns of every series at every horizon."""
        plan, config = self._plan, self._hub.config
        row, step = np.divmod(np.arange(len(plan.series) * len(horizons)), len(horizons))
        ends = dict(zip(plan.horizons, plan.end_dates, strict=True))
        parts = [s.split(SERIES_SEPARATOR, len(config.series_columns) - 1) for s in plan.series]
        columns = {}
        for name in plan.round.columns:
            listed = list(task.allowed(name).values)
            if name in config.series_columns:
                position = config.series_columns.index(name)
                columns[name] = Column.of(part[position] or None for part in parts).take(row)
            elif name == config.horizon_column:
                columns[name] = Column(step, tuple(map(str, horizons)))
            elif name == config.end_column and name in task.columns:
                columns[name] = Column(step, tuple(str(ends[horizon]) for horizon in horizons))
            elif name in target.keys or name == plan.round.column:
                columns[name] = Column.constant(target.keys.get(name, plan.round.id), len(row))
            elif len(listed) == 1 or str(plan.round.day) in listed:
                label = listed[0] if len(listed) == 1 else str(plan.round.day)
                columns[name] = Column.constant(label, len(row))
            else:
                raise InputError(f"Nothing says which value the hub's column '{name}' should have.")
        return columns


_NO_PATHS = "gives no sample paths, or too few"


def _sample_count(spec: OutputSpec) -> int:
    return min(max(spec.sample_limits[0], _USUAL_SAMPLES), spec.sample_limits[1])


def _specs(plan: Plan, samples: bool) -> dict[str, OutputSpec]:
    """The output types to write: quantiles if the hub takes them, and whatever it requires."""
    outputs = plan.model_task.outputs
    if samples and "sample" not in outputs:
        raise InputError(f"The hub takes no samples of '{plan.target.name}'. Leave out --samples.")
    main = next(name for name in ("quantile", "sample", "median", "mean") if name in outputs)
    specs = {
        name: spec
        for name, spec in outputs.items()
        if name == main or spec.required or (samples and name == "sample")
    }
    if unknown := specs.keys() & {"pmf", "cdf"}:
        raise InputError(
            f"The hub requires a {unknown.pop()} of '{plan.target.name}', which `forecast` does "
            "not write."
        )
    return specs


def _rate_change_task(plan: Plan, thresholds: RateChange) -> tuple[ModelTask, Target]:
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
