"""The rows of several submissions as one long table, each knowing where it came from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeAlias

import numpy as np

from epiblend.contracts.arrays import BoolArray, FloatArray, IntArray
from epiblend.errors import Problem
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.keys import Column
from epiblend.hub.reading.submission_file import Parsed

Explain: TypeAlias = Callable[[int], tuple[str, str]]
"""Takes a row's position. Gives the cause of its fault, and the remedy."""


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
    def join(cls, files: Sequence[Parsed], config: HubConfig, columns: Sequence[str]) -> Self:
        """Stack files, with each task column cast to the hub's type."""

        def typed(name: str) -> Column:
            return Column.join([file.keys[name] for file in files], partial(config.label, name))

        return cls(
            origins=tuple(file.origin for file in files),
            tasks={name: typed(name) for name in columns},
            output_type=Column.join([file.keys["output_type"] for file in files]),
            output_id=Column.join([file.keys["output_type_id"] for file in files]),
            value=np.concatenate([file.value for file in files]),
            file=np.repeat(np.arange(len(files), dtype=np.int32), [len(f.value) for f in files]),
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

    def problems(
        self, check: str, faulty: IntArray | BoolArray, explain: Explain, *, paired: bool = False
    ) -> Iterator[Problem]:
        """One problem per file with faulty rows. `explain` is asked about the first.

        Rows that are `paired` with their counterparts keep their order.
        """
        indices = np.flatnonzero(faulty) if faulty.dtype == bool else faulty.astype(int)
        indices = indices if paired else np.sort(indices)
        if not len(indices):
            return
        for file in np.unique(self.file[indices]):
            of_file = indices[self.file[indices] == file]
            rows = tuple(dict.fromkeys(self.row[of_file].tolist()))
            yield Problem(self.origins[file], check, *explain(int(of_file[0])), rows)
