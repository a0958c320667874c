"""Writes the `tasks.json` that some forecasts would have had, going by their rows."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from epiblend.contracts.arrays import FloatArray, IntArray
from epiblend.contracts.steps import day_of, shifted
from epiblend.errors import InputError, choices
from epiblend.hub.config.model_tasks import number
from epiblend.hub.keys import Column, Label, group
from epiblend.hub.targets.rate_change import CATEGORIES

_OUTPUT_TYPES = ("quantile", "pmf", "cdf", "sample", "mean", "median")
_ROUND_DATES = ("reference_date", "origin_date", "forecast_date", "nowcast_date")
_ROUNDS = (*_ROUND_DATES, "round_id", "round")
_TARGETS = ("target", "target_variable", "outcome_variable")
_ENDS = ("target_end_date", "target_date")
DATE_COLUMNS = (*_ROUND_DATES, *_ENDS)
KNOWN_COLUMNS = (*_ROUNDS, *_TARGETS, *_ENDS, "horizon", "location")
_NO_COUNT = re.compile(r"(?i)(?<![a-z])(prop|pct|perc|rate|share|frac|ratio|incidence)|%")


class InferredTasks:
    def __init__(
        self,
        keys: dict[str, Column],
        values: FloatArray,
        models: Column,
        step: str | None,
        order: Sequence[str],
    ) -> None:
        self._values, self._models, self._order = values, models, order
        self.keys = {name: _with_nulls(name, column) for name, column in keys.items()}
        self._round = next((name for name in _ROUNDS if name in keys), None)
        if self._round != "round_id":  # it only repeats the round's date
            self.keys.pop("round_id", None)
        self._tasks = {n: c for n, c in self.keys.items() if not n.startswith("output_type")}
        if not self._tasks:
            raise InputError("The forecasts have no task column, such as location. Add one.")
        for unknown in set(self.keys["output_type"].used()) - set(_OUTPUT_TYPES):
            raise InputError(
                f"There is no output_type {unknown!r}. {choices(_OUTPUT_TYPES, unknown)}"
            )
        self.rounds = self.keys[self._round] if self._round else Column.constant("all", len(values))
        if None in self.rounds.used():
            raise InputError(f"Some forecasts have no {self._round}. Fill it in.")
        for odd in (
            label for label in self.rounds.used() if not re.fullmatch(r"\w[\w+.-]*", str(label))
        ):
            raise InputError(
                f"The {self._round} {odd!r} cannot name a round. Use dates such as 2025-01-11, or "
                "letters, digits and underscores."
            )
        self._target = next((name for name in _TARGETS if name in keys), None)
        self._step = step
        self.shift: int | None = None
        self.document = {
            "rounds": [
                {
                    "round_id_from_variable": self._round is not None,
                    "round_id": self._round or "all",
                    "model_tasks": list(self._model_tasks()),
                }
            ]
        }

    def _model_tasks(self) -> Iterator[dict[str, Any]]:
        """One for each target, and within it for each set of columns that are null."""
        targets = self._tasks.get(self._target or "", Column.constant("value", len(self._values)))
        kind, examples = group(targets, *(1 * key.equals(None) for key in self._tasks.values()))
        for position, example in enumerate(examples):
            rows = np.flatnonzero(kind == position)
            name, types = str(targets[example]), self.keys["output_type"].take(rows)
            outputs = {str(t): self._output(str(t), rows[types.equals(t)]) for t in types.used()}
            step = self._step_of(rows, name)
            is_count = not _NO_COUNT.search(name) and (self._values[rows] > 1).any()
            ranked = all(output.pop("ranked", True) for output in list(outputs.values()))
            about = {
                "target_id": name,
                "target_keys": {self._target: name} if self._target else None,
                "target_units": "count" if is_count else "rate",
                "target_type": "continuous" if ranked else "nominal",
                "is_step_ahead": step is not None,
                "time_unit": step,
            }
            task_ids = {
                column: {"required": None, "optional": _typed(column, key.take(rows).used())}
                for column, key in self._tasks.items()
            }
            yield {"task_ids": task_ids, "output_type": outputs, "target_metadata": [about]}

    def _output(self, output_type: str, rows: IntArray) -> dict[str, Any]:
        if output_type == "sample":
            return {"output_type_id_params": {"type": "character"}, "value": {}}
        if output_type in ("mean", "median"):
            return {"value": {}}
        ids = self.keys["output_type_id"].take(rows)
        if output_type == "quantile":
            for label in ids.used():
                if not 0 <= (-1 if (level := number(label)) is None else level) <= 1:
                    raise InputError(f"{label!r} is no quantile level. Give numbers from 0 to 1.")
            ids = Column.join([ids], lambda label: f"{round(number(label) or 0, 6):g}")
        listed, ranked = self._in_order([label for label in ids.used() if label])
        if not ranked and output_type == "cdf":
            raise InputError(
                f"The order of the cdf ids ({', '.join(listed[:4])}) is unknown. Use numbers or "
                "dates, or make output_type_id an ordered categorical."
            )
        # As in a hub, a member that lacks some of the usual quantile levels is left out.
        usual = self._usual(ids, rows) if output_type == "quantile" else set()
        lists = {
            "required": [label for label in listed if label in usual],
            "optional": [label for label in listed if label not in usual],
        }
        return {"output_type_id": lists, "is_required": False, "value": {}, "ranked": ranked}

    def _usual(self, ids: Column, rows: IntArray) -> set[Label]:
        """Those that half of the forecasts give, unless no forecast has all of them."""
        forecast, examples = group(
            *(key.take(rows) for key in (self._models, *self._tasks.values()))
        )
        given = np.zeros((len(examples), len(ids.labels)), bool)
        given[forecast, ids.codes] = True
        share = given.mean(axis=0)
        usual = share >= 0.5 if given[:, share >= 0.5].all(axis=1).any() else share > 0.5
        return {ids.labels[code] for code in np.flatnonzero(usual)}

    def _in_order(self, labels: list[str]) -> tuple[list[str], bool]:
        """The ids, and whether their order is known."""
        if None not in map(number, labels):
            return sorted(labels, key=float), True
        for order in (self._order, CATEGORIES):
            if set(labels) <= set(order):
                return [label for label in order if label in labels or order is CATEGORIES], True
        return sorted(labels), all(
            day_of(label) or re.fullmatch(r"EW\d{6}", label) for label in labels
        )

    def _step_of(self, rows: IntArray, target: str) -> str | None:
        """From how end dates follow horizons. A weekly target's shift becomes the hub's."""
        end = next((name for name in _ENDS if name in self._tasks), "")
        names = [name for name in (self._round, end, "horizon") if name in self._tasks]
        keys = {name: self._tasks[str(name)].take(rows) for name in names}
        if not any(key.used() != [None] for name, key in keys.items() if name != self._round):
            return None
        hinted = "week" if re.search(r"(?i)\b(wk|week)", target) else self._step or "week"
        if end not in keys:
            return hinted
        examples = group(*keys.values())[1]
        ends, starts = (
            keys[name].take(examples).map(lambda label: day_of(label) or "NaT", "datetime64[D]")
            if name in keys
            else np.zeros(len(examples), "datetime64[D]")
            for name in (end, self._round)
        )
        if np.isnat(ends).any() or np.isnat(starts).any():
            return hinted
        days = (ends - starts).astype(int)
        horizons = np.zeros(len(days))
        if "horizon" in keys:
            horizons = np.nan_to_num(keys["horizon"].take(examples).map(number, float))
        if len(distinct := np.unique(ends)) > 1:
            monthly = (shifted(distinct, "month", 0) == distinct).all() and np.diff(
                distinct
            ).min() > 1
            apart = np.median(np.diff(distinct).astype(int))
            pace = np.median(days[horizons == horizons.max()]) - np.median(
                days[horizons == horizons.min()]
            )
            apart = pace / np.ptp(horizons) if np.ptp(horizons) else apart
            hinted = "month" if monthly else "day" if apart < 4 else "week"
        if hinted == "week" and "horizon" in keys and self._round in keys:
            shifts, counts = np.unique(days - 7 * horizons, return_counts=True)
            self.shift = int(shifts[counts.argmax()])
        return hinted


def _with_nulls(name: str, column: Column) -> Column:
    """`NA` is a null key, except among locations, where it is Namibia."""
    if "loc" in name.lower():
        return column
    return Column.join([column], lambda label: None if label == "NA" else label)


def _typed(column: str, labels: list[Label]) -> list[Any] | None:
    if labels == [None]:
        return None
    if column.lower().startswith("horizon") and all(re.fullmatch(r"-?\d+", str(h)) for h in labels):
        return [int(str(label)) for label in labels]
    return labels
