"""Line lists."""

from datetime import date

from support.tables import assert_values

CASES = (
    "id,country,onset,entered",
    "1,a,2024-05-01,2024-05-02",
    "2,a,2024-05-01,2024-05-06",
    "3,b,2024-05-04,2024-05-06",
    "4,b,,2024-05-06",
)


def test_a_line_list_is_counted(read, caplog):
    signal = read(*CASES, line_list=True, date_column="onset")["cases"]
    assert_values(signal, {"a": [2, 0, 0, 0], "b": [0, 0, 0, 1]})
    assert "row 5: a case without 'onset' is not counted (1 of 4)" in caplog.text
    assert_values(signal.as_of(date(2024, 5, 3)), {"a": [2]})


def test_a_line_list_has_versions_by_the_day_of_entry(read):
    signal = read(*CASES, line_list=True, version_column="entered")["cases"]
    assert_values(signal.as_of(date(2024, 5, 5)), {"a": [1]})
    assert_values(signal.as_of(date(2024, 5, 6)), {"a": [2, 0, 0, 0], "b": [0, 0, 0, 1]})
