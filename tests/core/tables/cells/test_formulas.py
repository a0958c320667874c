"""Text that a spreadsheet would run."""

from hypothesis import given
from hypothesis import strategies as st

from epiblend.tables import spreadsheet_safe


def test_formulas_stay_text_and_numbers_stay_numbers():
    for formula in ("=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1"):
        assert spreadsheet_safe(formula) == f"'{formula}"
    for harmless in ("team-model", "-4", "-1.5e-3", ""):
        assert spreadsheet_safe(harmless) == harmless


@given(text=st.text("=+-@ \t1.eA("))
def test_safe_text_is_a_number_or_no_formula(text):
    safe = spreadsheet_safe(text)
    assert safe in (text, f"'{text}")
    if safe.lstrip().startswith(("=", "+", "-", "@")):
        float(safe)
