import pytest

from epiblend.hub import open_hub, validate
from support.hubs import (
    LEVELS,
    ROUND,
    TestHub,
    model_task,
    output,
    rows,
    sampled,
    samples,
)
from support.validation import Q, only_problem, typed


@pytest.mark.parametrize(
    "types", [{"horizon": float}, {"value": str}, {"value": int}, {"output_type_id": float}]
)
def test_the_types_in_a_parquet_file(hub, types):
    hub.submit("a-b", typed(Q), suffix="gz.parquet")
    assert validate(hub).ok
    hub.submit("a-b", typed(Q).astype(types), suffix="gz.parquet")
    assert only_problem(hub).check == "column_type"
    assert open_hub(hub).read(ROUND).blocks[0].values.tolist() == [[[1, 2, 3]]]


def test_a_hub_of_integers_reads_and_writes_them_as_such(tmp_path):
    hub = TestHub(tmp_path, [model_task("cases", {"quantile": output(LEVELS, type="integer")})])
    file = hub.submit("a-b", rows([1, "2.0", 3]))
    assert (only_problem(hub).check, only_problem(hub).rows) == ("column_type", (3,))
    opened = open_hub(hub)
    file.with_suffix(".parquet").write_bytes(opened.encode(opened.read(ROUND), "parquet"))
    file.unlink()
    assert validate(hub).ok


def test_sample_ids_must_read_as_the_columns_type(tmp_path):
    hub = TestHub(tmp_path, [model_task("cases", {"sample": samples(type="integer")})])
    hub.submit("a-b", sampled([1, 2], ["1", "b"]))
    assert (only_problem(hub).check, only_problem(hub).rows) == ("column_type", (3,))
