"""Forecasts in frames or loose files, served as a hub."""

import logging
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Self

import numpy as np

from epiblend.contracts.arrays import FloatArray, IntArray
from epiblend.contracts.signal import Signal
from epiblend.errors import InputError
from epiblend.hub.config.model_tasks import Round
from epiblend.hub.hub import TASKS, Hub
from epiblend.hub.keys import Column, group
from epiblend.hub.layouts.inference import DATE_COLUMNS, KNOWN_COLUMNS, InferredTasks
from epiblend.hub.reading.index import Submission
from epiblend.hub.reading.submission_file import Parsed
from epiblend.hub.storage.file_formats import to_json
from epiblend.hub.storage.memory import MemoryFolder
from epiblend.tables import Table, read_table

logger = logging.getLogger("epiblend")

_OUTPUT = ("output_type", "output_type_id")
_HUB_DATE = re.compile(r"\d{4}-\d\d-\d\d|NA|")
_FILE_NAME = re.compile(r"(?:\d{4}-\d\d-\d\d-)?(.+?)(?:\.\w+)*")


@dataclass(frozen=True)
class _Part:
    """One model's rows for one round."""

    model_id: str
    round_id: str
    rows: IntArray


@dataclass(eq=False, repr=False, kw_only=True)
class LooseHub(Hub):
    """Its config allows what the tables hold."""

    keys: dict[str, Column]
    values: FloatArray
    row_numbers: IntArray
    parts: dict[str, _Part]
    """By the name that messages give it."""

    @classmethod
    def of(cls, tables: Sequence[Any], step: str | None = None) -> Self:
        """`step` serves where the forecasts' own dates do not tell it."""
        read = [read_table(table) for table in tables]
        parts = [_keys(table) for table in read]
        for table, part in zip(read, parts, strict=True):
            if part.keys() != parts[0].keys():
                odd = ", ".join(sorted(part.keys() ^ parts[0].keys()))
                raise InputError(
                    f"{read[0].origin} and {table.origin} differ in the columns {odd}. Give all "
                    "forecasts the same columns."
                )
        keys = {name: Column.join([part[name] for part in parts]) for name in parts[0]}
        values = np.concatenate([table.numbers(table.require("value")) for table in read])
        models = keys.pop("model_id")
        inferred = InferredTasks(keys, values, models, step, _stated_order(tables))
        folder = MemoryFolder("Forecasts without a hub")
        folder.write(TASKS, to_json(inferred.document))
        source = np.repeat(np.arange(len(read)), [len(table) for table in read])
        number, examples = group(source, inferred.rounds, models)
        part_rows = np.split(np.argsort(number, kind="stable"), np.bincount(number).cumsum()[:-1])
        by_origin = {}
        for example, rows in zip(examples, part_rows, strict=True):
            model_id, round_id = str(models[example]), str(inferred.rounds[example])
            origin = f"{read[source[example]].origin} ({model_id}, {round_id})"
            by_origin[origin] = _Part(model_id, round_id, rows)
            folder.write(origin, values[rows].tobytes())
        return cls(
            folder,
            stated_shift=inferred.shift,
            keys=inferred.keys,
            values=values,
            row_numbers=np.concatenate([table.rows for table in read]),
            parts=by_origin,
        )

    def files(self) -> Iterator[str]:
        return iter(self.parts)

    def identify(self, path: str) -> Submission | None:
        part = self.parts.get(path)
        return _LooseSubmission(part.model_id, part.round_id, self, path) if part else None

    def parse(self, content: bytes, origin: str, round_: Round) -> Parsed:
        rows = self.parts[origin].rows
        keys = {name: column.take(rows) for name, column in self.keys.items()}
        return Parsed(origin, keys, self.values[rows], self.row_numbers[rows])

    def _read_signals(self) -> list[Signal]:
        raise InputError("The forecasts come with no outcomes. Give a table of them as --observed.")

    def metadata(self, model_id: str) -> dict[str, Any] | None:
        """Whoever put a model among the forecasts has designated it."""
        return {"designated_model": True}


class _LooseSubmission(Submission):
    @property
    def origin(self) -> str:
        return self.path


def holds_forecasts(given: object) -> bool:
    """Whether this is a frame or a file, and so no hub."""
    is_file = isinstance(given, str | os.PathLike) and os.path.isfile(given)  # noqa: PTH113
    return is_file or hasattr(given, "columns")


def _keys(table: Table) -> dict[str, Column]:
    """Every column but the value, by the name that it has in the table."""
    if not len(table):
        raise InputError(f"{table.origin} has no rows. Give some forecasts.")
    names = {table.require(name): name for name in (*_OUTPUT, "value")}
    names |= {table.find("model_id", "model") or "": "model_id"}
    names |= {heading: name for name in KNOWN_COLUMNS if (heading := table.find(name))}
    keys = {}
    for column in table.columns:
        name = names.get(column, table.headers[column])
        if not name:
            logger.warning("%s: a column without a name is skipped.", table.origin)
        elif name != "value":
            keys[name] = _column(table, column, name)
    if "model_id" not in keys:
        named = _FILE_NAME.fullmatch(PurePath(table.origin).name)
        if not named or not PurePath(table.origin).suffix:
            raise InputError(f"{table.origin} has no column model_id. Add one.")
        keys["model_id"] = Column.constant(named[1], len(table))
    for name in ("model_id", "output_type"):
        if (empty := keys[name].equals(None)).any():
            raise InputError(
                f"{table.origin}, row {table.rows[empty][0]}: {name} is empty. Fill it in."
            )
    return keys


def _column(table: Table, column: str, name: str) -> Column:
    """With dates and levels as a hub spells them, whatever a spreadsheet has made of them."""
    labels, codes = table.labels(column)
    if name in DATE_COLUMNS and not all(map(_HUB_DATE.fullmatch, labels.tolist())):
        days, codes = np.unique(table.dates(column), return_inverse=True)
        labels = np.where(np.isnat(days), "", days.astype(str))
    texts = labels.tolist()
    if name == "output_type_id":
        texts = [re.sub(r"^0,(\d+)$", r"0.\1", text) for text in texts]
    return Column(codes, tuple(text or None for text in texts))


def _stated_order(tables: Sequence[Any]) -> list[str]:
    """The order of the categories, where a frame's `output_type_id` is an ordered categorical."""
    for table in tables:
        kind: Any = getattr(table, "dtypes", {}).get("output_type_id")
        if getattr(kind, "ordered", False):
            return [str(label) for label in kind.categories]
    return []
