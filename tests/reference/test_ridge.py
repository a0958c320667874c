import numpy as np
import pytest

from reproductions import ridge

pytestmark = pytest.mark.usefixtures("data")


@pytest.fixture(scope="module")
def errors(data):
    return {key: ridge.errors(*key, {}) for key in ridge.THESIS_ERRORS}


def test_pins_our_overall_error_and_does_not_reproduce_tables_4_1_and_4_3(errors):
    assert ridge.against_thesis(list(errors.values())) < 1.15


@pytest.mark.parametrize("key", [("US", "cases"), ("US", "deaths"), ("Michigan", "cases")])
def test_pins_our_weekly_errors_and_does_not_reproduce_the_thesis(errors, key):
    np.testing.assert_array_less(errors[key], 1.25 * np.array(ridge.THESIS_ERRORS[key]))


def test_pins_our_smoothed_michigan_deaths_and_does_not_reproduce_the_thesis():
    key = "Michigan", "deaths"
    ours = ridge.errors(*key, {"smoothing": 7})
    np.testing.assert_array_less(ours, 1.25 * np.array(ridge.THESIS_ERRORS[key]))


def test_pins_our_plain_reading_which_does_not_reproduce_the_thesis():
    plain = [ridge.errors(*key, ridge.PLAIN, every=3) for key in ridge.THESIS_ERRORS]
    assert ridge.against_thesis(plain) > 1.5


@pytest.mark.parametrize("key", ridge.THESIS_COVERAGE)
def test_tables_4_2_and_4_4_coverage_is_at_least_the_thesis(key):
    assert (ridge.coverage(*key, every=4, refits=100) >= ridge.THESIS_COVERAGE[key]).all()


def test_pins_our_belgian_census_and_does_not_reproduce_tables_4_5_and_4_6():
    errors, covered = ridge.hospital(every=3)
    assert errors[0] < 12
    assert covered[0] > 90


def test_sir_ridge_sees_lombardias_first_wave_turn():
    whole = ridge.whole_history(ridge.read("pcm_dpc", "pcm-dpc"), "active", "IT-25")
    rising, falling = (
        ridge.model("sir_ridge").fit(ridge.between(whole, "2020-02-24", last, 7)[0])
        for last in ("2020-03-25", "2020-06-20")
    )
    assert np.mean(rising.parameters["r0"][-7:]) > 1 > np.mean(falling.parameters["r0"][-7:])
