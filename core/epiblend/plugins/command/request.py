"""The files that a command reads. docs/r.md is the specification."""

import csv
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.contracts.panel import History

PROTOCOL = 1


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
