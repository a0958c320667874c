"""What a submission lacks: each optional value comes with all the required ones."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import ModelTask, Round
from epiblend.hub.forecast import Forecast
from epiblend.hub.keys import Column, Label

_Task: TypeAlias = tuple[Label, ...]


@dataclass(frozen=True)
class SubmittedTasks:
    """The tasks for which one file has rows of one output type."""

    model_task: ModelTask
    output_type: str
    tasks: dict[str, Column]
    optional_id: Label = None
    """Set where these are the tasks that have this id. Only schemas up to v3 have optional ids."""


@dataclass(frozen=True)
class Gap:
    rows: str
    refused: bool
    """False for a required type that a task lacks, which the hubs' checks let pass from v4."""


def required_gaps(forecast: Forecast) -> list[str]:
    """Describe each required task and output type that a one-model forecast lacks."""
    given = [
        SubmittedTasks(block.model_task, block.output_type, block.tasks)
        for block in forecast.blocks
    ]
    round_ = forecast.config.round(forecast.round_id)
    return [gap.rows for gap in gaps(forecast.config, round_, given)]


def gaps(config: HubConfig, round_: Round, given: Iterable[SubmittedTasks]) -> Iterator[Gap]:
    given = list(given)
    present = {part.output_type for part in given}
    for model_task in round_.model_tasks:
        columns = {
            name: allowed
            for name, allowed in model_task.columns.items()
            if name not in (*round_.derived, round_.column)
        }
        never_absent = all(allowed.required or not allowed.optional for allowed in columns.values())
        # An end date follows from the round and the horizon, whether or not the hub declares that.
        if config.horizon_column and not model_task.allowed(config.end_column or "").required:
            columns.pop(config.end_column or "", None)
        required = [allowed.required for allowed in columns.values()]
        least = (
            {tuple(values[0] if values else None for values in required)} if never_absent else set()
        )
        parts = [part for part in given if part.model_task is model_task]
        types = {part.output_type for part in parts}
        types |= {name for name, spec in model_task.outputs.items() if spec.required}
        if parts and len(types) == 1 and not any(required):
            continue  # nothing can be missing, as in most files of most hubs
        sent = _tasks_by_output(list(columns), parts)
        anywhere = set().union(*sent.values())
        for output_type, label in dict.fromkeys([*((n, None) for n in model_task.outputs), *sent]):
            spec, submitted = model_task.outputs[output_type], sent[output_type, label]
            wanted = (
                _completed(anywhere or least, required)
                if spec.required and not label
                else submitted
            )
            if spec.stands_alone:
                demanded = spec.required or output_type in present
                expected = _completed(submitted or (least if demanded else submitted), required)
            else:
                expected = wanted | _completed(submitted, required, keep_optional=not spec.required)
            for task in sorted((expected | wanted) - submitted, key=str):
                keys = (f"{n} {v}" for n, v in zip(columns, task, strict=True) if v is not None)
                kind = f"{output_type} {label}" if label else output_type
                yield Gap(f"{kind} rows for {', '.join(keys)}", task in expected)


def _tasks_by_output(
    names: Sequence[str], given: Iterable[SubmittedTasks]
) -> dict[tuple[str, Label], set[_Task]]:
    sent: dict[tuple[str, Label], set[_Task]] = defaultdict(set)
    for part in given:
        tasks = zip(*(part.tasks[name].tolist() for name in names), strict=True)
        sent[part.output_type, part.optional_id].update(tasks if names else [()])
    return sent


def _completed(
    tasks: set[_Task], required: Sequence[tuple[Label, ...]], keep_optional: bool = False
) -> set[_Task]:
    """With every required value in each column; with `keep_optional`, only where a task has one."""
    expected = set(tasks)
    for at, values in enumerate(required):
        if values:
            asking = (task for task in expected if not keep_optional or task[at] in values)
            # Tasks that differ only in this column ask for the same ones.
            rests = {(task[:at], task[at + 1 :]) for task in asking}
            expected |= {(*before, value, *after) for before, after in rests for value in values}
    return expected
