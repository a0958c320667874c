"""What the `table` source makes of a table's columns."""

import math
from datetime import date

import numpy as np
import pytest

from epiblend import InputError
from epiblend.builtin.table.source import TableSource


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (path := tmp_path / "flu.csv").write_text("\n".join(lines), encoding="utf-8")
        return TableSource().with_options(**options).read(str(path))

    return read


def test_value_columns_are_signals_and_the_rest_are_facts(read):
    observations = read(
        "date,location,location_name,Population,Flu Cases,deaths,note",
        "2024-01-13,06,Calif.,2000,7,,late",
        "2024-01-06,06,California,1000,5,1,",
    )
    assert list(observations.signals) == ["Flu Cases", "deaths"]
    np.testing.assert_array_equal(observations["deaths"].values, [[1, np.nan]])
    assert observations.facts == {"name": {"06": "California"}, "population": {"06": 1000}}


def test_a_table_without_locations_is_one_location(read):
    observations = read("date,cases,deaths", "2024-01-06,5,1", "2024-01-07,6,2")
    assert (observations["cases"].locations, observations["cases"].step) == (("all",), "day")


def test_versions(read):
    signal = read(
        "as_of,date,location,target,value",
        "2024-01-08,2024-01-06,06,flu,100",
        "2024-01-15,2024-01-06,06,flu,150",
    )["flu"]
    assert signal.as_of(date(2024, 1, 10)).values.tolist() == [[100]]
    assert signal.values.tolist() == [[150]]


@pytest.mark.parametrize(
    ("name", "kind", "maximum"),
    [
        ("admissions", "incident", math.inf),
        ("icu_admissions", "incident", math.inf),
        ("ICU", "census", math.inf),
        ("cumDeaths", "cumulative", math.inf),
        ("weekly_rate", "rate", math.inf),
        ("wk inc flu prop ed visits", "rate", 1),
        ("ILI (%)", "rate", 100),
        ("percent change", "rate", math.inf),
    ],
)
def test_the_name_tells_the_kind(read, name, kind, maximum):
    signal = read(f"date,{name}", "2024-01-06,0.5")[name]
    assert (signal.kind, signal.maximum) == (kind, maximum)


def test_kind_and_maximum_apply_to_the_target_alone(read):
    observations = read("date,a,b", "2024-01-06,1,2", target="A", kind="census", maximum="50")
    assert (observations["a"].kind, observations["a"].maximum) == ("census", 50)
    assert (observations["b"].kind, observations["b"].maximum) == ("incident", math.inf)


def test_a_negative_revision_is_kept_with_a_warning(read, caplog):
    assert read("date,cases", "2024-01-06,-4")["cases"].values.tolist() == [[-4]]
    assert "row 2: 'cases' is negative" in caplog.text


def test_options_name_the_columns(read):
    lines = ("made,onset,ward,n,m", "2024-02-01,2024-01-06,1,5,6", "2024-02-01,2024-01-06,2,7,8")
    with pytest.raises(InputError, match=r"several columns of dates.*table\.date_column"):
        read(*lines)
    with pytest.raises(InputError, match=r"rows 2 and 3.*table\.location_column"):
        read(*lines, date_column="onset")
    observations = read(*lines, date_column="Onset", location_column="ward", value_columns="m")
    assert list(observations.signals) == ["m"]
    assert observations["m"].locations == ("1", "2")


def test_wide_tables(read):
    lines = ("date,CA,ID,NY,Total", "2024-01-06,1,2,3,6")
    assert read(*lines, target="cases")["cases"].locations == ("CA", "ID", "NY", "Total")
    assert read(*lines, wide=True)["flu"].values.sum() == 12
    assert list(read("date,CA,NY", "2024-01-06,1,2").signals) == ["flu"]
    assert list(read("date,CA,NY", "2024-01-06,1,2", wide=False).signals) == ["CA", "NY"]


def test_a_wide_column_without_a_name_is_not_lost_in_silence(read, caplog):
    assert read("date,1001.0,,1003.0", "2024-01-06,1,2,3")["flu"].locations == ("1001", "1003")
    assert "skipped: column_3" in caplog.text


def test_a_mistyped_date_among_the_column_names_is_no_gap(read):
    with pytest.raises(InputError, match="'2024-01-2O' is not a date"):
        read("state,2024-01-06,2024-01-13,2024-01-2O,2024-01-27", "CA,1,2,3,4")


@pytest.mark.parametrize("header", ["date,influenza,rsv", "date,cases,other"])
def test_a_mistyped_target_does_not_turn_signals_into_locations(read, header):
    assert "influensa" not in read(header, "2024-01-06,1,2", target="influensa").signals


@pytest.mark.parametrize(
    ("column", "given", "expected"),
    [
        ("location", ["6", "36", "US"], ("06", "36", "US")),
        ("fips", ["1001.0", "36061.0"], ("01001", "36061")),
        ("location", list("123"), ("1", "2", "3")),
        ("location", ["<5", ">5"], ("<5", ">5")),
    ],
)
def test_only_fips_codes_get_their_zeros_back(read, column, given, expected):
    rows = [f"2024-01-06,{place},1" for place in given]
    assert read(f"date,{column},cases", *rows)["cases"].locations == expected


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-01-06,6,1,0", "rows 2 and 5: 'cases' has two values"),
        (",06,1,0", "row 5: 'date' is empty"),
        ("2024-01-27,,1,0", "row 5: 'location' is empty"),
        ('2024-01-27,"06,1,0\n2024-02-03,06",1,0', "row 5: 'location' runs over several lines"),
        ("20024-01-27,06,1,0", "row 5, column 'date'.*year must lie between"),
        ("2124-01-27,06,1,0", "row 5: 2124-01-27 is over 5 years from every other date"),
        ("2024-01-27,06,many,0", "row 5, column 'cases': 'many' is not a number"),
        ("2024-01-27,06,1,1.5", "row 5: 'prop' is 1.5, above the maximum of 1"),
    ],
)
def test_a_bad_row_is_named(read, row, cause):
    good = [f"2024-01-{day:02},06,1,0.5" for day in (6, 13, 20)]
    with pytest.raises(InputError, match=f"flu.csv, {cause}"):
        read("date,location,cases,prop", *good, row)


def test_a_target_that_is_mostly_text_gets_the_cell_named(read):
    with pytest.raises(InputError, match="row 2, column 'cases': '<5'"):
        read("date,cases,deaths", "2024-01-06,<5,0", target="cases")
