"""Days: read, settled from their column, or refused."""

from datetime import date

import pytest

from epiblend import InputError
from support.tables import column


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
