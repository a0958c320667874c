"""Forecasts of one round, as dense arrays by model, task and output id."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from epiblend.contracts.arrays import BoolArray, FloatArray, IntArray
from epiblend.errors import Problem, listing
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import ModelTask, OutputSpec, Target
from epiblend.hub.keys import Column, Label, describe, group

if TYPE_CHECKING:
    import pandas as pd

NO_ROWS: IntArray = np.empty(0, np.int32)


@dataclass(frozen=True, eq=False)
class Block:
    """One target and output type."""

    model_task: ModelTask
    target: Target
    spec: OutputSpec
    tasks: dict[str, Column]
    ids: tuple[Label, ...]
    values: FloatArray
    """[model, task, id], NaN where a model gave nothing. Samples are numbered within a task."""
    rows: IntArray = field(default_factory=lambda: NO_ROWS)
    """[file, task, id], only while files are checked: each value's position among the rows that
    were read, or -1."""

    def __post_init__(self) -> None:
        if self.values.shape[1:] != (len(next(iter(self.tasks.values()))), len(self.ids)):
            raise ValueError(f"values of shape {self.values.shape} do not match tasks and ids")

    @property
    def output_type(self) -> str:
        return self.spec.output_type

    @property
    def size(self) -> int:
        """The number of tasks."""
        return self.values.shape[1]

    @property
    def levels(self) -> FloatArray:
        return np.array(self.ids if self.output_type == "quantile" else [], float)

    @cached_property
    def present(self) -> BoolArray:
        """[model, task]: whether the model gave anything."""
        present = ~np.isnan(self.values[..., 0])
        present[~present] = ~np.isnan(self.values[~present]).all(axis=1)
        present.flags.writeable = False
        return present

    @property
    def units(self) -> IntArray:
        """[task]: equal for the tasks that one sample spans."""
        compound = [self.tasks[name] for name in self.spec.compound or () if name in self.tasks]
        return group(*compound, np.zeros(self.size, int))[0]

    @property
    def steps(self) -> IntArray:
        """[task]: equal for tasks at the same place within their samples."""
        spanned = [
            key for name, key in self.tasks.items() if name not in (self.spec.compound or ())
        ]
        return group(*spanned, np.zeros(self.size, int))[0]

    def describe(self, task: int) -> str:
        return describe(self.tasks, task)

    def take(self, tasks: IntArray | BoolArray) -> Self:
        keys = {name: column.take(tasks) for name, column in self.tasks.items()}
        return replace(self, tasks=keys, values=self.values[:, tasks])


@dataclass(frozen=True, eq=False)
class Forecast:
    """The forecasts of some models for one round."""

    config: HubConfig
    round_id: str
    model_ids: tuple[str, ...]
    blocks: tuple[Block, ...]
    hashes: Mapping[str, str] = field(default_factory=dict)
    """SHA-256 of each file that it was read from."""
    unread_types: tuple[str, ...] = ()
    """Output types that those files have, and that were not asked for."""
    faults: tuple[Problem, ...] = ()
    """What was wrong with the files and forecasts that were left out as faulty."""

    def __post_init__(self) -> None:
        for block in self.blocks:
            if np.isinf(block.values).any():
                raise ValueError(f"'{block.target.name}' has an infinite value")
            if block.output_type in ("quantile", "cdf"):
                falls = block.values[..., 1:] < block.values[..., :-1]
                if falls.any():
                    raise ValueError(f"values fall for {block.describe(np.nonzero(falls)[1][0])}")

    def only(self, model_ids: Sequence[str]) -> Self:
        """These models, in this order, and the tasks that any of them forecast."""
        rows = [self.model_ids.index(model_id) for model_id in model_ids]
        blocks = (replace(block, values=block.values[rows]) for block in self.blocks)
        kept = (block.take(np.flatnonzero(block.present.any(axis=0))) for block in blocks)
        return replace(self, model_ids=tuple(model_ids), blocks=tuple(b for b in kept if b.size))

    def beside(self, other: "Forecast") -> Self:
        """These models, followed by the other's."""

        def padded(block: Block, before: int, after: int) -> Block:
            rows = ((before, after), (0, 0), (0, 0))
            return replace(block, values=np.pad(block.values, rows, constant_values=np.nan))

        blocks = [padded(block, 0, len(other.model_ids)) for block in self.blocks]
        blocks += [padded(block, len(self.model_ids), 0) for block in other.blocks]
        return replace(self, model_ids=self.model_ids + other.model_ids, blocks=tuple(blocks))

    def long(self) -> tuple[dict[str, Column], FloatArray]:
        """One row per value: the key columns, starting with `model_id`, and the values."""
        names = ("model_id", *self.config.round(self.round_id).columns)
        parts: dict[str, list[Column]] = {name: [] for name in (*names, *_OUTPUT_KEYS)}
        values = [np.empty(0)]
        numbering = _SampleNumbers()
        for block in self.blocks:
            model, task, position = np.nonzero(~np.isnan(block.values))
            values.append(block.values[model, task, position])
            parts["model_id"].append(Column(model, self.model_ids))
            for name, column in block.tasks.items():
                parts[name].append(column.take(task))
            parts["output_type"].append(Column.constant(block.output_type, len(task)))
            ids = Column(position, block.ids)
            if block.output_type == "sample":
                ids = numbering.ids(block, task, position)
            parts["output_type_id"].append(ids)
        keys = {name: Column.join(columns) for name, columns in parts.items()}
        return keys, np.concatenate(values)

    def to_frame(self) -> "pd.DataFrame":
        """The hub's long table, with `model_id` in front."""
        return typed_frame(*self.long(), self.config)


