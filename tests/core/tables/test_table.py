"""A table's columns, rows and flags."""

import pytest

from epiblend import InputError
from epiblend.tables import read_table
from support.tables import column


def test_rows_that_were_left_out_cause_no_error():
    table = column(["1", "oops", "3"]).take([True, False, True])
    assert (table.numbers("x").tolist(), table.rows.tolist()) == ([1, 3], [2, 4])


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
