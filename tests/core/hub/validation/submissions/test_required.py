import pytest

from epiblend.hub import validate
from support.hubs import (
    LEVELS,
    TestHub,
    model_task,
    optional,
    output,
    rows,
)
from support.validation import Q, changed, only_problem, warned


def test_each_optional_value_comes_with_the_required_ones(tmp_path):
    horizons = {"required": [0, 1], "optional": [2]}
    hub = TestHub(
        tmp_path, [model_task("cases", {"quantile": output(LEVELS, True)}, horizon=horizons)]
    )
    whole = Q + rows([1, 2, 3], horizon=1)
    hub.submit("a-b", whole)
    assert validate(hub).ok
    hub.submit("a-b", whole + rows([1, 2, 3], location="36"))
    assert only_problem(hub).cause.endswith(
        "quantile rows for target cases, horizon 1, location 36"
    )


def test_the_schemas_before_v4(tmp_path):
    outputs = {
        "quantile": {
            "output_type_id": {"required": [0.5], "optional": [0.25, 0.75]},
            "value": {"type": "double"},
        },
        "mean": {
            "output_type_id": {"required": None, "optional": ["NA"]},
            "value": {"type": "double"},
        },
    }
    hub = TestHub(tmp_path, [model_task("cases", outputs)])
    hub.submit("a-b", Q[1:] + rows([2], ["NA"], "mean"))
    assert validate(hub).ok
    hub.submit("a-b", rows([2], ["NA"], "mean"))
    assert only_problem(hub).check == "required"


def lacking(hub, table):
    hub.submit("a-b", table)
    return [problem.cause.partition(": ")[2] for problem in validate(hub).problems]


PLACES = {"location": {"required": ["06"], "optional": ["36"]}}
MEAN = rows([2], [None], "mean")


def test_from_v4_each_output_type_is_checked_by_itself(tmp_path):
    outputs = {"quantile": output(LEVELS, True), "mean": output()}
    hub = TestHub(tmp_path, [model_task("cases", outputs, **PLACES)])
    elsewhere = changed(MEAN, "location", "36")
    assert lacking(hub, Q + elsewhere) == ["mean rows for target cases, horizon 0, location 06"]
    assert lacking(hub, Q + elsewhere + MEAN) == []
    assert warned(hub) == ["required"]


def test_up_to_v3_an_optional_type_may_cover_some_tasks_only(tmp_path):
    outputs = {
        "quantile": {"output_type_id": {"required": [0.5], "optional": [0.25, 0.75]}},
        "mean": {"output_type_id": optional(["NA"])},
    }
    hub = TestHub(tmp_path, [model_task("cases", outputs, **PLACES)])
    median, mean = (changed(table, "location", "36") for table in (Q[1:2], MEAN))
    assert lacking(hub, Q + median + mean) == []
    assert lacking(hub, Q + mean) == ["quantile rows for target cases, horizon 0, location 36"]
    assert lacking(hub, Q[1:2] + changed(Q[:2], "location", "36")) == [
        "quantile 0.25 rows for target cases, horizon 0, location 06"
    ]


@pytest.mark.parametrize(("others", "missed"), [(None, 1), (["36"], 0)])
def test_an_absent_model_task_is_missed_only_if_all_its_columns_are_required(
    tmp_path, others, missed
):
    place = {"required": None if others else ["06"], "optional": others}
    peak = model_task("peak", {"quantile": output(LEVELS, True)}, False, location=place)
    peak["task_ids"]["target"] = {"required": ["peak"], "optional": None}
    hub = TestHub(tmp_path, [model_task("cases", {"quantile": output(LEVELS)}), peak])
    assert len(lacking(hub, Q)) == missed
