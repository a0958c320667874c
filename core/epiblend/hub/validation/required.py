"""What a submission lacks: each optional value comes with all the required ones."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import ModelTask, Round
from epiblend.hub.forecast import Forecast
from epiblend.hub.keys import Column, Label


@dataclass(frozen=True)
class Given:
    """The tasks for which one file has rows of one output type."""

    model_task: ModelTask
    output_type: str
    tasks: dict[str, Column]


def required_gaps(forecast: Forecast) -> list[str]:
    """Describe each required task and output type that a one-model forecast lacks."""
    given = [Given(block.model_task, block.output_type, block.tasks) for block in forecast.blocks]
    return list(gaps(forecast.config, forecast.config.round(forecast.round_id), given))


def gaps(config: HubConfig, round_: Round, given: Iterable[Given]) -> Iterator[str]:
    given = list(given)
    # An end date follows from the round and the horizon, whether or not the hub declares that.
    derived = {*round_.derived, round_.column, config.horizon_column and config.end_column}
    for model_task in round_.model_tasks:
        names = [name for name in model_task.columns if name not in derived]
        required = [model_task.columns[name].required for name in names]
        by_type: dict[str, set[tuple[Label, ...]]] = {name: set() for name in model_task.outputs}
        for part in given:
            if part.model_task is model_task:
                columns = (part.tasks[name].tolist() for name in names)
                by_type[part.output_type].update(zip(*columns, strict=True))
        tasks = set().union(*by_type.values())
        demanded = any(spec.required for spec in model_task.outputs.values())
        nothing_optional = all(
            model_task.columns[n].required or not model_task.columns[n].optional for n in names
        )
        if not tasks and demanded and nothing_optional:
            tasks = {tuple(values[0] if values else None for values in required)}
        for output_type, own in by_type.items():
            started = tasks if model_task.outputs[output_type].required else own
            expected = set(started)
            for position, values in enumerate(required):
                # Tasks that differ only in this column ask for the same ones.
                rests = {(key[:position], key[position + 1 :]) for key in expected if values}
                expected |= {
                    (*before, value, *after) for before, after in rests for value in values
                }
            for key in sorted(expected - own, key=str):
                task = ", ".join(
                    f"{n} {v}" for n, v in zip(names, key, strict=True) if v is not None
                )
                yield f"{output_type} rows for {task}"
