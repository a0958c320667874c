"""Sorts rows into dense blocks by the round's config, and finds those that fit nowhere."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from epiblend.contracts.arrays import BoolArray, IntArray
from epiblend.errors import Problem, choices
from epiblend.hub.config.model_tasks import (
    NULL_WORDS,
    ModelTask,
    OutputSpec,
    Round,
    Target,
    number,
    same_spelling,
)
from epiblend.hub.config.tasks_json import ISO_DATE
from epiblend.hub.forecast import Block
from epiblend.hub.keys import Column, Label, describe, group
from epiblend.hub.reading.rows import Rows

_MOST_VALUES_NAMED = 20


class Arrangement:
    """`blocks` holds every row that fits the round; `problems` accounts for all others.

    The columns in `free` need only hold values that some model task lists.
    """

    def __init__(self, rows: Rows, round_: Round, free: Collection[str] = ()) -> None:
        self.rows, self.round = rows, round_
        self.blocks: list[Block] = []
        self.problems: list[Problem] = []
        self.misspelt: list[Problem] = []
        """Ids such as `0.50`, which are in `blocks` all the same."""
        # A slot is a task with an output type: there are few, however many rows there are.
        self._slot, examples = group(*rows.tasks.values(), rows.output_type)
        self._tasks = {name: column.take(examples) for name, column in rows.tasks.items()}
        self._types = rows.output_type.take(examples)
        unplaced = self._known_values()
        if not unplaced.all():  # one fault of a row must not hide another
            specs = {n: spec for task in round_.model_tasks for n, spec in task.outputs.items()}
            for name, spec in specs.items():
                indices = np.flatnonzero((~unplaced & self._types.equals(name))[self._slot])
                self._note_misspelt(spec, indices, set(rows.output_id.take(indices).used()))
        self._bound = {name: key for name, key in self._tasks.items() if name not in free}
        fits_some = np.zeros(len(examples), bool)
        for model_task in round_.model_tasks:
            fits = model_task.fits(self._bound)
            for target in model_task.targets:
                of_target = fits & has_target(self._tasks, target, len(examples))
                fits_some |= of_target
                for spec in model_task.outputs.values():
                    slots = unplaced & of_target & self._types.equals(spec.output_type)
                    if slots.any():
                        self._add_block(model_task, target, spec, slots)
                        unplaced &= ~slots
        self._report("output_type", unplaced & fits_some, self._explain_type)
        self._report("task", unplaced & ~fits_some, self._explain_task)

    def _report(
        self, check: str, slots: BoolArray, explain: Callable[[int], tuple[str, str]]
    ) -> None:
        """`explain` takes a row's position, and gives the cause of its fault and the remedy."""
        if slots.any():
            for row, problem in self.rows.faults(check, slots[self._slot]):
                self.problems.append(problem(*explain(row)))

    def _known_values(self) -> BoolArray:
        """The slots in which each value, taken alone, is allowed."""
        known = np.ones(len(self._types), bool)
        for name, column in self._tasks.items():
            unknown = [label for label in column.used() if not self._allows(name, label)]
            check = "round_id" if name == self.round.column else "task_value"
            # A column that is wrong throughout is one problem, not thousands.
            for labels in [unknown] if len(unknown) > _MOST_VALUES_NAMED else zip(unknown):
                slots = column.where(set(labels).__contains__)
                self._report(check, slots, partial(self._explain_value, name))
                known &= ~slots
        return known

    def _allows(self, name: str, label: Label) -> bool:
        if name == self.round.column:
            return label == self.round.id
        return any(label in task.allowed(name) for task in self.round.model_tasks)

    def _explain_value(self, name: str, row: int) -> tuple[str, str]:
        label = self.rows.tasks[name][row]
        if name == self.round.column:
            cause = f"{name} is {label!r} in a file for round {self.round.id}"
            return cause, f"Write {self.round.id} in every row, or rename the file."
        if label is None:
            return f"{name} is empty", "Fill it in."
        listed = {v: None for t in self.round.model_tasks for v in t.allowed(name).values if v}
        return f"{name} {label!r} is not one of the hub's", _remedy(label, list(listed))

    def _explain_type(self, row: int) -> tuple[str, str]:
        slot = self._slot[row]
        tasks = [task for task in self.round.model_tasks if task.fits(self._bound)[slot]]
        allowed = dict.fromkeys(name for task in tasks for name in task.outputs)
        given = self.rows.output_type[row]
        cause = f"output_type {given!r} is not allowed for {describe(self.rows.tasks, row)}"
        return cause, choices(allowed, given)

    def _explain_task(self, row: int) -> tuple[str, str]:
        keys = {name: self.rows.tasks[name][row] for name in self._bound}

        def misfits(task: ModelTask) -> list[str]:
            return [name for name, label in keys.items() if label not in task.allowed(name)]

        def is_meant(task: ModelTask) -> bool:
            return any(target.keys.items() <= keys.items() for target in task.targets)

        nearest = min(self.round.model_tasks, key=lambda t: (not is_meant(t), len(misfits(t))))
        cause = f"no model task has {describe(self.rows.tasks, row)}"
        if not misfits(nearest):
            return cause, "Add its target to the target_metadata of tasks.json."
        name = misfits(nearest)[0]
        allowed = [value for value in nearest.allowed(name).values if value]
        if not allowed:
            return cause, f"For this target, {name} must be NA."
        return cause, f"For this target, {name} cannot be {keys[name] or 'NA'}. {choices(allowed)}"

    def _add_block(
        self, model_task: ModelTask, target: Target, spec: OutputSpec, slots: BoolArray
    ) -> None:
        rows = self.rows
        indices = np.flatnonzero(slots.take(self._slot))
        given = rows.output_id.take(indices)
        if spec.output_type == "sample" and not spec.lists_ids:
            position = np.where(given.where((None, *NULL_WORDS).__contains__), -1, given.codes)
        else:
            # Most labels of a round are its samples' ids, so only those in use are looked up.
            used = np.flatnonzero(np.bincount(given.codes))
            places = np.full(len(given.labels), -1)
            places[used] = [spec.position(given.labels[code]) for code in used]
            position = places.take(given.codes)
            self._note_misspelt(spec, indices, {given.labels[code] for code in used})
        if (position < 0).any():
            for row, problem in rows.faults("output_type_id", indices[position < 0]):
                self.problems.append(problem(*_explain_id(rows.output_id[row], target, spec)))
            indices, position = indices[position >= 0], position[position >= 0]
            if not len(indices):
                return
        task, examples = group(self._slot[indices])
        cell = rows.file[indices] * np.int64(len(examples)) + task
        ids = spec.order
        if spec.output_type == "sample":
            spec = replace(spec, compound=self._compound(spec, indices, indices[examples]))
            if not spec.lists_ids:
                position = _rank_in_cell(cell, position)
                ids = tuple(str(rank + 1) for rank in range(position.max() + 1))
        index = np.full((len(rows.origins), len(examples), len(ids)), -1, np.int32)
        place = cell * len(ids) + position
        index.reshape(-1)[place] = indices
        if np.count_nonzero(index >= 0) < len(indices):
            self.problems += self._repeats(indices, index.reshape(-1)[place])
        tasks = {
            name: column.take(indices[examples]).compact() for name, column in rows.tasks.items()
        }
        values = np.append(rows.value, np.nan).take(index)
        self.blocks.append(Block(model_task, target, spec, tasks, ids, values, index))

    def _note_misspelt(self, spec: OutputSpec, indices: IntArray, used: set[Label]) -> None:
        meant = {
            label: spec.order[at]
            for label in used - {None, *NULL_WORDS}
            if (at := spec.position(label)) >= 0 and not same_spelling(label, spec.order[at])
        }
        if not meant:
            return
        faulty = indices[self.rows.output_id.take(indices).where(meant.__contains__)]
        for row, problem in self.rows.faults("output_type_id", faulty):
            label = self.rows.output_id[row]
            cause = f"the output_type_id {label!r} is not spelt as in tasks.json"
            self.misspelt.append(problem(cause, f"Write {meant[label]}: ids are compared as text."))

    def _compound(self, spec: OutputSpec, indices: IntArray, tasks: IntArray) -> tuple[str, ...]:
        """The columns fixed within a sample. A derived one is, if those it follows from are."""
        if spec.compound is None:
            return _fixed_columns(self.rows, indices)
        keys = {name: column.take(tasks) for name, column in self.rows.tasks.items()}
        stated = [name for name in spec.compound if name in keys and name not in self.round.derived]
        unit, examples = group(np.zeros(len(tasks), int), *(keys[name] for name in stated))
        following = (
            name
            for name, key in keys.items()
            if name not in stated
            # An end date is often not declared as derived.
            and (name in self.round.derived or ISO_DATE.fullmatch(key[0] or ""))
            and (key.codes == key.codes[examples][unit]).all()
        )
        return (*stated, *following)

    def _repeats(self, indices: IntArray, kept: IntArray) -> Iterator[Problem]:
        rows, pairs = self.rows, np.column_stack([indices, kept])[indices != kept]
        twin = dict(pairs.tolist())
        for row, problem in rows.faults("duplicate", pairs.ravel(), paired=True):
            key = f"{describe(rows.tasks, row)}, {rows.output_type[row]} {rows.output_id[row]}"
            values = f"{rows.value[row]:g} and {rows.value[twin[row]]:g}"
            cause = f"one key stands twice ({key}), with values {values}"
            yield problem(cause, "Keep one row per key.")


