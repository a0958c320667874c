"""Dictionary-encoded key columns, and grouping by them without a loop over rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from epiblend.contracts.arrays import BoolArray, IntArray

Label: TypeAlias = str | None
"""A key in its one spelling: `1`, `0.15`, `2025-01-11`, `06`. None is a null key."""


@dataclass(frozen=True, eq=False)
class Column:
    codes: IntArray
    labels: tuple[Label, ...]

    @classmethod
    def of(cls, values: Iterable[Label]) -> Self:
        index: dict[Label, int] = {}
        codes = [index.setdefault(value, len(index)) for value in values]
        return cls(np.array(codes, np.int32), tuple(index))

    @classmethod
    def constant(cls, label: Label, length: int) -> Self:
        return cls(np.zeros(length, np.int32), (label,))

    @classmethod
    def join(
        cls, parts: Sequence["Column"], respell: Callable[[Label], Label] = lambda x: x
    ) -> Self:
        """The parts end to end, with labels merged and sorted."""
        # A hub's files mostly have the very same labels, which then need looking up only once.
        distinct = {part.labels for part in parts}
        spelt = {label: respell(label) for label in set().union(*distinct)}
        labels = sorted(set(spelt.values()), key=natural_order)
        index = {label: code for code, label in enumerate(labels)}
        recode = {
            labels: np.array([index[spelt[label]] for label in labels], np.int32)
            for labels in distinct
        }
        codes = np.zeros(sum(len(part.codes) for part in parts), np.int32)
        start = 0
        for part in parts if len(labels) > 1 else ():
            end = start + len(part.codes)
            recode[part.labels].take(part.codes, out=codes[start:end], mode="clip")
            start = end
        return cls(codes, tuple(labels))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: int) -> Label:
        return self.labels[self.codes[row]]

    def take(self, rows: IntArray | BoolArray) -> "Column":
        return Column(self.codes[rows], self.labels)

    def null_where(self, rows: BoolArray) -> "Column":
        return Column(np.where(rows, len(self.labels), self.codes), (*self.labels, None))

    def compact(self) -> "Column":
        """Without the labels that no row has, such as those of rows that were refused."""
        used, codes = np.unique(self.codes, return_inverse=True)
        return Column(codes, tuple(self.labels[code] for code in used.tolist()))

    def map(self, function: Callable[[Any], Any], dtype: DTypeLike = object) -> NDArray[Any]:
        """A function of each row's label, computed once per label."""
        results = np.array([function(label) for label in self.labels], dtype)
        return results.repeat(len(self.codes)) if len(results) == 1 else results.take(self.codes)

    def where(self, test: Callable[[Any], Any]) -> BoolArray:
        return self.map(test, bool)

    def equals(self, label: Label) -> BoolArray:
        return self.where(lambda other: other == label)

    def used(self) -> list[Label]:
        return [self.labels[code] for code in np.flatnonzero(np.bincount(self.codes))]

    def tolist(self) -> list[Label]:
        return self.map(lambda label: label).tolist()


def natural_order(label: Label) -> tuple[int, int, str]:
    if label is None:
        return 2, 0, ""
    if label.removeprefix("-").isdecimal() and len(label) < 19:
        return 0, int(label), label
    return 1, 0, label


def group(*keys: Column | IntArray) -> tuple[IntArray, IntArray]:
    """Number the distinct combinations in sorted order: each row's number, and a row for each."""
    combined: IntArray = np.zeros(len(keys[0]), np.int64)
    size = 1
    for key in keys:
        codes = key.codes if isinstance(key, Column) else key
        width = len(key.labels) if isinstance(key, Column) else int(codes.max(initial=0)) + 1
        if width <= 1:
            continue
        if size * width >= 2**62:
            combined, examples = _renumber(combined, size)
            size = len(examples)
        combined *= width
        combined += codes
        size *= width
    return _renumber(combined, size)


def _renumber(keys: IntArray, size: int) -> tuple[IntArray, IntArray]:
    if size > 8 * len(keys) + 1024:
        _, examples, numbers = np.unique(keys, return_index=True, return_inverse=True)
        return numbers, examples
    example = np.full(size, -1)
    example[keys] = np.arange(len(keys))
    return (np.cumsum(example >= 0) - 1).take(keys), example[example >= 0]


def describe(columns: Mapping[str, Column], row: int) -> str:
    """One row's keys, for a message."""
    return ", ".join(f"{name} {key[row]}" for name, key in columns.items() if key[row] is not None)
