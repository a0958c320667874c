"""Hubs drawn from what the hubverse schema allows, each with simulated target data."""

import json
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from epiblend.contracts.steps import shifted
from support.hubs import TestHub

ROUND = date(2024, 11, 30)  # a Saturday, and the last day of a month
RANGES = [
    ["0-9", "10-49", "50+"],
    ["[0,20)", "[20,40)", "[40,Inf)"],
    [">=30", "<30"],
]
UNDEFINED = ["low", "high"]


@dataclass
class DrawnTarget:
    name: str
    keys: dict
    horizons: list
    outputs: dict
    series: list
    has_data: bool


@dataclass
class DrawnHub:
    document: dict
    step: str
    place: str
    end_column: str
    targets: list
    round_id: str = ""

    def end(self, horizon):
        return shifted(ROUND, self.step, horizon).item()

    def write(self, path):
        hub, rng = TestHub(path), np.random.default_rng(0)
        hub.write("hub-config/tasks.json", json.dumps(self.document))
        dates = shifted(ROUND, self.step, np.arange(-30, 5))
        frames = [
            pd.DataFrame({"date": dates, **target.keys, **series}).assign(
                observation=rng.poisson(30, len(dates))
            )
            for target in self.targets
            for series in target.series * target.has_data
        ]
        hub.write("target-data/time-series.csv", pd.concat(frames).to_csv(index=False))
        return hub


def _split(draw, values):
    """Some of the values are required, and the others optional."""
    count = draw(st.sampled_from([0, 0, 1, len(values)]))
    return {"required": values[:count] or None, "optional": values[count:] or None}


def _optional(values):
    return {"required": None, "optional": values}


def _output(draw, name, version, compounds):
    required = draw(st.booleans())
    value = {"type": draw(st.sampled_from(["double", "integer"])), "minimum": 0}
    if name in ("pmf", "cdf"):
        value = {"type": "double", "minimum": 0, "maximum": 1}
    if name == "sample":
        fewest, most = draw(st.sampled_from([(5, 5), (2, 8), (4, 500)]))
        parameters = {
            "type": draw(st.sampled_from(["character", "integer"])),
            "min_samples_per_task": fewest,
            "max_samples_per_task": most,
        }
        parameters |= {"max_length": 8} if parameters["type"] == "character" else {}
        parameters |= draw(st.sampled_from([{}, *({"compound_taskid_set": c} for c in compounds)]))
        if version == 3:
            return {"output_type_id_params": parameters | {"is_required": required}, "value": value}
        return {"output_type_id_params": parameters, "is_required": required, "value": value}
    ids = {
        "quantile": st.sampled_from([[0.1, 0.5, 0.9], [0.25, 0.75], [0.5], [0.025, 0.3, 0.975]]),
        "cdf": st.sampled_from([[10, 30, 50], [0.5, 29.5]]),
        "pmf": st.sampled_from([*RANGES, UNDEFINED]),
    }
    ids = draw(ids.get(name, st.none()))
    required &= ids != UNDEFINED
    if version > 3:
        return {"output_type_id": {"required": ids}, "is_required": required, "value": value}
    ids = ids or ["NA"]
    lists = _split(draw, ids) if required and name == "quantile" else {"required": ids}
    return {"output_type_id": lists if required else _optional(ids), "value": value}


@st.composite
def hubs(draw):
    version = draw(st.sampled_from([3, 5]))
    step = draw(st.sampled_from(["week", "day", "month"]))
    round_column = draw(st.sampled_from(["reference_date", "origin_date", "issued"]))
    place = draw(st.sampled_from(["location", "region"]))
    end_column = draw(st.sampled_from(["target_end_date", "target_date"]))
    timing = draw(st.sampled_from([["horizon"], [end_column], ["horizon", end_column]]))
    ages = draw(st.sampled_from([None, ["all"], ["0-17", "18+"]]))
    hub = DrawnHub({}, step, place, end_column, [])
    # Only the listed end dates tell that a weekly round's date is not the end of a week.
    early = timedelta(
        draw(st.sampled_from([0, 5])) if (step, timing) == ("week", [end_column]) else 0
    )
    rounds = [str(hub.end(back) - early) for back in range(-draw(st.integers(0, 2)), 1)]
    is_named = len(rounds) == 1 and draw(st.booleans())
    hub.round_id = "round_1" if is_named else rounds[-1]
    names = ["inc flu", *draw(st.lists(st.sampled_from(["cum flu", "rsv", "covid"]), unique=True))]
    places = draw(st.sampled_from([["01"], ["01", "NA", "US"]]))
    strata = {place: places} | ({"age_group": ages} if ages else {})
    series = [dict(zip(strata, values, strict=True)) for values in product(*strata.values())]
    layouts = [["target"], ["measure", "disease"], *[[]] * (len(names) == 1)]
    key_columns = draw(st.sampled_from(layouts))
    whole = [round_column, *key_columns, *strata]
    tasks = []
    for name in names:
        horizons = sorted(draw(st.sets(st.integers(0, 6), min_size=1, max_size=3)))
        parts = {"target": name, "measure": name[:3], "disease": name.split()[-1]}
        keys = {column: parts[column] for column in key_columns}
        columns = {round_column: _optional(rounds)}
        columns |= {column: _split(draw, [key]) for column, key in keys.items()}
        columns |= {column: _split(draw, values) for column, values in strata.items()}
        if "horizon" in timing:
            columns["horizon"] = _split(draw, horizons)
        if end_column in timing:
            back = range(1 - len(rounds), 1) if "horizon" in timing else [0]
            ends = sorted({hub.end(h + b) for h in horizons for b in back})
            if timing == [end_column] and step == "month" and draw(st.booleans()):
                ends = [end - timedelta(end.day - 1) for end in ends]
            columns[end_column] = _optional(list(map(str, ends)))
        kinds = ["quantile", "cdf", "pmf", "sample", "mean", "median"]
        chosen = draw(st.lists(st.sampled_from(kinds), min_size=1, max_size=3, unique=True))
        compounds = [whole, whole[: -len(strata)], whole + timing]
        outputs = {kind: _output(draw, kind, version, compounds) for kind in chosen}
        about = {
            "target_id": name,
            "target_name": name,
            "target_units": "count",
            "target_keys": keys or None,
            "target_type": "discrete",
            "is_step_ahead": True,
            "time_unit": step,
        }
        tasks.append({"task_ids": columns, "output_type": outputs, "target_metadata": [about]})
        has_data = name in ("inc flu", "rsv")
        hub.targets.append(DrawnTarget(name, keys, horizons, outputs, series, has_data))
    closes = draw(st.sampled_from([-1, 0, 3, 100]))
    window = {"relative_to": round_column, "start": -6, "end": closes}
    if draw(st.booleans()):
        window = {"start": "2024-01-01", "end": str(ROUND + timedelta(closes))}
    entry = {"round_id_from_variable": not is_named, "model_tasks": tasks}
    entry |= {"round_id": hub.round_id if is_named else round_column, "submissions_due": window}
    hub.document = {"rounds": [entry]}
    if len(timing) == 2 and version > 3 and draw(st.booleans()):
        hub.document["derived_task_ids"] = [end_column]
    return hub
