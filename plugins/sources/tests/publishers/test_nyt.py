"""The layout that `nyt` reads, and its traps, on made-up rows."""

from support.tables import NAN, assert_values

NYT = """
    date,county,state,fips,cases,deaths
    2001-01-01,New York City,New York,,100,0
    2001-01-01,Unknown,New York,,30,0
    2001-01-02,New York City,New York,,140,0
    2001-01-02,Albany,New York,36001,20,0
    2001-01-03,Albany,New York,36001,25,0
"""


def test_nyt_counties(read):
    assert_values(read("nyt", NYT)["cases"], {"36001": [NAN, 20, 5], "3651000": [NAN, 40, NAN]})


def test_nyt_sums_without_a_vanished_unknown_but_not_without_a_missing_city(read):
    assert_values(read("nyt", NYT, level="state")["cumulative_cases"], {"36": [130, 160, NAN]})


def test_a_partial_nation_is_pointed_out(read, caplog):
    read("nyt", NYT, level="nation")
    assert "lacks 50 of its 51 parts" in caplog.text
