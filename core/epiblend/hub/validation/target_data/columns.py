"""Which columns a file of target data has, and of what types."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from epiblend.errors import Problem
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import NULL_WORDS
from epiblend.hub.config.target_data_json import VALUE_COLUMNS, DatasetSpec
from epiblend.hub.keys import Column
from epiblend.hub.reading.submission_file import Parsed
from epiblend.hub.validation import column_types

OUTPUT_KEYS = ("output_type", "output_type_id")
PROBABILITIES = ("pmf", "cdf")


@dataclass(frozen=True)
class Dataset:
    name: str
    config: HubConfig
    spec: DatasetSpec | None
    """What `target-data.json` says, if the hub has one."""

    @property
    def is_oracle(self) -> bool:
        return self.name == "oracle-output"

    @property
    def value_column(self) -> str:
        return VALUE_COLUMNS[self.name]

    @property
    def types(self) -> dict[str, str]:
        types = {**self.config.types, "output_type": "character", "as_of": "Date"}
        types[self.value_column] = types.pop("value")
        if self.spec:
            types |= {self.spec.date_column: "Date", **self.spec.other_types}
        return types

    def key(self, columns: Collection[str]) -> list[str]:
        """The columns in which no two rows may agree."""
        further_keys = OUTPUT_KEYS if self.is_oracle else ("as_of",)
        unit = self.spec.unit if self.spec else [name for name in columns if name != "as_of"]
        return [name for name in columns if name in unit or name in further_keys]

    def column_problems(
        self, origin: str, names: Collection[str], keys: Mapping[str, Column]
    ) -> Iterator[Problem]:
        needed = self._declared(self.spec) if self.spec else self._needed(keys)
        if self.spec:
            surplus = [name for name in names if name not in needed]
        elif self.is_oracle:
            allowed = (*needed, *self.config.columns, "as_of", *OUTPUT_KEYS)
            surplus = [name for name in names if name not in allowed]
        else:
            surplus = [name for name in names if name in ("value", "oracle_value", *OUTPUT_KEYS)]
        missing = [name for name in needed if name not in names]
        faults = ("missing", missing), ("not expected", surplus)
        causes = (f"columns {how}: {', '.join(map(repr, odd))}" for how, odd in faults if odd)
        if cause := "; ".join(causes):
            exactly = f"Use exactly, as target-data.json says: {', '.join(needed)}."
            remedy = exactly if self.spec else "Add, rename or remove them."
            yield Problem(origin, "columns", cause, remedy)

    def _declared(self, spec: DatasetSpec) -> list[str]:
        ids = OUTPUT_KEYS if spec.has_output_ids else ()
        further = ids if self.is_oracle else spec.other_types
        version = ["as_of"] if spec.versioned else []
        return [*spec.unit, *further, *version, self.value_column]

    def _needed(self, keys: Mapping[str, Column]) -> list[str]:
        used = {name: keys[name].used() for name in self.config.target_columns if name in keys}
        has_ids = self.is_oracle and any(
            all(label in used.get(name, [label]) for name, label in target.keys.items())
            for task in self.config.model_tasks
            if task.outputs.keys() & PROBABILITIES
            for target in task.targets
        )
        return [*self.config.target_columns, *(OUTPUT_KEYS if has_ids else ()), self.value_column]

    def type_problems(self, file: Parsed) -> Iterator[Problem]:
        types = self.types
        # Observed counts are integers, also where their forecasts need not be.
        exact = {
            name: types[name]
            for name, stored in file.stored_types.items()
            if name in types
            and (column_types.hub_type(stored), types[name]) != ("integer", "double")
        }
        yield from column_types.stored_type_problems(file, exact)
        for name, column in file.keys.items():
            if name in types and name not in file.stored_types:
                yield from column_types.text_problems(file, name, column, types[name])
        if not file.stored_types:
            kind = types[self.value_column]
            yield from column_types.text_problems(file, self.value_column, _odd(file, kind), kind)
        if not any(self._holds_dates(file, name) for name in file.keys.keys() - {"as_of"}):
            cause = "no column but as_of holds dates"
            yield Problem(file.origin, "column_type", cause, "Add one, as YYYY-MM-DD.")

    def _holds_dates(self, file: Parsed, name: str) -> bool:
        if name in self.types:
            return self.types[name] == "Date"
        if name in file.stored_types:
            return column_types.hub_type(file.stored_types[name]) == "Date"
        labels = {*file.keys[name].labels} - {None, *NULL_WORDS}
        return bool(labels) and all(column_types.reads_as(label, "Date") for label in labels)


def _odd(file: Parsed, value_type: str) -> Column:
    """As text, the values that are not of the type; null in the other rows."""
    texts = dict(file.not_numbers)
    if value_type == "integer":
        fractional = np.flatnonzero(np.abs(file.value - np.rint(file.value)) > 0)
        texts |= {int(at): str(file.value[at]) for at in fractional}
    codes = np.zeros(len(file.value), int)
    codes[list(texts)] = np.arange(len(texts)) + 1
    return Column(codes, (None, *texts.values()))
