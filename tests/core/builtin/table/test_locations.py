"""How locations are spelt."""

import pytest


@pytest.mark.parametrize(
    ("column", "given", "expected"),
    [
        ("location", ["6", "36", "US"], ("06", "36", "US")),
        ("fips", ["1001.0", "36061.0"], ("01001", "36061")),
        ("location", list("123"), ("1", "2", "3")),
        ("location", ["<5", ">5"], ("<5", ">5")),
    ],
)
def test_only_fips_codes_get_their_zeros_back(read, column, given, expected):
    rows = [f"2024-01-06,{place},1" for place in given]
    assert read(f"date,{column},cases", *rows)["cases"].locations == expected
