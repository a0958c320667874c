import pytest

from epiblend.hub import validate
from support.hubs import (
    LEVELS,
    ROUND,
    TestHub,
    model_task,
    output,
    pmf,
    rows,
    sampled,
)
from support.validation import PEAK, Q, changed, only_problem, warned


@pytest.mark.parametrize(
    "table",
    [
        Q + PEAK + pmf([0.2, 0.3, 0.5]),
        rows([4, 4, 4]),
        Q[::-1],
        rows([1, 2, 3], location="NA"),
        Q + sampled([1, 2], ids=["a", "longer than max_length"]),
        Q + rows([2], [None], "median") + rows([2], ["NA"], "mean"),
        Q + sampled([1, 2], ids=["1", "01"]),
    ],
)
def test_valid_tables(hub, table):
    hub.submit("a-b", table)
    assert validate(hub).problems == []


@pytest.mark.parametrize(
    ("table", "check", "at", "says"),
    [
        (changed(Q, "location", "6"), "task_value", (2, 3, 4), "Write '06'"),
        (changed(Q, "location", "06 "), "task_value", (2, 3, 4), "Write '06', exactly"),
        (Q + changed(Q, "horizon", "-"), "task_value", (5, 6, 7), "'-'"),
        (changed(Q, "horizon", 1.5), "task_value", (2, 3, 4), "'1.5'"),
        (changed(Q, "target_end_date", "11/30/2024"), "task_value", (2, 3, 4), "YYYY-MM-DD"),
        (changed(Q, "reference_date", "2024-12-07"), "round_id", (2, 3, 4), ROUND),
        (changed(PEAK, "horizon", 1), "task", (2, 3, 4), "horizon must be NA"),
        (changed(Q, "output_type", "pmf"), "output_type", (2, 3, 4), "quantile, median"),
        (PEAK + changed(PEAK[:1], "output_type_id", 0.3), "output_type_id", (5,), "'0.3'"),
        (Q + rows([2], [0.5], "median"), "output_type_id", (5,), "Write NA"),
        (Q + rows([0]), "duplicate", (2, 5), "values 1 and 0"),
        (changed(Q, "output_type_id", "0.250", slice(1)), "output_type_id", (2,), "Write 0.25:"),
        (changed(Q, "horizon", "0.0"), "task_value", (2, 3, 4), "Write 0:"),
        (rows([4, 8, 7]), "value_order", (3, 4), "8 at 0.5 to 7 at 0.75"),
        (rows([-1, 2, 3]), "value_bounds", (2,), "minimum of 0"),
        (rows([1, None, 3]), "value_missing", (3,), "missing"),
        (rows([1, 2, "inf"]), "value_missing", (4,), "infinite"),
        (rows([1, "2,5", 3]), "value_missing", (3,), "'2,5' is not a number"),
        (Q[:2], "required", (2,), "lacks the quantile id 0.75"),
        (pmf([0.333] * 3), "pmf_total", (2, 3, 4), "total 0.999"),
        (pmf(["NaN"] * 3), "value_missing", (2, 3, 4), "missing"),
        (
            changed(Q, "target_end_date", "2024-12-07"),
            "end_date",
            (2, 3, 4),
            f"{ROUND} was expected",
        ),
        (Q + sampled([1]), "sample_count", (5,), "from 2 to 4"),
    ],
)
def test_faulty_tables(hub, table, check, at, says):
    hub.submit("a-b", table)
    problem = only_problem(hub)
    assert (problem.check, tuple(sorted(problem.rows))) == (check, at)
    assert says in str(problem)


def test_ten_bins_of_a_tenth_total_one(tmp_path):
    hub = TestHub(tmp_path, [model_task("trend", {"pmf": output(range(10))})])
    hub.submit("a-b", pmf([0.1] * 10, range(10)))
    assert validate(hub).ok


def test_cdf_values_follow_the_order_of_the_config(tmp_path):
    hub = TestHub(tmp_path, [model_task("cases", {"cdf": output(["w9", "w10"], maximum=1)})])
    hub.submit("a-b", rows([0.9, 0.2], ["w10", "w9"], "cdf"))
    assert validate(hub).ok
    hub.submit("a-b", rows([0.2, 0.9], ["w10", "w9"], "cdf"))
    assert only_problem(hub).check == "value_order"


def test_integers(tmp_path):
    hub = TestHub(tmp_path, [model_task("cases", {"quantile": output(LEVELS, type="integer")})])
    hub.submit("a-b", rows([1, 2.5, 3]))
    assert (only_problem(hub).check, only_problem(hub).rows) == ("value_type", (3,))


def test_a_derived_column_need_only_hold_listed_values(tmp_path):
    hub = TestHub(tmp_path, derived_task_ids=["target_end_date"])
    dated = changed(PEAK, "target_end_date", ROUND)
    hub.submit("a-b", dated)
    assert validate(hub).ok
    hub.submit("a-b", dated + PEAK)
    assert only_problem(hub).check == "duplicate"
    hub.submit("a-b", changed(PEAK, "target_end_date", "1999-01-02"))
    assert only_problem(hub).check == "task_value"


def test_unlikely_values_get_a_warning(tmp_path):
    outputs = {"quantile": output(LEVELS)}
    tasks = [model_task("cum cases", outputs), model_task("share", outputs, units="proportion")]
    hub = TestHub(tmp_path, tasks)
    first = rows([1, 2, 3], target="cum cases")
    hub.submit("a-b", first + rows([1, 2, 3], target="cum cases", horizon=2))
    assert warned(hub) == []
    hub.submit("a-b", first + rows([1, 1, 3], target="cum cases", horizon=2))
    assert warned(hub) == ["cumulative"]
    hub.submit("a-b", rows([0.5, 1, 3], target="share"))
    assert warned(hub) == ["proportion"]
