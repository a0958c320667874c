from support.hubs import (
    LEVELS,
    TestHub,
    model_task,
    output,
    rows,
)
from support.validation import warned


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
