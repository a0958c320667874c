import json

import pandas as pd

from epiblend.hub import validate
from support.cli import epiblend
from support.hubs import (
    COLUMNS,
    ROUND,
    pmf,
    rows,
)
from support.validation import Q, changed, only_problem, typed


def test_the_horizon_shift_can_be_stated(hub):
    hub.submit("a-b", changed(Q, "target_end_date", "2024-11-23"))
    assert only_problem(hub).check == "end_date"
    epiblend("validate", hub, "--horizon-shift", -7).ok()


def test_the_columns_of_an_s3_copy_pass_only_in_such_a_copy(hub):
    copy = hub.submit("a-b", typed(Q).assign(round_id=ROUND, model_id="a-b"), suffix="parquet")
    assert only_problem(hub).check == "columns"
    sent = pd.DataFrame(rows([3, 2, 4]), columns=COLUMNS).to_csv(index=False)
    raw = hub.write(f"raw/model-output/a-b/{ROUND}-a-b.csv", sent)
    assert validate(hub, [copy]).ok
    assert (only_problem(hub).file, only_problem(hub).check) == (str(raw), "value_order")


def test_files_outside_the_hub(hub, tmp_path):
    file = hub.submit("a-b", Q).rename(tmp_path / f"{ROUND}-a-b.csv")
    about = (hub.path / "model-metadata/a-b.yml").rename(tmp_path / "a-b.yml")
    assert only_problem(hub, file).check == "metadata_missing"
    epiblend("validate", hub, file, about).ok()


def test_all_problems_come_in_one_pass_and_as_json(hub):
    hub.submit("a-b", rows([-1, 3, 2]) + rows([1, 2, 3], location="6") + pmf([0.5, 0.5, 0.5]))
    hub.submit("c-d", Q[:1])
    ran = epiblend("validate", hub, "--format", "json")
    found = json.loads(ran.out)
    assert (ran.status, found["ok"], found["version"]) == (1, False, 1)
    checks = [problem["check"] for problem in found["problems"]]
    assert checks == ["value_bounds", "value_order", "task_value", "pmf_total", "required"]
