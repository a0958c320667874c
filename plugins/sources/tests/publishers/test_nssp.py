"""The layout that `nssp` reads, and its traps, on made-up rows."""

from support.tables import assert_values


def test_nssp_picks_the_rows_of_a_level(read):
    text = """
        week_end,geography,county,percent_visits_influenza,hsa_nci_id,fips
        2025-01-04,United States,All,4,All,0
        2025-01-04,Alabama,All,5,All,1000
        2025-01-04,Alabama,Autauga,6,259,1001
    """
    signal = read("nssp", text)["percent_visits_influenza"]
    assert_values(signal, {"01": [5], "US": [4]})
    assert (signal.kind, signal.maximum) == ("rate", 100)
    assert_values(read("nssp", text, level="county")[signal.name], {"01001": [6]})