def has_target(tasks: dict[str, Column], target: Target, length: int) -> BoolArray:
    matches = np.ones(length, bool)
    for name, label in target.keys.items():
        if name in tasks:
            matches &= tasks[name].equals(label)
    return matches


def _fixed_columns(rows: Rows, indices: IntArray) -> tuple[str, ...]:
    """The columns that no sample of some file spans, for a hub that does not name them."""
    file = rows.file[indices]
    sample, examples = group(file, rows.output_id.take(indices))
    fixed = []
    for name, column in rows.tasks.items():
        varies = column.codes[indices] != column.codes[indices][examples][sample]
        if len(np.unique(file[varies])) < len(np.unique(file)):
            fixed.append(name)
    return tuple(fixed)


def _rank_in_cell(cell: IntArray, sample: IntArray) -> IntArray:
    """Samples are named freely, so they are lined up by the order of their names."""
    pair, examples = group(cell, sample)
    cells = cell[examples]
    return (np.arange(len(cells)) - np.searchsorted(cells, cells))[pair]


def _explain_id(label: Label, target: Target, spec: OutputSpec) -> tuple[str, str]:
    cause = f"{label!r} is not a {spec.output_type} output_type_id of '{target.name}'"
    if spec.output_type == "sample" and not spec.lists_ids:
        return cause, "Give every sample an id."
    listed = [value for value in spec.order if value]
    return cause, _remedy(label or "", listed) if listed else "Write NA."


def _remedy(label: str, listed: list[str]) -> str:
    for value in listed:
        if number(label) is not None and number(label) == number(value):
            return f"Write {value!r}: the column is text, and leading zeros count."
        if label.strip().lower() == value.lower():
            return f"Write {value!r}, exactly so."
    if listed and all(map(ISO_DATE.fullmatch, listed)) and not ISO_DATE.fullmatch(label):
        return "Write dates as YYYY-MM-DD."
    if listed and number(label) is None and None not in map(number, listed):
        return f"The column holds numbers, not text. {choices(listed)}"
    return choices(listed, label)
