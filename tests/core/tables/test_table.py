"""Numbers, dates, flags and locations: read, settled from their column, or refused."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from epiblend import InputError
from epiblend.builtin.table.source import TableSource
from epiblend.tables import match_locations, read_table, spreadsheet_safe


def column(cells, name="x", separator=";", **options):
    lines = [f'{row}{separator}"{cell}"' for row, cell in enumerate(cells)]
    return TableSource(**options).table("\n".join([f"id{separator}{name}", *lines]).encode())


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234", "5,5"], [1.234, 5.5]),
        (["1,234", "0,125"], [1.234, 0.125]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "2,5"], [1234, 2.5]),
        (["1.234", "1234.567"], [1.234, 1234.567]),
        (["12,34,567", "1 000"], [1234567, 1000]),
        (["\u22124", "+3", "\uff11\uff12"], [-4, 3, 12]),
        (["5%", "2.5 %", "0"], [5, 2.5, 0]),
        (["", "NA", "n/a", "#N/A", "-", "1"], [*[np.nan] * 5, 1]),
    ],
)
def test_numbers(cells, expected):
    np.testing.assert_array_equal(column(cells).numbers("x"), expected)


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["1,234", "2,345"], ","),
        (["1.234", "12"], ";"),
        (["1,234", "5", "120", "4000"], "\t"),
        (["1.250", "5", "120", "987"], ","),
    ],
)
def test_a_doubtful_number_is_refused_until_the_option_settles_it(cells, separator):
    with pytest.raises(InputError, match=r"row 2, column 'x': .* --set table\.decimal="):
        column(cells, separator=separator).numbers("x")
    readings = {
        column(cells, separator=separator, decimal=mark).numbers("x")[0]
        for mark in ("point", "comma")
    }
    assert max(readings) == pytest.approx(1000 * min(readings))


def test_a_point_between_commas_is_a_decimal_point():
    assert column(["1.234", "12"], separator=",").numbers("x").tolist() == [1.234, 12]


def test_counts_settle_a_thousands_separator_aloud(caplog):
    assert column(["12", "340", "987", "1,234"]).numbers("x")[-1] == 1234
    assert "thousands separator" in caplog.text


def test_another_column_settles_the_decimal_mark():
    assert read_table(b"cases;rate\n1.234;0,5\n").numbers("cases").tolist() == [1234]


@pytest.mark.parametrize(
    "cell", ["inf", "1e999", "<5", "12²", "1_0", "#DIV/0!", "2,5", "5%", "1\x002"]
)
def test_a_bad_number_is_refused_with_its_row(cell):
    with pytest.raises(InputError, match="row 3, column 'x'"):
        column(["1.5", cell]).numbers("x")


def test_rows_that_were_left_out_cause_no_error():
    table = column(["1", "oops", "3"]).take([True, False, True])
    assert (table.numbers("x").tolist(), table.rows.tolist()) == ([1, 3], [2, 4])


def test_stored_numbers():
    frame = pd.DataFrame(
        {"level": np.float32([0.15, np.nan]), "code": [6, 1001], "bad": [1, np.inf]}
    )
    for table in (read_table(frame), read_table(frame.to_parquet())):
        np.testing.assert_array_equal(table.numbers("level"), [0.15, np.nan])
        assert table.text("code").tolist() == ["6", "1001"]
        with pytest.raises(InputError, match="row 2, column 'bad'"):
            table.numbers("bad")


@pytest.mark.parametrize(
    "cell",
    [
        *("2021-4-3", "03.04.2021", "3 April 2021", "Apr 3rd, 2021", "3. Apr. 2021", "03APR2021"),
        *("3 avril 2021", "3 de abril de 2021", "2021年4月3日", "2021-W13-6", "44289"),
        *("2021-04-03 18:00:00.5Z", "Sat, 03 Apr 2021 06:00:00 GMT"),
    ],
)
def test_dates(cell):
    assert column([cell, "NA"]).dates("x").tolist() == [date(2021, 4, 3), None]


def test_one_date_settles_the_order_of_all():
    assert column(["03/04/2021", "13/04/2021"]).dates("x")[0].item() == date(2021, 4, 3)
    assert column(["03/04/2021", "03/14/2021"]).dates("x")[0].item() == date(2021, 3, 4)


def test_a_doubtful_date_is_refused_until_the_option_settles_it():
    with pytest.raises(InputError, match=r"row 2, .* --set table\.date_order="):
        column(["03/04/21", "10/04/21"]).dates("x")
    read = [column(["03/04/21"], date_order=order).dates("x")[0] for order in ("dmy", "mdy", "ymd")]
    assert list(map(str, read)) == ["2021-04-03", "2021-03-04", "2003-04-21"]


@pytest.mark.parametrize(
    "cell", ["20024-01-06", "0024-01-06", "2023-02-29", "01/14/2021", "2021-04", "2021-W54", "soon"]
)
def test_a_bad_date_is_refused_with_its_row(cell):
    with pytest.raises(InputError, match="row 4, column 'x'"):
        column(["13/01/2021", "14/01/2021", cell]).dates("x")


@pytest.mark.parametrize(
    ("name", "cell", "options", "end", "warned"),
    [
        ("epiweek", "202553", {}, "2026-01-03", False),
        ("mmwr_week", "2026-W01", {}, "2026-01-10", False),
        ("iso_week", "2026-01", {}, "2026-01-04", False),
        ("week", "2026-W01", {}, "2026-01-04", True),
        ("week", "202601", {}, "2026-01-10", True),
        ("week", "202601", {"weeks": "iso"}, "2026-01-04", False),
    ],
)
def test_weeks(name, cell, options, end, warned, caplog):
    assert str(column([cell], name, **options).dates(name)[0]) == end
    assert ("--set table.weeks=" in caplog.text) == warned


def test_flags():
    assert column(["TRUE", "yes", "1", "x", "WAHR"]).flags("x").all()
    assert not column(["False", "no", "0", ""]).flags("x").any()
    with pytest.raises(InputError, match="row 3, column 'x': 'NA' is neither yes nor no"):
        column(["yes", "NA"]).flags("x")


def test_columns_are_found_by_any_spelling():
    table = read_table(b" Model-ID ,Designated  Model\nNA,06\n")
    assert table.columns == ("model_id", "designated_model")
    assert (table.find("model", "model id"), table.find("weight")) == ("model_id", None)
    assert [table.text(name)[0] for name in table.columns] == ["NA", "06"]
    with pytest.raises(InputError, match=r"no column 'weight'.*model_id, designated_model"):
        table.require("weight")


def test_locations_are_matched_only_where_one_is_meant():
    known = ["06", "01001", "13", "GE", "BE-WLG", "US", "1", "01"]
    names = {"06": "California", "13": "Georgia", "GE": "Georgia", "BE-WLG": "Liège"}
    given = ["6", "1001.0", " california", "LIEGE", "us", "1", "001", "Georgia", "60", ""]
    assert match_locations(given, known, names) == {
        "6": "06",
        "1001.0": "01001",
        " california": "06",
        "LIEGE": "BE-WLG",
        "us": "US",
        "1": "1",
    }


def test_formulas_stay_text_and_numbers_stay_numbers():
    for formula in ("=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1"):
        assert spreadsheet_safe(formula) == f"'{formula}"
    for harmless in ("team-model", "-4", "-1.5e-3", ""):
        assert spreadsheet_safe(harmless) == harmless
