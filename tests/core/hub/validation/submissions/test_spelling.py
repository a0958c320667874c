from epiblend.hub import open_hub
from support.hubs import (
    ROUND,
    rows,
)
from support.validation import only_problem


def test_ids_that_validate_refuses_are_still_read(hub):
    hub.submit("a-b", rows([1, 2, 3], ids=["0.250", "0.5000000000000002", "7.5e-1"]))
    assert only_problem(hub).rows == (2, 3, 4)
    assert open_hub(hub).read(ROUND).blocks[0].values.tolist() == [[[1, 2, 3]]]
