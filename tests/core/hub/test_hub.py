"""Hubs and files that are laid out unlike FluSight's read as the same forecasts."""

import json

import pandas as pd
import pytest

from epiblend import InputError
from epiblend.hub import open_hub, validate
from epiblend.tables import read_document
from support.hubs import COLUMNS, ROUND, TestHub, model_task, optional, rows, sampled, samples

Q = rows([1, 2, 3])


def values(hub):
    [block] = open_hub(hub).read(ROUND).blocks
    return block.values.tolist()


def test_comments_in_json():
    text = b'{"a": "http://b /* c */", // "d"\n /* e\n */ "f": "\\"//"}'
    assert read_document(text, "a.json") == {"a": "http://b /* c */", "f": '"//'}
    with pytest.raises(InputError, match="line 3, column 5"):
        read_document(b"/* a\nb */ {\n    oops}", "a.json")
    with pytest.raises(InputError, match="not valid JSON"):
        read_document(b"{} /* never closed", "a.json")


def test_target_keys_as_lists_of_one(hub):
    config = hub.path / "hub-config/tasks.json"
    config.write_text(config.read_text().replace('{"target": "cases"}', '{"target": ["cases"]}'))
    hub.submit("a-b", Q)
    assert values(hub) == [[[1, 2, 3]]]


def test_a_nested_output_folder(hub):
    hub.submit("a-b", Q)
    (hub.path / "data").mkdir()
    (hub.path / "model-output").rename(hub.path / "data/our output")
    hub.write("hub-config/admin.json", json.dumps({"model_output_dir": "./data/our output/"}))
    assert values(hub) == [[[1, 2, 3]]]
    hub.write("hub-config/admin.json", json.dumps({"model_output_dir": "../elsewhere"}))
    with pytest.raises(InputError, match="no folder within the hub"):
        values(hub)


def test_a_compressed_copy_with_the_columns_that_s3_adds(hub):
    frame = pd.DataFrame(Q, columns=COLUMNS).assign(round_id=ROUND, model_id="a-b")
    hub.submit("a-b", frame, suffix="gz.parquet")
    assert values(hub) == [[[1, 2, 3]]]
    hub.submit("a-b", frame.assign(model_id="c-d"), suffix="gz.parquet")
    with pytest.raises(InputError, match="model_id is 'c-d'"):
        values(hub)


def test_coarser_samples_keep_their_paths(hub):
    hub.submit("a-b", sampled([1, 2], ["x", "y"]) + sampled([20, 10], ["y", "x"], location="36"))
    assert values(hub) == [[[1, 2], [10, 20]]]


def test_a_derived_column_follows_the_compound_set(tmp_path):
    outputs = {"sample": samples(compound_taskid_set=["location", "horizon"])}
    hub = TestHub(tmp_path, [model_task("cases", outputs)], derived_task_ids=["target_end_date"])
    hub.submit("a-b", sampled([1, 2], ["a", "b"]) + sampled([3, 4], ["c", "d"], horizon=1))
    [block] = open_hub(hub).read(ROUND).blocks
    assert (block.units.tolist(), block.steps.tolist()) == ([0, 1], [0, 0])


@pytest.fixture
def scenario_hub(tmp_path):
    """One submission, split into folders, with loose types and its paths in two columns."""
    columns = {"origin_date": optional([ROUND]), "scenario_id": optional("AB")}
    columns |= {"reference_date": None, "target_end_date": None}
    outputs = {"sample": samples(compound_taskid_set=["origin_date", "location"])}
    tasks = [model_task(name, outputs, **columns) for name in ("inc hosp", "inc death")]
    hub = TestHub(tmp_path, tasks, "origin_date")
    hub.write("model-metadata/a-b.yml", "team_abbr: a\nmodel_abbr: b\n")
    paths = {"scenario_id": [*"AABB"], "run_grouping": [1.0, 2, 2, 1], "stochastic_run": 1}
    frame = pd.DataFrame(paths).assign(
        horizon=1.0, location="06", output_type="sample", output_type_id=None
    )
    for target, scale in (("inc%20hosp", 10), ("inc death", 1)):
        file = hub.write(f"model-output/a-b/{ROUND}/{target}/{ROUND}-a-b0.gz.parquet", "")
        frame.assign(value=[scale * value for value in (1, 2, 4, 3)]).to_parquet(file)
    return hub


def test_a_scenario_hubs_split_submission(scenario_hub):
    forecast = open_hub(scenario_hub).read(ROUND)
    assert {block.target.name: block.values.tolist() for block in forecast.blocks} == {
        "inc hosp": [[[10, 20], [30, 40]]],
        "inc death": [[[1, 2], [3, 4]]],
    }
    assert len(forecast.hashes) == 2


def test_a_split_submission_is_validated_whole(scenario_hub):
    [part, _] = scenario_hub.path.glob("model-output/a-b/*/*/*.parquet")
    for outcome in (validate(scenario_hub), validate(scenario_hub, [part])):
        assert outcome.ok, str(outcome)
        assert {warning.check for warning in outcome.warnings} == {"column_type"}
    pd.read_parquet(part).assign(run_grouping=[1, 2, 3, 4]).to_parquet(part)
    assert [problem.check for problem in validate(scenario_hub).problems] == ["sample_compound"]


def test_real_scenario_paths_stay_paired_across_scenarios(data):
    hub = open_hub(data / "hubs/scenario-round")
    [file] = [file for file in hub.submissions("2025-08-10") if file.model_id == "OHT_JHU-gpop"]
    [block] = hub.read("2025-08-10", [file], targets=["inc hosp"]).blocks
    sent = pd.read_parquet(file.origin).query("target == 'inc hosp'")
    paths = sent.pivot(index="run_grouping", columns=["scenario_id", "horizon"], values="value")
    tasks = zip(block.tasks["scenario_id"].tolist(), block.tasks["horizon"].map(int), strict=True)
    assert sorted(block.values[0].T.tolist()) == sorted(paths[list(tasks)].to_numpy().tolist())
