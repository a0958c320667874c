"""The rows of several submissions as one long table, each knowing where it came from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeAlias

import numpy as np

from epiblend.contracts.arrays import BoolArray, FloatArray, IntArray
from epiblend.errors import Problem
from epiblend.hub.keys import Column, Label
from epiblend.hub.reading.submission_file import Parsed

Wording: TypeAlias = Callable[[str, str], Problem]
"""Takes the cause of a fault and its remedy. Gives the problem, with its file and rows."""


@dataclass(frozen=True)
class Rows:
    origins: tuple[str, ...]
    tasks: dict[str, Column]
    output_type: Column
    output_id: Column
    value: FloatArray
    file: IntArray
    row: IntArray
    not_numbers: dict[tuple[int, int], str]
    """By file and row: values that could not be read."""

    @classmethod
    def join(
        cls, files: Sequence[Parsed], columns: Iterable[str], spelt: Callable[[str, Label], Label]
    ) -> Self:
        """Stack files. `spelt` takes a task column's name and a label, and casts that."""
        sizes = [len(file.value) for file in files]
        tasks = {
            name: Column.join([file.keys[name] for file in files], partial(spelt, name))
            for name in columns
        }

        def output(name: str) -> Column:
            if name not in files[0].keys:  # as in a time series
                return Column.constant(None, sum(sizes))
            return tasks.get(name) or Column.join([file.keys[name] for file in files])

        return cls(
            origins=tuple(file.origin for file in files),
            tasks=tasks,
            output_type=output("output_type"),
            output_id=output("output_type_id"),
            value=np.concatenate([file.value for file in files]),
            file=np.repeat(np.arange(len(files), dtype=np.int32), sizes),
            row=np.concatenate([file.row for file in files]),
            not_numbers={
                (number, int(file.row[position])): text
                for number, file in enumerate(files)
                for position, text in file.not_numbers.items()
            },
        )

    def __len__(self) -> int:
        return len(self.value)

    def take(self, rows: BoolArray) -> Self:
        if rows.all():
            return self
        return replace(
            self,
            tasks={name: column.take(rows) for name, column in self.tasks.items()},
            output_type=self.output_type.take(rows),
            output_id=self.output_id.take(rows),
            value=self.value[rows],
            file=self.file[rows],
            row=self.row[rows],
        )

    def faults(
        self, check: str, faulty: IntArray | BoolArray, *, paired: bool = False
    ) -> Iterator[tuple[int, Wording]]:
        """For each file with faulty rows: the position of the first, and the problem to word.

        Rows that are `paired` with their counterparts keep their order.
        """
        indices = np.flatnonzero(faulty) if faulty.dtype == bool else faulty.astype(int)
        indices = indices if paired else np.sort(indices)
        if not len(indices):
            return
        for file in np.unique(self.file[indices]):
            of_file = indices[self.file[indices] == file]
            rows = tuple(dict.fromkeys(self.row[of_file].tolist()))
            yield int(of_file[0]), partial(Problem, self.origins[file], check, rows=rows)
