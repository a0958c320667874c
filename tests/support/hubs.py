"""Small made-up hubs and tables."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd

ROUND = "2024-11-30"
LEVELS = (0.25, 0.5, 0.75)
SATURDAYS = [str(date(2024, 10, 5) + timedelta(weeks=week)) for week in range(24)]
CATEGORIES = ("low", "mid", "high")
COLUMNS = [
    *("reference_date", "target", "horizon", "target_end_date", "location"),
    *("output_type", "output_type_id", "value"),
]
SCHEMA = {
    "type": "object",
    "properties": {
        "team_abbr": {"type": "string", "maxLength": 16},
        "model_abbr": {"type": "string", "maxLength": 16},
        "designated_model": {"type": "boolean"},
    },
    "required": ["team_abbr", "model_abbr"],
}


def optional(values):
    return {"required": None, "optional": values and list(values)}


def output(ids=None, required=False, **value):
    return {
        "output_type_id": {"required": ids and list(ids)},
        "is_required": required,
        "value": {"type": "double", "minimum": 0} | value,
    }


def samples(fewest=2, most=4, **parameters):
    parameters = {
        "type": "character",
        "max_length": 8,
        "min_samples_per_task": fewest,
        "max_samples_per_task": most,
        "compound_taskid_set": ["reference_date", "target", "location"],
    } | parameters
    return {"output_type_id_params": parameters, "is_required": False, "value": {"type": "double"}}


def model_task(target, outputs, step_ahead=True, units="count", **task_ids):
    columns = {
        "reference_date": optional(SATURDAYS[1:-3]),
        "target": optional([target]),
        "horizon": optional(range(-1, 4) if step_ahead else None),
        "target_end_date": optional(SATURDAYS if step_ahead else None),
        "location": optional(["06", "36", "NA"]),
    }
    about = {
        "target_id": target,
        "target_name": target,
        "target_units": units,
        "target_keys": {"target": target},
        "target_type": "ordinal" if "pmf" in outputs else "continuous",
        "is_step_ahead": step_ahead,
    }
    return {
        "task_ids": {name: own for name, own in (columns | task_ids).items() if own},
        "output_type": outputs,
        "target_metadata": [about | ({"time_unit": "week"} if step_ahead else {})],
    }


def usual_tasks(levels=LEVELS):
    points = {"median": output(), "mean": output(), "sample": samples()}
    return [
        model_task("cases", {"quantile": output(levels, required=True), **points}),
        model_task("trend", {"pmf": output(CATEGORIES, maximum=1)}),
        model_task("peak", {"quantile": output(levels)}, step_ahead=False),
    ]


class TestHub:
    __test__ = False

    def __init__(self, path, tasks=None, round_column="reference_date", **round_fields):
        self.path = path
        round_ = {
            "round_id_from_variable": True,
            "round_id": round_column,
            "model_tasks": tasks or usual_tasks(),
            "submissions_due": {"relative_to": round_column, "start": -6, "end": -3},
        }
        self.write("hub-config/tasks.json", json.dumps({"rounds": [round_ | round_fields]}))
        admin = {"name": "Test hub", "file_format": ["csv", "parquet"], "timezone": "UTC"}
        self.write("hub-config/admin.json", json.dumps(admin))
        self.write("hub-config/model-metadata-schema.json", json.dumps(SCHEMA))

    def __fspath__(self):
        return str(self.path)

    __str__ = __fspath__

    def write(self, path, text):
        file = self.path / path
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        return file

    def submit(self, model_id, rows, round_id=ROUND, designated=True, suffix="csv"):
        team, _, model = model_id.partition("-")
        about = f"team_abbr: {team}\nmodel_abbr: {model}\n"
        flag = "" if designated is None else f"designated_model: {str(designated).lower()}\n"
        self.write(f"model-metadata/{model_id}.yml", about + flag)
        file = self.write(f"model-output/{model_id}/{round_id}-{model_id}.{suffix}", "")
        frame = (
            rows
            if isinstance(rows, pd.DataFrame)
            else pd.DataFrame(rows, columns=COLUMNS, dtype=object)
        )
        frame.to_csv(file, index=False) if suffix == "csv" else frame.to_parquet(file)
        return file

    def observe(self, rows, versioned=False):
        """Rows of date, location, value and, if versioned, as_of."""
        columns = ["target_end_date", "location", "observation", "as_of"][: 3 + versioned]
        frame = pd.DataFrame(rows, columns=columns).assign(target="cases")
        return self.write("target-data/time-series.csv", frame.to_csv(index=False))


def rows(
    values,
    ids=LEVELS,
    output_type="quantile",
    target="cases",
    horizon=0,
    location="06",
    round_id=ROUND,
):
    end = None if horizon is None else str(date.fromisoformat(round_id) + timedelta(weeks=horizon))
    task = [round_id, target, horizon, end, location, output_type]
    return [[*task, label, value] for label, value in zip(ids, values, strict=False)]


def pmf(values, ids=CATEGORIES, **task):
    return rows(values, ids, "pmf", "trend", **task)


def sampled(values, ids=None, location="06", **task):
    ids = ids or [f"{location}_{number}" for number in range(len(values))]
    return rows(values, ids, "sample", location=location, **task)


def weekly_table(locations=("north", "south"), weeks=70, end="2025-01-04", step=7):
    """A wavy, noisy series of `cases` for each location."""
    rng = np.random.default_rng(0)
    dates = pd.date_range(end=end, periods=weeks, freq=f"{step}D").strftime("%Y-%m-%d")
    frames = [
        pd.DataFrame(
            {
                "date": dates,
                "location": location,
                "cases": rng.poisson(size * (120 + 80 * np.sin(np.arange(weeks) / 8))),
            }
        )
        for size, location in enumerate(locations, 1)
    ]
    return pd.concat(frames, ignore_index=True)


def read_submission(path):
    """Keys as text, so that `06` and `NA` stay what they are."""
    frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    return frame.assign(value=frame["value"].map(float))
