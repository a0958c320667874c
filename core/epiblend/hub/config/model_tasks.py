"""What `tasks.json` says about one round: its model tasks, targets and output types."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from epiblend.contracts.arrays import BoolArray
from epiblend.contracts.scorer import LEVEL_TOLERANCE
from epiblend.contracts.signal import Kind
from epiblend.hub.keys import Column, Label

NULL_WORDS = ("", "NA")
_NOT_A_COUNT = re.compile(r"\b(proportion|fraction|percent|share|rate|ratio|probab|per\b)|%|/")
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class Allowed:
    """The values that a task column, or an output type's id, may take."""

    required: tuple[Label, ...] = ()
    optional: tuple[Label, ...] = ()
    anything: bool = False
    """For the original hub format, which has no list of locations or dates."""

    @cached_property
    def values(self) -> dict[Label, int]:
        """Each value's position. With no values at all, the column is null."""
        listed = dict.fromkeys((*self.required, *self.optional)) or [None]
        return {value: position for position, value in enumerate(listed)}

    @property
    def is_null(self) -> bool:
        return not (self.anything or any(self.values))

    def __contains__(self, label: Label) -> bool:
        return label is not None if self.anything else label in self.values


@dataclass(frozen=True)
class OutputSpec:
    """One output type of a model task."""

    output_type: str
    ids: Allowed = Allowed()
    required: bool = False
    integer: bool = False
    minimum: float = -math.inf
    maximum: float = math.inf
    sample_limits: tuple[int, int] = (1, 10**9)
    text_sample_ids: bool = True
    compound: tuple[str, ...] | None = None
    """The columns that are fixed within one sample, where the hub names them."""
    usual_ids: tuple[Label, ...] = ()
    """The ids to forecast, where that is not all of them."""
    stands_alone: bool = False
    """From v4, a type's required rows do not depend on the other types in the file."""

    @cached_property
    def order(self) -> tuple[Label, ...]:
        """The ids as the config lists them; numeric levels and thresholds rise."""
        ids = tuple(self.ids.values)
        if self.output_type in ("quantile", "cdf") and None not in map(number, ids):
            return tuple(sorted(ids, key=lambda label: number(label) or 0.0))
        return ids

    @property
    def lists_ids(self) -> bool:
        """Before v3, a hub listed the ids of samples too, and every task used the same ones."""
        return bool(self.ids.required or self.ids.optional)

    def position(self, label: Label) -> int:
        """Where an id, in any spelling of its number, stands in `order`; -1 if nowhere."""
        if label not in self._positions:
            self._positions[label] = self._find(label)
        return self._positions[label]

    @cached_property
    def _positions(self) -> dict[Label, int]:
        return {label: position for position, label in enumerate(self.order)}

    def _find(self, label: Label) -> int:
        if label in NULL_WORDS:
            return self.position(None)
        if (given := number(label)) is not None:
            for position, listed in enumerate(map(number, self.order)):
                if listed is not None and abs(listed - given) < LEVEL_TOLERANCE:
                    return position
        return -1


@dataclass(frozen=True)
class Target:
    name: str
    keys: Mapping[str, Label] = field(default_factory=dict)
    units: str = "count"
    step: str | None = None
    """The time unit of a step-ahead target; None for others, such as a season's peak."""
    description: str = ""
    type: str = "continuous"

    @property
    def is_count(self) -> bool:
        return not _NOT_A_COUNT.search(
            re.sub(r"(\bper |/ ?)(epi)?(week|day)", "", self.units.lower())
        )

    @property
    def kind(self) -> Kind:
        words = f"{self.name} {self.description} {self.units}".lower().replace("_", " ")
        if not self.is_count:
            return "rate"
        if re.search(r"\bcum(ulative)?\b", words):
            return "cumulative"
        return "census" if re.search("census|occupan|prevalen", words) else "incident"

    @property
    def maximum(self) -> float:
        return 1.0 if re.search("proportion|fraction|probab", self.units.lower()) else math.inf


@dataclass(frozen=True)
class ModelTask:
    columns: Mapping[str, Allowed]
    outputs: Mapping[str, OutputSpec]
    targets: tuple[Target, ...]

    @classmethod
    def union(cls, tasks: Sequence["ModelTask"]) -> "ModelTask":
        """One that allows each value that any of them does. It has no outputs."""

        def merged(lists: list[Allowed]) -> Allowed:
            required = tuple(value for allowed in lists for value in allowed.required)
            optional = tuple(value for allowed in lists for value in allowed.optional)
            return Allowed(required, optional, lists[0].anything)

        names = dict.fromkeys(name for task in tasks for name in task.columns)
        return cls({name: merged([task.allowed(name) for task in tasks]) for name in names}, {}, ())

    def fits(self, keys: Mapping[str, Column]) -> BoolArray:
        """Which rows have only values that this task allows."""
        tests = [key.where(self.allowed(name).__contains__) for name, key in keys.items()]
        return np.logical_and.reduce(tests)

    def allowed(self, column: str) -> Allowed:
        """A column that only other model tasks have is null here."""
        return self.columns.get(column, _NULL)


_NULL = Allowed()


@dataclass(frozen=True)
class RelativeWindow:
    """Submissions are open from `start` to `end` days after the date in a task column."""

    column: str
    start: int
    end: int

    def around(self, day: date) -> tuple[date, date]:
        return day + timedelta(self.start), day + timedelta(self.end)


@dataclass(frozen=True)
class Round:
    id: str
    column: str | None
    """The task column that holds the round's id, if one does."""
    day: date | None
    model_tasks: tuple[ModelTask, ...]
    window: tuple[date, date] | None = None
    file_formats: tuple[str, ...] = ()
    derived: tuple[str, ...] = ()
    shares_window: bool = False
    relative_window: RelativeWindow | None = None

    @property
    def due(self) -> date:
        """The day on which the round's forecasts are made: the last for submissions."""
        if self.window and self.day and self.shares_window:
            # One window for a whole season would show each round the season's end.
            return min(self.window[1], self.day - timedelta(1))
        return self.window[1] if self.window else self.day or date.max

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for task in self.model_tasks for name in task.columns))

    @property
    def targets(self) -> dict[str, Target]:
        return {target.name: target for task in self.model_tasks for target in task.targets}


def tasks_of(target: Target, tasks: Iterable[ModelTask]) -> tuple[ModelTask, ...]:
    return tuple(task for task in tasks if target.name in (each.name for each in task.targets))


def number(label: Label) -> float | None:
    return float(label) if label and _DECIMAL.fullmatch(label) else None


def same_spelling(given: Label, listed: Label) -> bool:
    """Equal as text. A small number has two shortest forms: `1e-05` and `0.00001`."""
    value = number(listed) if listed and "e" in listed else None
    return given == listed or (
        value is not None and given == np.format_float_positional(value, trim="-")
    )


def spell(value: object) -> Label:
    """The one spelling of a value from JSON or from a typed column."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return None if math.isnan(value) else repr(value).removesuffix(".0")
    return str(value).removesuffix("+00:00").removesuffix(" 00:00:00")
