"""`epiblend template`."""

import pandas as pd
import pytest

from epiblend.hub import template, validate
from support.cli import epiblend
from support.hubs import LEVELS, ROUND, TestHub, model_task, output, read_submission, samples


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_filled_template_is_valid(hub, suffix):
    file = hub.submit("a-b", [], suffix=suffix)
    file.unlink()
    frame = template(hub, ROUND, output_types=["quantile", "mean", "pmf"], out=file)
    assert len(frame) == 5 * 3 * (3 + 1 + 3) + 3 * 3
    assert (frame.value.isna().all(), str(frame.horizon.dtype)) == (True, "Int64")
    assert [problem.check for problem in validate(hub).problems] == ["value_missing"]
    if suffix == "csv":
        file.write_text(file.read_text().replace(",NA\n", f",{1 / 3}\n"))
    else:
        filled = pd.read_parquet(file, dtype_backend="pyarrow").assign(value=1 / 3)
        filled.to_parquet(file)
    assert validate(hub).ok


def test_required_rows_with_the_derived_column_null(tmp_path):
    columns = {
        "horizon": {"required": [0, 1], "optional": [2]},
        "location": {"required": ["06"], "optional": ["36"]},
    }
    task = model_task("cases", {"quantile": output(LEVELS[:1], True), "mean": output()}, **columns)
    task["task_ids"]["target"] = {"required": ["cases"], "optional": None}
    tasks = [task, model_task("deaths", {"mean": output(required=True)})]
    hub = TestHub(tmp_path, tasks, derived_task_ids=["target_end_date"])
    ran = epiblend("template", hub, "--round", ROUND, "--required-only").ok()
    assert ran.out.splitlines()[1:] == [f"{ROUND},cases,{h},NA,06,quantile,0.25,NA" for h in (0, 1)]


@pytest.mark.parametrize(("kind", "prefix"), [("integer", ""), ("character", "s")])
def test_samples_get_one_id_per_unit_across_model_tasks(tmp_path, kind, prefix):
    tasks = [model_task(name, {"sample": samples(1, type=kind)}) for name in ("cases", "deaths")]
    frame = template(TestHub(tmp_path, tasks), ROUND)
    ids = frame.drop_duplicates(["target", "location", "output_type_id"]).output_type_id
    assert ids.astype(str).tolist() == [f"{prefix}{number}" for number in range(1, 7)]


def test_refusals_and_an_empty_template(hub, tmp_path):
    command = "template", hub, "--round", ROUND
    epiblend(*command, "--target", "case").refused("Did you mean 'cases'")
    kept = hub.write("ours.csv", "forecasts")
    epiblend(*command, "--out", kept).refused("exists")
    assert "empty" in epiblend(*command, "--required-only", "--out", tmp_path / "t.csv").ok().err
    assert read_submission(tmp_path / "t.csv").empty
