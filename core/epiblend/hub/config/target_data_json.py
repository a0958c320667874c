"""Parses `target-data.json`, which states the columns of the time series and of the oracle."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from epiblend.errors import InputError

TARGET_DATA = "hub-config/target-data.json"
VALUE_COLUMNS = {"time-series": "observation", "oracle-output": "oracle_value"}
"""Of each dataset."""


@dataclass(frozen=True)
class DatasetSpec:
    date_column: str
    unit: tuple[str, ...]
    """The columns that tell observations apart, the date first."""
    versioned: bool
    other_types: Mapping[str, str]
    """The series' further columns."""
    has_output_ids: bool


def parse_target_data(document: Any, origin: str) -> dict[str, DatasetSpec]:
    def field(parent: Any, name: str, kind: type, default: Any = None) -> Any:
        value = parent.get(name) if isinstance(parent, dict) else None
        value = default if value is None else value
        items = value if isinstance(value, list) else ()
        if not isinstance(value, kind) or not all(isinstance(item, str) for item in items):
            fault = "missing" if value is None else "of the wrong type"
            raise InputError(
                f"{origin} does not follow the hubverse schema: '{name}' is {fault}. "
                "Correct the file."
            )
        return value

    date_column = field(document, "date_col", str)
    unit = field(document, "observable_unit", list)
    versioned = field(document, "versioned", bool, False)
    sections = {name: field(document, name, dict, {}) for name in VALUE_COLUMNS}
    return {
        name: DatasetSpec(
            date_column=date_column,
            unit=tuple(
                dict.fromkeys([date_column, *field(section, "observable_unit", list, unit)])
            ),
            versioned=field(section, "versioned", bool, versioned),
            other_types=field(section, "non_task_id_schema", dict, {}),
            has_output_ids=field(section, "has_output_type_ids", bool, False),
        )
        for name, section in sections.items()
    }
