"""Like warnings share a line."""

from epiblend_ensemble import score
from support.hubs import SATURDAYS, rows


def test_a_long_history_gives_one_line_for_each_kind_of_finding(hub, caplog):
    hub.observe([(day, "06", 10) for day in SATURDAYS])
    for day in SATURDAYS[1:6]:
        hub.submit("a-a", rows([-1, 2, 3], round_id=day), day)
    for year in range(2001, 2021):
        hub.submit("a-a", rows([1, 2, 3]), f"{year}-01-01")
    assert score(hub, "cases").n.tolist() == [5]
    misnamed, out_of_bounds = (line for line in caplog.messages if "This holds" in line)
    assert "2001-01-01-a-a.csv is not read" in misnamed
    assert "20 files: also 2002-01-01-a-a.csv, 2003-01-01-a-a.csv and 17 more" in misnamed
    assert "It is kept. This holds for 5 files" in out_of_bounds
    assert caplog.text.count("is not read") == caplog.text.count("It is kept") == 1


def test_a_single_finding_is_said_as_it_is(hub, caplog):
    hub.observe([(day, "06", 10) for day in SATURDAYS])
    hub.submit("a-a", rows([-1, 2, 3]))
    score(hub, "cases")
    assert sum(line.endswith("It is kept.") for line in caplog.messages) == 1
