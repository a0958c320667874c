"""Strata, months, weeks in their forms, line lists and absent rows."""

import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from epiblend import InputError, Registry
from epiblend.builtin.table.source import TableSource
from epiblend.engine import Study
from epiblend_ensemble import forecast
from support.cli import epiblend

NAN = np.nan
WEEKS = [date(2024, 1, 6) + timedelta(weeks=week) for week in range(30)]
AGES = ["date,location,Age,cases"] + [
    f"{day},{place},{age},{size + week % 3}"
    for week, day in enumerate(WEEKS)
    for place in ("north", "south")
    for age, size in (("0-4", 10), ("65+", 90), ("total", 100))
]


@pytest.fixture
def write(tmp_path):
    def write(*lines, name="flu.csv"):
        (tmp_path / name).write_text("\n".join(lines), encoding="utf-8")
        return str(tmp_path / name)

    return write


@pytest.fixture
def read(write):
    return lambda *lines, **options: TableSource().with_options(**options).read(write(*lines))


def assert_values(signal, expected):
    found = dict(zip(signal.locations, signal.values.tolist(), strict=True))
    np.testing.assert_equal(found, expected)


def test_two_values_for_one_key_name_what_tells_them_apart(read):
    with pytest.raises(
        InputError, match=r"'Age' \(0-4, 65\+, total\).*--where Age=total.*--by Age"
    ):
        read(*AGES)


@pytest.mark.parametrize(
    ("where", "by", "first"),
    [
        (["age=TOTAL"], [], {"north": 100, "south": 100}),
        (["age=0-4", "age=65+", "location=north"], ["age"], {"north|0-4": 10, "north|65+": 90}),
        (["age!=total", "location!=north"], ["age"], {"south|0-4": 10, "south|65+": 90}),
    ],
)
def test_where_keeps_rows_and_by_keeps_groups_apart(read, where, by, first):
    signal = read(*AGES, where=where, by=by)["cases"]
    assert dict(zip(signal.locations, signal.values[:, 0], strict=True)) == first
    assert signal.groups == ("Age",) * len(by)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": ["age=totl"]}, "Did you mean 'total'"),
        ({"where": ["age"]}, "Write COLUMN=VALUE"),
        ({"where": ["sex=f"]}, "no column 'sex'"),
        ({"by": ["date"]}, "Leave it out of --by"),
        ({"by": ["age"], "where": ["age=total"]}, "only one group"),
    ],
)
def test_strata_that_cannot_be_had(write, options, cause):
    with pytest.raises(InputError, match=cause):
        Study(write(*AGES), "cases", Registry(kinds=["source"]), source_options=options)


def test_spellings_of_one_group_are_one_group(read, caplog):
    rows = [f"{WEEKS[1]},Total.,2", f"{WEEKS[0]},total,1", f"{WEEKS[0]},,5"]
    signal = read("date,age,cases", *rows, by="age")["cases"]
    assert_values(signal, {"all|total": [1, 2], "all|unknown": [5, NAN]})
    assert "the group 'Total.' is read as 'total'" in caplog.text
    assert_values(read("date,age,cases", *rows, where="age=total")["cases"], {"all": [1, 2]})


def test_groups_are_a_task_column_through_scores(write, tmp_path):
    out, source = tmp_path / "out", write(*AGES)
    run = [
        "forecast",
        source,
        "--model",
        "baseline",
        "--jobs",
        0,
        "--round",
        WEEKS[20],
        "--out",
        out,
    ]
    epiblend(*run, "--by", "age").ok()
    rows = pd.read_csv(next(out.glob("model-output/*-ensemble/*.csv")))
    medians = rows[(rows.output_type_id == 0.5) & (rows.horizon == 0) & (rows.location == "north")]
    assert dict(zip(medians.Age, medians.value, strict=True)) == {
        "0-4": 11,
        "65+": 91,
        "total": 101,
    }
    epiblend("validate", out).ok()
    scores = json.loads(epiblend("score", out, "--by", "Age", "--format", "json").ok().out)
    assert {row["Age"] for row in scores} == {"0-4", "65+", "total"}
    epiblend(*run, "--where", "age=total").refused("another --by")


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("when", "2023-12;2024-01;2024-02", {}),
        ("period", "202312;202401;202402", {}),
        ("month", "Dec-23;Jan-24;Feb-24", {}),
        ("date", "Dec 2023;January 2024;février 2024", {}),
        ("date", "12/2023;1/2024;02/2024", {}),
        ("time", "2023M12;2024M01;2024M02", {}),
        ("date", "2023-12-01;2024-01-01;2024-02-01", {"dated_by": "start"}),
        ("date", "2023-12-01/2023-12-31;2024-01-01/2024-01-31;2024-02-01/2024-02-29", {}),
        ("year,month", "2023,12;2024,1;2024,2", {}),
        ("Year,Month", "2023,December;2024,Jan;2024,Feb", {}),
        ("a,m", "2023,12;2024,1;2024,2", {"year_column": "a", "date_column": "m"}),
    ],
)
def test_months(read, header, cells, options):
    rows = [f"{cell},{count}" for count, cell in enumerate(cells.split(";"))]
    [signal] = read(f"{header},cases", *rows, **options).signals.values()
    assert signal.step == "month"
    assert signal.dates.astype(str).tolist() == ["2023-12-31", "2024-01-31", "2024-02-29"]
    assert_values(signal, {"all": [0, 1, 2]})


