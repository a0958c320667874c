import pytest

from epiblend.hub import open_hub
from support.hubs import (
    ROUND,
    TestHub,
    model_task,
    optional,
    sampled,
    samples,
)
from support.validation import Q, changed, only_problem, warned


@pytest.mark.parametrize(
    ("table", "check"),
    [
        (sampled([1, 2], ["a", "b"]) + sampled([1, 2], ["a", "c"], location="36"), "sample_id"),
        (sampled([1, 2], ["a", "b"]) + sampled([1, 2], ["c", "d"], horizon=1), "sample_compound"),
        (sampled([1, 2]) + sampled([1, 2, 3], "abc", target="deaths"), "sample_count"),
        (sampled([1, 2], ["a", "b"]) + sampled([1, 2], ["a", "b"], target="deaths"), "sample_id"),
        (sampled([1, 2]) + sampled([1, 2, 3], location="36"), "sample_count"),
        (sampled([1, 2, 3], "abc") + sampled([1, 2], "ab", horizon=1), "sample_coverage"),
        (
            sampled([1, 2]) + sampled([1, 2], horizon=1) + sampled([1, 2], location="36"),
            "sample_coverage",
        ),
    ],
)
def test_the_structure_of_samples(tmp_path, table, check):
    hub = TestHub(
        tmp_path, [model_task(name, {"sample": samples()}) for name in ("cases", "deaths")]
    )
    hub.submit("a-b", table)
    assert only_problem(hub).check == check


def test_coarser_samples_pass_with_a_warning(hub):
    quantiles = Q + changed(Q, "location", "36")
    hub.submit("a-b", quantiles + sampled([1, 2], "ab") + sampled([1, 2], "ab", "36"))
    assert warned(hub) == ["sample_compound"]


def test_samples_that_span_targets_are_written_so(tmp_path):
    outputs = {"sample": samples(compound_taskid_set=["reference_date", "location"])}
    task = model_task("cases", outputs)
    task["task_ids"]["target"] = optional(["cases", "deaths"])
    task["target_metadata"] += model_task("deaths", outputs)["target_metadata"]
    hub = TestHub(tmp_path, [task])
    parts = [(target, place) for target in ("cases", "deaths") for place in ("06", "36")]
    file = hub.submit("a-b", [r for t, p in parts for r in sampled([1, 2], None, p, target=t)])
    opened = open_hub(hub)
    file.write_bytes(opened.encode(opened.read(ROUND)))
    assert warned(hub) == []