_OUTPUT_KEYS = ("output_type", "output_type_id")


def typed_frame(
    keys: Mapping[str, Column], values: FloatArray, config: HubConfig
) -> "pd.DataFrame":
    import pandas as pd

    columns = {
        name: _typed(pd.Series(column.tolist()), config.types.get(name))
        for name, column in keys.items()
    }
    return pd.DataFrame(columns | {"value": values})


def _typed(text: "pd.Series", column_type: str | None) -> "pd.Series":
    import pandas as pd

    if column_type == "Date":
        return pd.to_datetime(text)
    if column_type in ("integer", "double"):
        return pd.to_numeric(text).astype("Int64" if column_type == "integer" else float)
    return text


class _SampleNumbers:
    """Numbers from 1, so that no two compound units share an id."""

    def __init__(self) -> None:
        self._model_tasks: list[ModelTask] = []
        self._starts: dict[object, int] = {}
        self._next = 1

    def ids(self, block: Block, task: IntArray, position: IntArray) -> Column:
        if block.spec.lists_ids:
            return Column(position, block.spec.order)
        unit, count = block.units, len(block.ids)
        if block.model_task not in self._model_tasks:
            self._model_tasks.append(block.model_task)
        starts = [self._start(block, first) for first in np.unique(unit, return_index=True)[1]]
        labels = tuple(str(start + number) for start in starts for number in range(count))
        return Column(unit[task] * count + position, labels)

    def _start(self, block: Block, task: int) -> int:
        """Where the hub wants a sample to span several targets, their blocks share its id."""
        stated = block.model_task.outputs.get("sample", block.spec).compound
        spans_targets = stated is not None and block.target.keys.keys().isdisjoint(stated)
        key = (
            self._model_tasks.index(block.model_task),
            None if spans_targets else id(block),
            len(block.ids),
            *(block.tasks[name][task] for name in block.spec.compound or () if name in block.tasks),
        )
        if key not in self._starts:
            self._starts[key] = self._next
            self._next += len(block.ids)
        return self._starts[key]


@dataclass(frozen=True)
class LeftOut:
    """Who is missing from what, and why."""

    model_id: str
    reason: str
    target: str | None = None
    output_type: str | None = None
    locations: tuple[str, ...] = ()
    """Empty means everywhere."""
    failed: bool = False
    """Whether the cause is a fault in a plugin."""

    def __str__(self) -> str:
        what = " ".join(filter(None, (self.target and f"'{self.target}'", self.output_type)))
        where = f" in {listing(self.locations)}" if self.locations else ""
        return f"Left out{what and f' of {what}'}{where}: {self.model_id} ({self.reason})"
