"""The layout that `google_mobility` reads, and its traps, on made-up rows."""

from support.tables import assert_values


def test_google_mobility(read):
    text = """country_region_code,sub_region_1,sub_region_2,metro_area,iso_3166_2_code,\
census_fips_code,date,transit_stations_percent_change_from_baseline
        US,,,,,,2001-01-01,-1
        US,Alabama,,,US-AL,,2001-01-01,-2
        US,Alabama,Autauga County,,,1001.0,2001-01-01,-3
        NA,,,,,,2001-01-01,-4
        NA,,,Windhoek,,,2001-01-01,-5"""
    signal = read("google_mobility", text)["mobility_transit"]
    assert_values(signal, {"US": [-1], "01": [-2], "01001": [-3], "NA": [-4]})
    assert_values(read("google_mobility", text, level="state")[signal.name], {"01": [-2]})
