"""Rules for the rows of target data: each stands once, and is about one of the hub's tasks."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from epiblend.contracts.arrays import BoolArray
from epiblend.errors import Problem, choices
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.keys import Column, describe, group
from epiblend.hub.reading.arrangement import has_target
from epiblend.hub.reading.rows import Rows

_NUMERIC = ("continuous", "discrete", "binary", "compositional")


def repeats(rows: Rows, key: Sequence[str]) -> Iterator[Problem]:
    keys = {name: rows.tasks[name] for name in key}
    number, _ = group(np.zeros(len(rows), int), *keys.values())

    def explain(row: int) -> tuple[str, str]:
        return f"one key stands twice ({describe(keys, row)})", "Keep one row per key."

    yield from rows.problems("duplicate", np.bincount(number)[number] > 1, explain)


def unfit_targets(rows: Rows, config: HubConfig) -> Iterator[Problem]:
    """A time series is of targets that are numbers, forecast some steps ahead."""
    targets = {
        target.name: target
        for task in config.model_tasks
        for target in task.targets
        if target.step and target.type in _NUMERIC
    }
    fits = np.zeros(len(rows), bool)
    for target in targets.values():
        fits |= has_target(rows.tasks, target, len(rows))

    def explain(row: int) -> tuple[str, str]:
        keys = {name: rows.tasks[name] for name in config.target_columns if name in rows.tasks}
        what = describe(keys, row) or "the hub's target"
        return f"{what} is not a step-ahead target with numbers as values", choices(targets)

    yield from rows.problems("series_target", ~fits, explain)


def foreign_tasks(rows: Rows, config: HubConfig, names: Sequence[str]) -> Iterator[Problem]:
    """The rows whose values in these task columns no model task has."""
    known = np.ones(len(rows), bool)
    for name in names:
        column, listed = rows.tasks[name], config.values[name]

        def explain_value(row: int, name: str = name) -> tuple[str, str]:
            label = rows.tasks[name][row]
            fault = "is empty" if label is None else f"{label!r} is not one of the hub's"
            return f"{name} {fault}", choices(filter(None, config.values[name]), label)

        is_listed = column.where(listed.__contains__)
        yield from rows.problems("task_value", ~is_listed, explain_value)
        known &= is_listed
    keys = {name: rows.tasks[name] for name in (*names, "output_type") if name in rows.tasks}

    def explain(row: int) -> tuple[str, str]:
        return f"no model task has {describe(keys, row)}", "Correct the row, or tasks.json."

    yield from rows.problems("task", known & ~_fitting(keys, len(rows), config), explain)


def extra_dates(rows: Rows, config: HubConfig, dates: Sequence[str]) -> Iterator[Problem]:
    """The rows that would fit a model task but for their dates."""
    keys = {name: key for name, key in rows.tasks.items() if name in config.columns}
    undated = {name: key for name, key in keys.items() if name not in dates}
    faulty = _fitting(undated, len(rows), config) & ~_fitting(keys, len(rows), config)

    def explain(row: int) -> tuple[str, str]:
        cause = f"tasks.json does not list the date of {describe(keys, row)}"
        return cause, "If the series may go beyond the rounds' dates, use --allow-extra-dates."

    yield from rows.problems("series_date", faulty, explain)


def _fitting(keys: Mapping[str, Column], length: int, config: HubConfig) -> BoolArray:
    number, examples = group(np.zeros(length, int), *keys.values())
    distinct = {name: key.take(examples) for name, key in keys.items()}
    types = distinct.pop("output_type", None)
    fits = np.zeros(len(examples), bool)
    for task in config.model_tasks:
        offered = True if types is None else types.where(task.outputs.__contains__)
        fits |= task.fits(distinct) & offered
    return fits[number]
