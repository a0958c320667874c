"""The ways in which people write a location."""

from epiblend.tables import match_locations


def test_locations_are_matched_only_where_one_is_meant():
    known = ["06", "01001", "13", "GE", "BE-WLG", "US", "1", "01"]
    names = {"06": "California", "13": "Georgia", "GE": "Georgia", "BE-WLG": "Liège"}
    given = ["6", "1001.0", " california", "LIEGE", "us", "1", "001", "Georgia", "60", ""]
    assert match_locations(given, known, names) == {
        "6": "06",
        "1001.0": "01001",
        " california": "06",
        "LIEGE": "BE-WLG",
        "us": "US",
        "1": "1",
    }
