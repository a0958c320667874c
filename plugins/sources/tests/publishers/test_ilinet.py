"""The layout that `ilinet` reads, and its traps, on made-up rows."""

from datetime import date

from support.tables import NAN, assert_values

FLUVIEW = """
    PERCENTAGE OF VISITS
    REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,%UNWEIGHTED ILI,ILITOTAL,TOTAL PATIENTS
    States,New York,2025,53,X,1,1,100
    States,New York City,2025,53,X,5,15,300
    States,Ohio,2025,53,X,0,0,0
    National,X,2025,53,2.5,2,20,1000
"""


def test_ilinet(read):
    ili = read("ilinet", FLUVIEW)["ili"]
    assert (ili.step, ili.kind, ili.maximum) == ("week", "rate", 100)
    assert ili.dates.tolist() == [date(2026, 1, 3)]
    assert_values(ili, {"36": [4], "39": [NAN], "US": [2.5]})
    apart = read("ilinet", FLUVIEW, new_york_city="apart")["ili"]
    assert_values(apart, {"36": [1], "3651000": [5], "39": [NAN], "US": [2.5]})


def test_ilinet_keeps_new_york_in_weeks_without_the_city(read):
    text = """
        REGION TYPE,REGION,YEAR,WEEK,%UNWEIGHTED ILI,ILITOTAL,TOTAL PATIENTS
        States,New York,2025,39,1,10,1000
        States,New York City,2025,39,5,150,3000
        States,New York,2025,40,2,20,1000
        States,New York City,2025,40,X,X,X
        States,New York,2025,41,X,X,X
        States,New York City,2025,41,5,150,3000
    """
    observations = read("ilinet", text)
    assert_values(observations["ili"], {"36": [4, 2, NAN]})
    assert_values(observations["ili_visits"], {"36": [160, 20, NAN]})
