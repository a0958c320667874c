from support.hubs import (
    TestHub,
    rows,
)
from support.validation import Q, only_problem


def test_the_window_is_checked_on_request(hub):
    hub.submit("a-b", Q)
    assert "2024-11-24 to 2024-11-27" in only_problem(hub, check_window=True).cause


def test_the_window_may_go_by_another_date_in_the_file(tmp_path):
    due = {"relative_to": "target_end_date", "start": -1, "end": 1}
    hub = TestHub(tmp_path, submissions_due=due)
    hub.submit("a-b", rows([1, 2, 3], horizon=2))
    assert "2024-12-13 to 2024-12-15" in only_problem(hub, check_window=True).cause