def test_months_across_the_columns(read):
    signal = read("district,2024-01,2024-02", "Bo,1,2", target="cases")["cases"]
    assert (signal.step, str(signal.dates[-1])) == ("month", "2024-02-29")


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("when", "2024-11-18/2024-11-24;2024-11-25/2024-12-01", {}),
        ("week", "18.11.2024 - 24.11.2024;25.11.2024 - 01.12.2024", {}),
        ("ISO_WEEKSTARTDATE", "2024-11-18;2024-11-25", {}),
        ("date", "2024-11-18;2024-11-25", {"dated_by": "start"}),
        ("week_start", "2024-W47;2024-W48", {}),
        ("a,s", "2024,47;2024,48", {"year_column": "a", "date_column": "s", "weeks": "iso"}),
    ],
)
def test_weeks(read, header, cells, options):
    signal = read(f"{header},cases", *(f"{c},1" for c in cells.split(";")), **options)["cases"]
    assert (signal.step, signal.dates.astype(str).tolist()) == (
        "week",
        ["2024-11-24", "2024-12-01"],
    )


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("period,n;202401,1;202402,1", r"a month or a week.*table\.step"),
        ("period,n;2024-12,1;2024-13,1", r"row 3.*no month 13.*table\.step=week"),
        ("date,n;2024-01,1;2024-02,1;2024-03-09,1", "row 4.*mixes months"),
        ("date,n;2024-01-01/2024-01-14,1", "a week of 7 days"),
        ("rok,week,n;2024,47,1", r"table\.year_column"),
    ],
)
def test_periods_that_are_open_to_doubt(read, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(*lines.split(";"))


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


def test_absent_rows_are_zero_from_a_places_first_row_and_empty_cells_are_not(read):
    rows = [f"{WEEKS[0]},a,3", f"{WEEKS[1]},b,2", f"{WEEKS[3]},a,", f"{WEEKS[4]},a,1"]
    signal = read("date,location,cases", *rows, absent="zero")["cases"]
    assert_values(signal, {"a": [3, 0, 0, NAN, 1], "b": [NAN, 2, 0, 0, 0]})


def test_a_column_or_signal_that_nobody_asked_for_stops_nothing(read, caplog):
    rows = [f"{WEEKS[0]},1,5,0.5,100", f"{WEEKS[1]},2,All,7,unknown"]
    found = read("date,cases,area_no,prop,population", *rows, target="cases")
    assert_values(found["area_no"], {"all": [5, NAN]})
    assert found["prop"].as_of(WEEKS[0]).maximum == 1 < found["prop"].as_of(WEEKS[1]).maximum
    assert "row 3: 'area_no' holds 'All'" in caplog.text
    rows = [f"{WEEKS[0]},flu,1", f"{WEEKS[0]},rsv,<5", f"{WEEKS[0]},rsv,2"]
    assert_values(read("date,indicator,value", *rows, target="flu")["flu"], {"all": [1]})


@pytest.mark.parametrize(
    ("early", "later", "options"),
    [
        (["{},north,4,1"], ["{},NORTH,4,1"], {}),
        (["{},6,4,1", "{},36,4,1"], ["{},06,4,1", "{},US,4,1"], {}),
        (["{},a,4,1"], ["{},a,4,none yet", "{},b,4,none yet"], {}),
        (["{},a,4,0.5"], ["{},a,4,7"], {}),
        (["{},a,4,1"], ["{},b,4,1"], {"table.absent": "zero"}),
        (["{},a,4,1"], ["{},b,4,1"], {"table.line_list": "true", "table.step": "week"}),
    ],
)
def test_rows_after_the_cut_change_nothing(write, early, later, options):
    # The last two weeks before the round have no rows.
    known = ["date,location,cases,prop"] + [row.format(day) for day in WEEKS[:10] for row in early]
    more = [row.format(day) for day in WEEKS[12:] for row in later]
    settings = {"round": WEEKS[12], "models": "baseline", "jobs": 0, "options": options}
    first, second = (forecast(write(*rows), "cases", **settings) for rows in (known, known + more))
    pd.testing.assert_frame_equal(first.forecasts, second.forecasts)
    assert first.runs == second.runs


def test_options_for_the_main_table_leave_a_further_one_alone(write):
    main = write("A title", "onset;ward;n", *(f"{day:%d/%m/%Y};a;1,5" for day in WEEKS))
    other = write("date,location,visits", *(f"{day},a,2.5" for day in WEEKS), name="other.csv")
    options = {"date_column": "onset", "location_column": "ward", "value_columns": "n"}
    options |= {"header_row": 2, "decimal": "comma", "kind": "census", "dated_by": "start"}
    registry = Registry(options={f"table.{name}": value for name, value in options.items()})
    found = Study(main, "n", registry, with_=[other]).observations
    assert (found["n"].kind, found["n"].values[0, 0]) == ("census", 1.5)
    visits = found["visits"]
    assert (visits.kind, visits.values[0, 0], visits.dates[0]) == ("incident", 2.5, WEEKS[0])
