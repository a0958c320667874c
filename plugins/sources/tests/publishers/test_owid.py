"""The layout that `owid` reads, and its traps, on made-up rows."""

from support.tables import NAN, assert_values


def test_owid(read):
    observations = read(
        "owid",
        """iso_code,location,date,new_cases,hosp_patients,population
        GBR,United Kingdom,2001-01-02,-4.0,,2000.0
        GBR,United Kingdom,2001-01-01,9.0,3.0,1000.0
        OWID_WRL,World,2001-01-01,50.0,,""",
    )
    assert_values(observations["cases"], {"GB": [9, -4], "OWID_WRL": [50, NAN]})
    assert observations["census"].kind == "census"
    assert observations.facts["population"] == {"GB": 1000}
