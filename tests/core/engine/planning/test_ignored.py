"""--ignore."""

import numpy as np
import pandas as pd
import pytest

from epiblend import InputError
from epiblend_ensemble import backtest, forecast
from support.hubs import weekly_table

LAST = ["2024-12-28", "2025-01-04"]
QUICK = {"models": ["trend", "baseline"], "jobs": 0}


def by_age():
    return pd.concat(
        [weekly_table().assign(age=age) for age in ("young", "old")], ignore_index=True
    )


@pytest.mark.parametrize(
    ("listed", "wrong"),
    [
        ({"location": "north", "date": "2025-01-01"}, "location == 'north' and date == @LAST[1]"),
        ({"location": "NORTH", "start": "2024-12-25"}, "location == 'north' and date in @LAST"),
        ({"from": LAST[0], "to": LAST[0], "target": "cases"}, "date == @LAST[0]"),
        ({"date": LAST[1], "age": "Old", "reason": "outage"}, "age == 'old' and date == @LAST[1]"),
    ],
)
def test_listed_reports_count_as_missing(listed, wrong, caplog):
    table = by_age()
    rows = table.query(wrong).index
    spoilt, blank = table.copy(), table.astype({"cases": float})
    spoilt.loc[rows, "cases"], blank.loc[rows, "cases"] = 9999, np.nan
    result = forecast(spoilt, "cases", by="age", ignore=pd.DataFrame([listed]), **QUICK)
    assert "matches" not in caplog.text
    assert "no groups" not in caplog.text
    expected = forecast(blank, "cases", by="age", **QUICK)
    pd.testing.assert_frame_equal(result.forecasts, expected.forecasts)
    assert len(result.runs[0]["options"]["ignored"]) == 1


@pytest.mark.parametrize(
    "idle", [{"location": "east"}, {"date": "2026-01-03"}, {"target": "deaths"}, {"age": "middle"}]
)
def test_a_row_that_matches_nothing_gets_a_warning(idle, tmp_path, caplog):
    row = {"location": "north", "date": LAST[0], "target": "", "age": ""}
    pd.DataFrame([row, row | idle]).to_csv(tmp_path / "wrong.csv", index=False)
    forecast(by_age(), "cases", by="age", ignore=tmp_path / "wrong.csv", **QUICK)
    assert "wrong.csv, row 3: no report matches" in caplog.text


@pytest.mark.parametrize(
    ("listed", "cause"),
    [({"location": "north"}, "has no date"), ({"start": LAST[1], "end": LAST[0]}, "ends before")],
)
def test_a_faulty_row_is_refused(listed, cause):
    with pytest.raises(InputError, match=cause):
        forecast(weekly_table(), ignore=pd.DataFrame([listed]), **QUICK)


def test_the_picture_marks_them():
    listed = pd.DataFrame([{"location": "north", "date": LAST[0], "age": "old"}])
    result = forecast(by_age(), "cases", by="age", ignore=listed, **QUICK)
    for series, dates in (("north|old", [(LAST[0],)]), ("north|young", [])):
        traces = result.plot(location=series).data
        assert [trace.x for trace in traces if trace.name == "Taken for missing"] == dates


def test_they_remain_outcomes_and_a_sum_with_them_is_missing():
    listed = pd.DataFrame([{"location": "north", "date": LAST[0]}])
    rounds = {"start": LAST[0], "end": LAST[0], "horizons": 0}
    assert (backtest(weekly_table(), ignore=listed, **rounds, **QUICK).leaderboard.n == 2).all()
    table = weekly_table().assign(cases=100)
    listed = listed.assign(date=LAST[1])
    rows = forecast(table, ignore=listed, total=True, models=["baseline"], jobs=0).forecasts
    assert (rows.query("location == 'total'").value == 200).all()
