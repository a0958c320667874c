"""Steps without a row."""

from support.tables import NAN, WEEKS, assert_values


def test_absent_rows_are_zero_from_a_places_first_row_and_empty_cells_are_not(read):
    rows = [f"{WEEKS[0]},a,3", f"{WEEKS[1]},b,2", f"{WEEKS[3]},a,", f"{WEEKS[4]},a,1"]
    signal = read("date,location,cases", *rows, absent="zero")["cases"]
    assert_values(signal, {"a": [3, 0, 0, NAN, 1], "b": [NAN, 2, 0, 0, 0]})
