"""The files that a command reads and writes. docs/r.md is the specification."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.contracts.fit import Fit
from epiblend.contracts.panel import History
from epiblend.errors import Decline

PROTOCOL = 1

_FILE = "forecast.csv"
_COLUMNS = ("task", "type", "id", "lead", "value")
_TYPES = ("point", "path", "quantile", "decline")
_LEVEL_TOLERANCE = 1e-9


@dataclass(frozen=True)
class ForecastTask:
    """One forecast for a command to make: a row of tasks.csv."""

    history: History
    seed: int
    hindcast: bool


def write_request(folder: Path, options: Mapping[str, Any], tasks: Sequence[ForecastTask]) -> None:
    """The tasks must be of one panel, and so share its target, levels and signals."""
    first = tasks[0].history
    request = {
        "protocol": PROTOCOL,
        "target": first.target,
        "step": first.step,
        "kind": first.kind,
        "maximum": float(first.maximum) if math.isfinite(first.maximum) else None,
        "levels": first.levels.tolist(),
        "samples": int(first.samples),
        "options": options,
    }
    (folder / "request.json").write_text(json.dumps(request, ensure_ascii=False), "utf-8")
    _write(folder / "request.csv", ["name", "type", "value"], _flattened("", request))
    facts = sorted({name for task in tasks for name in task.history.facts})
    _write(
        folder / "tasks.csv",
        ["task", "location", "ahead", "seed", "hindcast", *(f"fact.{name}" for name in facts)],
        (
            [number, task.history.location, task.history.ahead, task.seed, int(task.hindcast)]
            + [task.history.facts.get(name) for name in facts]
            for number, task in enumerate(tasks, 1)
        ),
    )
    signals = sorted(set(first.signals) - {first.target})
    _write(
        folder / "data.csv",
        ["task", "lead", "date", "value", *(f"signal.{name}" for name in signals)],
        (row for n, task in enumerate(tasks, 1) for row in _data(n, task.history, signals)),
    )


def _write(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(rows)


def _flattened(name: str, value: object) -> Iterator[tuple[str, str, object]]:
    """JSON as rows, for base R and whatever else has no reader for it."""
    if isinstance(value, Mapping):
        for key, part in value.items():
            yield from _flattened(f"{name}.{key}" if name else key, part)
    elif isinstance(value, list):
        for part in value:
            yield from _flattened(name, part)
    elif isinstance(value, bool):
        yield name, "boolean", json.dumps(value)
    elif value is not None:
        yield name, "text" if isinstance(value, str) else "number", value


def _data(number: int, history: History, signals: Sequence[str]) -> Iterator[tuple[object, ...]]:
    leads, newer = range(1 - len(history.values), history.ahead + 1), history.newer
    return zip(
        [number] * len(leads),
        leads,
        np.concatenate([history.dates, history.future_dates]).astype(str).tolist(),
        _cells(history.values, np.full(history.ahead, np.nan)),
        *(_cells(history.signals[name], newer[name]) for name in signals),
        strict=True,
    )


def _cells(past: FloatArray, future: FloatArray) -> list[float | None]:
    return [None if math.isnan(value) else value for value in (*past.tolist(), *future.tolist())]


class Malformed(Exception):
    """What is wrong with a command's output, worded to follow the command's name."""


def read_response(folder: Path, histories: Sequence[History]) -> list[Fit | Decline]:
    """One result for each task, in their order."""
    answers = {str(number): _TaskRows(history) for number, history in enumerate(histories, 1)}
    try:
        with (folder / _FILE).open(encoding="utf-8-sig", newline="") as file:
            rows = csv.reader(file, strict=True)
            header = next(rows, [])
            if lacking := [name for name in _COLUMNS if name not in header]:
                raise Malformed(f"wrote {_FILE} without the columns {', '.join(lacking)}")
            places = [header.index(name) for name in _COLUMNS]
            for row in filter(None, rows):
                try:
                    if len(row) != len(header):
                        raise ValueError(f"has {len(row)} fields, not {len(header)}")
                    task, *cells = (row[place] for place in places)
                    if task not in answers:
                        raise ValueError(f"has the task {task[:40]!r}, which was not asked for")
                    answers[task].add(*cells)
                except ValueError as error:
                    raise Malformed(f"wrote {_FILE}, whose row {rows.line_num} {error}") from None
    except FileNotFoundError:
        raise Malformed(f"wrote no {_FILE}") from None
    except (OSError, UnicodeDecodeError, csv.Error):
        raise Malformed(f"wrote {_FILE}, but not as CSV in UTF-8") from None
    return [answer.result() for answer in answers.values()]


class _TaskRows:
    def __init__(self, history: History) -> None:
        self._ahead, self._levels = history.ahead, history.levels
        self._reason: str | None = None
        self._values: dict[str, dict[object, dict[int, float]]] = {}
        """By type, id and lead."""

    def add(self, type_: str, id_: str, lead: str, value: str) -> None:
        if type_ not in _TYPES:
            raise ValueError(f"has the type {type_[:40]!r}, not one of {', '.join(_TYPES)}")
        if type_ == "decline":
            self._reason = " ".join(value.split())
            return
        step = _number("lead", lead)
        if not (step.is_integer() and 1 <= step <= self._ahead):
            raise ValueError(f"has the lead {lead!r}, not one from 1 to {self._ahead}")
        key = self._level(id_) if type_ == "quantile" else id_ if type_ == "path" else None
        by_lead = self._values.setdefault(type_, {}).setdefault(key, {})
        if step in by_lead:
            raise ValueError("repeats an earlier one's task, type, id and lead")
        by_lead[int(step)] = _number("value", value)

    def _level(self, text: str) -> int:
        distances = np.abs(self._levels - _number("id", text))
        if not distances.min() < _LEVEL_TOLERANCE:
            raise ValueError(f"has the level {text!r}, which was not asked for")
        return int(distances.argmin())

    def result(self) -> Fit | Decline:
        if self._reason is not None:
            if self._values:
                raise Malformed(f"both declined and answered a task in {_FILE}")
            return Decline(self._reason)
        if not self._values:
            raise Malformed(f"neither declined nor answered a task in {_FILE}")
        point = self._array("point", [None])
        quantiles = self._array("quantile", range(len(self._levels)))
        return Fit(
            point=None if point is None else point[0],
            paths=self._array("path", list(self._values.get("path", ()))),
            quantiles=None if quantiles is None else quantiles.T,
        )

    def _array(self, type_: str, ids: Sequence[object]) -> FloatArray | None:
        """[id, lead]"""
        if (given := self._values.get(type_)) is None:
            return None
        found, needed = sum(map(len, given.values())), len(ids) * self._ahead
        if found < needed:
            raise Malformed(f"wrote {found} of a task's {needed} {type_} rows in {_FILE}")
        return np.array([[given[key][lead + 1] for lead in range(self._ahead)] for key in ids])


def _number(column: str, text: str) -> float:
    try:
        return math.nan if text in ("", "NA") else float(text)
    except ValueError:
        raise ValueError(f"has the {column} {text[:40]!r}, which is no number") from None
