import pytest

from epiblend.hub import validate
from support.hubs import (
    LEVELS,
    ROUND,
    TestHub,
    model_task,
    optional,
    output,
)
from support.validation import Q, only_problem, typed


@pytest.mark.parametrize(
    ("path", "check"),
    [
        (f"a-b/{ROUND}-a-b.xlsx", "file_format"),
        (f"a-b/{ROUND}_forecast.csv", "file_name"),
        (f"c-d/{ROUND}-a-b.csv", "file_folder"),
        (f"a-b/{ROUND}/{ROUND}-a-b.csv", "file_folder"),
        ("a-b/2024-12-01-a-b.csv", "round"),
    ],
)
def test_names_and_places(hub, path, check):
    file = hub.submit("a-b", Q)
    hub.write(f"model-output/{path}", file.read_text())
    file.unlink()
    assert only_problem(hub).check == check


def test_a_readme_is_ignored_and_a_second_format_is_not(hub):
    file = hub.submit("a-b", Q)
    hub.write("model-output/README.md", "Hello")
    assert validate(hub).ok
    hub.submit("a-b", typed(Q), suffix="parquet")
    assert only_problem(hub, file).check == "file_count"


def test_a_round_with_a_name(tmp_path):
    task = model_task("cases", {"quantile": output(LEVELS)}, reference_date=optional([ROUND]))
    hub = TestHub(tmp_path, [task], round_id_from_variable=False, round_id="round_1")
    hub.submit("a-b", Q, "round_1")
    assert validate(hub).ok
