"""Numbers: read, settled from their column, or refused."""

import numpy as np
import pandas as pd
import pytest

from epiblend import InputError
from epiblend.tables import read_table
from support.tables import column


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


def test_stored_numbers():
    frame = pd.DataFrame(
        {"level": np.float32([0.15, np.nan]), "code": [6, 1001], "bad": [1, np.inf]}
    )
    for table in (read_table(frame), read_table(frame.to_parquet())):
        np.testing.assert_array_equal(table.numbers("level"), [0.15, np.nan])
        assert table.text("code").tolist() == ["6", "1001"]
        with pytest.raises(InputError, match="row 2, column 'bad'"):
            table.numbers("bad")
