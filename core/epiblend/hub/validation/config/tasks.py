"""The rules for `tasks.json` that its JSON schema cannot state."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

from epiblend.errors import listing
from epiblend.hub.config.hub_config import OUTPUT_COLUMNS
from epiblend.hub.config.model_tasks import spell
from epiblend.hub.config.tasks_json import listed, target_keys
from epiblend.hub.keys import Label

Fault: TypeAlias = tuple[str, str, str]
"""The check, the cause and the remedy."""
_Json: TypeAlias = Mapping[str, Any]

ROUND_ID = re.compile(r"\d{4}-\d\d-\d\d|[A-Za-z0-9_]+")
_RESERVED = ("model_id", *OUTPUT_COLUMNS)


def task_faults(document: _Json) -> Iterator[Fault]:
    """For a document that `parse_tasks` accepts."""
    rounds = document["rounds"]
    everywhere = [task for entry in rounds for task in entry["model_tasks"]]
    yield from _round_ids(rounds)
    yield from _column_names(everywhere)
    yield from _derived(document.get("derived_task_ids"), everywhere, "derived_task_ids")
    for number, entry in enumerate(rounds):
        place, tasks = f"rounds[{number}]", entry["model_tasks"]
        yield from _round_column(entry, place)
        yield from _derived(entry.get("derived_task_ids"), tasks, f"{place}.derived_task_ids")
        for position, task in enumerate(tasks):
            for rule in (_repeated_values, _target_keys, _samples):
                yield from rule(task, f"{place}.model_tasks[{position}]")


def _values(lists: _Json | None) -> list[Label]:
    return [spell(value) for key in ("required", "optional") for value in listed(lists, key)]


def _repeated(values: Iterable[object]) -> str:
    return listing(str(value) for value, count in Counter(values).items() if count > 1)


def _round_ids(rounds: list[_Json]) -> Iterator[Fault]:
    def ids(entry: _Json) -> Iterable[str]:
        if not entry["round_id_from_variable"]:
            return [str(entry["round_id"])]
        lists = (task["task_ids"][entry["round_id"]] for task in entry["model_tasks"])
        return {value: None for allowed in lists for value in _values(allowed) if value}

    everywhere = [round_id for entry in rounds for round_id in ids(entry)]
    if not everywhere:
        yield "config_round_id", "there is no round", "List at least one."
    if twice := _repeated(everywhere):
        yield "config_round_id", f"two rounds have the id {twice}", "Keep each id in one round."
    if odd := listing(name for name in everywhere if not ROUND_ID.fullmatch(name)):
        remedy = "Use a date as YYYY-MM-DD, or letters, digits and '_'."
        yield "config_round_id", f"no file can be named after the round id {odd}", remedy


def _round_column(entry: _Json, place: str) -> Iterator[Fault]:
    if not entry["round_id_from_variable"]:
        return
    name = entry["round_id"]
    lists = (task["task_ids"][name] for task in entry["model_tasks"])
    forms = {
        (str(listed(allowed, "required")), str(listed(allowed, "optional"))) for allowed in lists
    }
    if len(forms) > 1:
        cause = f"{place}: the round column {name} differs between model tasks"
        yield "config_round_column", cause, "Give it the same lists in all of them."


def _column_names(tasks: list[_Json]) -> Iterator[Fault]:
    for name in {name: None for task in tasks for name in task["task_ids"]}:
        if name in _RESERVED:
            yield "config_column", f"a task column is named {name}, which is reserved", "Rename it."
        if not any(_values(task["task_ids"].get(name)) for task in tasks):
            cause = f"the task column {name} is null in every model task"
            yield "config_column", cause, "Give it values, or remove it."


def _derived(names: Iterable[str] | None, tasks: list[_Json], place: str) -> Iterator[Fault]:
    for name in names or ():
        lists = [task["task_ids"][name] for task in tasks if name in task["task_ids"]]
        if not lists:
            yield "config_derived", f"{place}: {name} is no task column", "Remove it."
        elif any(listed(allowed, "required") for allowed in lists):
            yield "config_derived", f"{place}: {name} has required values", "Make them optional."


def _repeated_values(task: _Json, place: str) -> Iterator[Fault]:
    ids = {name: entry.get("output_type_id") for name, entry in task["output_type"].items()}
    for name, lists in (*task["task_ids"].items(), *ids.items()):
        if twice := _repeated(_values(lists)):
            required, optional = ({*map(spell, listed(lists, k))} for k in ("required", "optional"))
            how = "as both required and optional" if required & optional else "twice"
            yield "config_value", f"{place}: {name} lists {twice} {how}", "List each value once."


def _target_keys(task: _Json, place: str) -> Iterator[Fault]:
    def fault(cause: str, remedy: str) -> Fault:
        return "config_target_keys", f"{place}: {cause}", remedy

    keys = [target_keys(about) for about in task["target_metadata"]]
    if len({frozenset(target) for target in keys}) > 1:
        yield fault("the target_keys name different columns", "Name the same in all.")
    for name in {name: None for target in keys for name in target}:
        if name not in task["task_ids"]:
            yield fault(f"the target key {name} is no task column", "Correct its name.")
            continue
        used = {target[name] for target in keys if name in target}
        values = _values(task["task_ids"][name])
        if unknown := listing(sorted(map(str, used - {*values}))):
            yield fault(f"target_keys has {unknown}, which {name} does not list", "Correct it.")
        if unused := listing(str(value) for value in values if value not in used):
            yield fault(f"no target_keys has the {name} {unused}", "Add its target_metadata.")


def _samples(task: _Json, place: str) -> Iterator[Fault]:
    parameters = task["output_type"].get("sample", {}).get("output_type_id_params") or {}
    fewest, most = (parameters.get(f"{end}_samples_per_task") for end in ("min", "max"))
    if fewest is not None and most is not None and int(fewest) > int(most):
        cause = f"{place}: the minimum number of samples, {fewest}, is above the maximum, {most}"
        yield "config_samples", cause, "Correct one of them."
    for name in parameters.get("compound_taskid_set") or ():
        if name not in task["task_ids"]:
            cause = f"{place}: compound_taskid_set has {name}, which is no task column"
            yield "config_samples", cause, "Remove it."
