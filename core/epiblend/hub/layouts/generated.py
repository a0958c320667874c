"""A hub with FluSight's columns, made up for data that does not come from a hub."""

import csv
import io
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from epiblend.contracts.observations import Observations
from epiblend.contracts.panel import STANDARD_LEVELS
from epiblend.contracts.signal import STEP_DAYS, Signal, Step
from epiblend.errors import InputError
from epiblend.hub.hub import TASKS, Hub
from epiblend.hub.storage.file_formats import to_json
from epiblend.hub.storage.folder import Folder

_SCHEMAS = "https://raw.githubusercontent.com/hubverse-org/schemas/main/v5.0.0"
LOCATIONS = "auxiliary-data/locations.csv"


class _Memory(Folder):
    def __init__(self, root: str, files: dict[str, bytes]) -> None:
        super().__init__(root)
        self._files = files

    def _entries(self, path: str) -> dict[str, bool]:
        places = (name.rpartition("/") for name in self._files)
        return {name: False for parent, _, name in places if parent == path}

    def _open(self, path: str) -> Any:
        return io.BytesIO(self._files[path])


class GeneratedHub(Hub):
    def __init__(
        self,
        observations: Observations,
        signal: Signal,
        step: Step,
        rounds: Sequence[date],
        horizons: Sequence[int],
        name: str,
    ) -> None:
        days = STEP_DAYS[step]
        tasks = {
            "schema_version": f"{_SCHEMAS}/tasks-schema.json",
            "rounds": [
                {
                    "round_id_from_variable": True,
                    "round_id": "reference_date",
                    "model_tasks": [_model_task(signal, step, rounds, horizons)],
                    "submissions_due": {
                        "relative_to": "reference_date",
                        "start": -days,
                        "end": -days,
                    },
                }
            ],
            "derived_task_ids": ["target_end_date"],
        }
        admin = {
            "schema_version": f"{_SCHEMAS}/admin-schema.json",
            "name": name,
            "maintainer": "",
            "contact": {},
            "repository": {"host": "github", "owner": "", "name": ""},
            "file_format": ["csv", "parquet"],
            "timezone": "Atlantic/Reykjavik",  # UTC, which the schema does not list
        }
        fields = {"team_abbr": "string", "model_abbr": "string", "methods": "string"}
        fields |= {"designated_model": "boolean", "ensemble_of_hub_models": "boolean"}
        schema = {
            "$schema": "https://json-schema.org/draft/2020-12/schema",
            "type": "object",
            "properties": {field: {"type": kind} for field, kind in fields.items()},
            "required": ["team_abbr", "model_abbr"],
        }
        files = {
            TASKS: to_json(tasks),
            "hub-config/admin.json": to_json(admin),
            "hub-config/model-metadata-schema.json": to_json(schema),
            LOCATIONS: _locations_table(observations, signal),
        }
        super().__init__(_Memory(name, files))
        self.observations = observations


def _model_task(
    signal: Signal, step: Step, rounds: Sequence[date], horizons: Sequence[int]
) -> dict[str, Any]:
    ends = {day + timedelta(h * STEP_DAYS[step]) for day in rounds for h in horizons}
    values: dict[str, list[Any]] = {
        "reference_date": [str(day) for day in rounds],
        "target": [signal.name],
        "horizon": list(horizons),
        "target_end_date": sorted(map(str, ends)),
        "location": sorted(signal.locations),
    }
    bounds = {"type": "double", "minimum": 0}
    if signal.maximum < float("inf"):
        bounds["maximum"] = signal.maximum
    samples = {
        "type": "character",
        "max_length": 15,
        "min_samples_per_task": 100,
        "max_samples_per_task": 100,
        "compound_taskid_set": ["reference_date", "target", "location"],
    }
    return {
        "task_ids": {name: {"required": None, "optional": own} for name, own in values.items()},
        "output_type": {
            "quantile": {
                "output_type_id": {"required": STANDARD_LEVELS},
                "is_required": True,
                "value": bounds,
            },
            "sample": {"output_type_id_params": samples, "is_required": False, "value": bounds},
        },
        "target_metadata": [
            {
                "target_id": signal.name,
                "target_name": signal.name
                if signal.kind in ("incident", "rate")
                else f"{signal.name} ({signal.kind})",
                "target_units": "rate" if signal.kind == "rate" else "count",
                "target_keys": {"target": signal.name},
                "target_type": "continuous",
                "is_step_ahead": True,
                "time_unit": step,
            }
        ],
    }


def _locations_table(observations: Observations, signal: Signal) -> bytes:
    names, sizes = (observations.facts.get(fact, {}) for fact in ("name", "population"))
    text = io.StringIO()
    rows = [(place, names.get(place, place), sizes.get(place, "")) for place in signal.locations]
    csv.writer(text, lineterminator="\n").writerows(
        [("location", "location_name", "population"), *sorted(rows)]
    )
    return text.getvalue().encode()


def widen_tasks(new: Any, old: Any, origin: str) -> Any:
    """A generated tasks.json that still allows everything that an earlier one did."""
    tasks = new["rounds"][0]["model_tasks"]
    [task] = tasks
    [target] = task["target_metadata"]
    for earlier in old["rounds"][0]["model_tasks"]:
        [before] = earlier["target_metadata"]
        if before["time_unit"] != target["time_unit"]:
            raise InputError(
                f"{origin} holds forecasts by the {before['time_unit']}, and these are by the "
                f"{target['time_unit']}. Choose another --out."
            )
        days = [own["task_ids"]["reference_date"]["optional"][0] for own in (earlier, task)]
        if (
            target["time_unit"] == "week"
            and len({date.fromisoformat(d).weekday() for d in days}) > 1
        ):
            raise InputError(
                f"{origin} holds weeks that end on another weekday. Choose another --out."
            )
        if before["target_id"] != target["target_id"]:
            tasks.append(earlier)
            continue
        for name, lists in task["task_ids"].items():
            lists["optional"] = sorted({*lists["optional"], *earlier["task_ids"][name]["optional"]})
    tasks.sort(key=lambda each: each["target_metadata"][0]["target_id"])
    return new
