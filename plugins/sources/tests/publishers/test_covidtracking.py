"""The layout that `covidtracking` reads, and its traps, on made-up rows."""

from support.tables import NAN, assert_values


def test_covidtracking_takes_no_frozen_total_for_zero_admissions(read):
    text = """date,state,hospitalizedCumulative,hospitalizedCurrently
        20010103,NY,950,500
        20010102,NY,950,500
        20010101,NY,900,500
        20010102,VT,9,2
        20010101,VT,9,2"""
    expected = {"36": [NAN, 50, NAN], "50": [NAN, 0, NAN]}
    assert_values(read("covidtracking", text)["admissions"], expected)
