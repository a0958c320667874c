"""The layout that `jhu` reads, and its traps, on made-up rows."""

from datetime import date

import numpy as np
import pytest

from epiblend import InputError
from support.tables import NAN, assert_values

JHU_US = """
    FIPS,Admin2,Province_State,Country_Region,Population,1/12/01,1/13/01
    1001.0,Autauga,Alabama,US,500,1,3
    90001.0,Unassigned,Alabama,US,0,10,10
    29095.0,Jackson,Missouri,US,700,2,2
    ,Kansas City,Missouri,US,400,4,5
    66.0,,Guam,US,100,0,1
    99999.0,,Grand Princess,US,0,100,100
"""


@pytest.mark.parametrize(
    ("level", "totals", "population"),
    [
        (None, {"01001": [1, 3], "29095": [2, 2]}, [500, 700]),
        ("state", {"01": [11, 13], "29": [6, 7], "66": [0, 1]}, [500, 700, 100]),
        ("nation", {"US": [117, 121]}, [1300]),
    ],
)
def test_jhu_time_series(read, level, totals, population, caplog):
    observations = read("jhu", {"time_series_covid19_deaths_US.csv": JHU_US}, level=level)
    assert_values(observations["cumulative_deaths"], totals)
    assert_values(observations["deaths"], {code: [NAN, b - a] for code, (a, b) in totals.items()})
    assert list(observations.facts["population"].values()) == population
    assert ("left out" in caplog.text) == (level != "nation")


def test_jhu_needs_to_know_what_a_renamed_series_counts(read):
    with pytest.raises(InputError, match=r"jhu\.signal"):
        read("jhu", JHU_US)
    assert "cases" in read("jhu", JHU_US, signal="confirmed").signals


JHU_GLOBAL = """
    Province/State,Country/Region,Lat,Long,1/12/01,1/13/01
    Ontario,Canada,0,0,1,2
    Quebec,Canada,0,0,3,4
    ,"Korea, South",0,0,5,6
    ,Namibia,0,0,7,8
"""


def test_data_sets_that_overlap_are_not_added_up(read):
    with pytest.raises(InputError, match="different data sets"):
        read("jhu", {"deaths_US.csv": JHU_US, "deaths_global.csv": JHU_GLOBAL})


def test_jhu_provinces_and_the_lookup_table(read):
    files = {
        "confirmed_global.csv": JHU_GLOBAL,
        "lookup.csv": """UID,FIPS,Admin2,Province_State,Country_Region,Population
            1,,,,Canada,900
            2,,,Ontario,Canada,400""",
    }
    nations, provinces = read("jhu", files), read("jhu", files, level="state")
    assert_values(nations["cumulative_cases"], {"CA": [4, 6], "KR": [5, 6], "NA": [7, 8]})
    assert provinces["cases"].locations == ("CA-ON", "CA-QC")
    assert (nations.facts["population"], provinces.facts["population"]) == (
        {"CA": 900},
        {"CA-ON": 400},
    )


def test_jhu_daily_reports_whose_places_change(read, caplog):
    files = {
        "01-02-2001.csv": """Province/State,Country/Region,Last Update,Confirmed,Deaths
            "Tempe, AZ",US,1/1/2001 11:53,1,
            "Mesa, AZ",US,1/1/2001 11:53,2,1""",
        "01-03-2001.csv": """FIPS,Admin2,Province_State,Country_Region,Last_Update,Confirmed,Deaths
            4013,Maricopa,Arizona,US,2001-01-04 02:00:00,0,0
            4013,Maricopa County,Arizona,US,2001-01-04 02:00:00,7,1""",
    }
    observations = read("jhu", files, level="state")
    assert observations["cases"].dates.tolist() == [date(2001, 1, 2), date(2001, 1, 3)]
    assert_values(observations["cumulative_cases"], {"04": [3, 7]})
    assert_values(observations["cumulative_deaths"], {"04": [1, 1]})
    assert "lists places twice (04013 in row 3)" in caplog.text


def test_jhu_active_cases_are_missing_where_they_were_not_worked_out(read, caplog):
    report = """FIPS,Admin2,Province_State,Country_Region,Confirmed,Deaths,Recovered,Active
        4013,Maricopa,Arizona,US,9,1,0,8
        4019,Pima,Arizona,US,5,0,0,0
        10001,Kent,Delaware,US,2,2,0,0
        10005,Sussex,Delaware,US,7,1,0,6
        90010,Unassigned,Delaware,US,0,1,0,-1"""
    counties, states = (
        read("jhu", {"01-03-2001.csv": report}, level=level) for level in ("county", "state")
    )
    assert_values(counties["active"], {"04013": [8], "04019": [np.nan], "10001": [0], "10005": [6]})
    assert_values(states["active"], {"04": [np.nan], "10": [5]})
    assert "'Active' is read as missing" in caplog.text
