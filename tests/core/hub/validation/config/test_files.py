"""The rules for `hub-config/`, each with a planted fault."""

import functools
import http.server
import json
import threading

import pytest

from epiblend.hub import validate
from support.cli import epiblend
from support.hubs import ROUND, TestHub, model_task, optional, output, rows, samples

UNIT = {"date_col": "target_end_date", "observable_unit": ["location"]}


def edit(hub, name, **fields):
    file = hub.path / f"hub-config/{name}.json"
    file.write_text(json.dumps((json.loads(file.read_text()) if file.exists() else {}) | fields))
    return file


def checks(hub, *files, **options):
    return [problem.check for problem in validate(hub, files or ["hub-config"], **options).problems]


def task(outputs=None, **task_ids):
    return model_task("cases", outputs or {"mean": output()}, **task_ids)


@pytest.mark.parametrize(
    ("tasks", "fields", "check"),
    [
        ([task(horizon={"required": [1], "optional": [1]})], {}, "config_value"),
        ([task(), task(reference_date=optional([ROUND]))], {}, "config_round_column"),
        ([task(age=optional(None))], {}, "config_column"),
        ([task(model_id=optional(["a"]))], {}, "config_column"),
        ([task({"sample": samples(5, 4)})], {}, "config_samples"),
        ([task({"sample": samples(compound_taskid_set=["age"])})], {}, "config_samples"),
        ([task()], {"derived_task_ids": ["age"]}, "config_derived"),
        ([task()], {"round_id_from_variable": False, "round_id": "a-1"}, "config_round_id"),
        ([task()], {"round_id": "absent"}, "config_json"),
    ],
)
def test_faulty_tasks(tmp_path, tasks, fields, check):
    assert checks(TestHub(tmp_path, tasks, **fields)) == [check]


@pytest.mark.parametrize(
    ("name", "fields", "check"),
    [
        ("target-data", UNIT, None),
        ("target-data", UNIT | {"date_col": "date"}, None),
        ("target-data", UNIT | {"date_col": "horizon"}, "config_target_data"),
        ("target-data", UNIT | {"oracle-output": {"observable_unit": ["x"]}}, "config_target_data"),
        (
            "target-data",
            UNIT | {"time-series": {"non_task_id_schema": {"as_of": "Date"}}},
            "config_target_data",
        ),
        ("target-data", UNIT | {"versioned": "yes"}, "config_json"),
        ("admin", {"model_output_dir": "/data"}, "config_json"),
        ("model-metadata-schema", {"properties": {"team_abbr": {}}}, "config_metadata_schema"),
        ("model-metadata-schema", {"type": "thing"}, "config_metadata_schema"),
    ],
)
def test_the_other_files(hub, name, fields, check):
    edit(hub, name, **fields)
    assert checks(hub) == ([check] if check else [])


def test_a_key_twice_fails_even_with_one_value(hub):
    hub.write("hub-config/admin.json", '{"name": "a", /* again */ "name": "a"}')
    assert checks(hub) == ["config_json"]


def test_the_config_is_checked_before_any_submission(hub):
    file = hub.submit("a-b", rows([1, 2, 3]))
    edit(hub, "tasks", schema_version="schemas/v5.0.0/tasks-schema.json")
    edit(hub, "admin", schema_version="schemas/v4.0.0/admin-schema.json")
    assert checks(hub, file) == ["config_version"]
    hub.write("hub-config/tasks.json", "{")
    ran = epiblend("validate", hub)
    assert (ran.status, "Not checked: all other files" in ran.out) == (1, True)


@pytest.fixture
def schemas(hub, tmp_path):
    folder = tmp_path / "schemas/v5.0.0"
    folder.mkdir(parents=True)
    for name, needed in (("tasks", "rounds"), ("admin", "maintainer")):
        (folder / f"{name}-schema.json").write_text(json.dumps({"required": [needed]}))
        edit(hub, name, schema_version=f"schemas/v5.0.0/{name}-schema.json")
    return folder.parent


def test_schemas_are_applied_only_when_named(hub, schemas):
    assert "Not checked: the config against" in epiblend("validate", hub).ok().out
    outcome = validate(hub, schemas=schemas)
    assert [problem.cause for problem in outcome.problems] == [
        "'maintainer' is a required property"
    ]
    assert outcome.not_checked == []
    assert checks(hub, "hub-config/tasks.json", schemas=schemas) == []
    epiblend("validate", hub, "--schemas", schemas / "absent").refused("absent")


def test_schemas_at_an_address(hub, schemas, tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBLEND_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=schemas)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        found = checks(hub, schemas=f"http://127.0.0.1:{server.server_port}/")
        server.shutdown()
    assert found == ["config_schema"]
