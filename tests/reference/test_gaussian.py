import pytest

from reproductions import gaussian

pytestmark = pytest.mark.usefixtures("data")


def test_the_data_is_the_papers():
    assert gaussian.deaths().signals["cumulative_deaths"][-1] == 113_820


@pytest.mark.parametrize(
    ("name", "reading", "tolerance"),
    [
        ("asymmetric_gaussian", "easing date of table I", 0.02),
        ("seir_gaussian", "easing date of table I", 0.02),
        ("seir_statistical", "easing date of table I", 0.03),
        ("asymmetric_gaussian", "all of table I", 0.02),
        ("seir_gaussian", "all of table I", 0.02),
    ],
)
def test_pins_our_totals_near_table_2_and_does_not_reproduce_it(name, reading, tolerance):
    totals, _ = gaussian.totals(name, reading)
    assert totals == pytest.approx(gaussian.PAPER[name], rel=tolerance)


def test_pins_our_widths_near_table_1_and_does_not_reproduce_it():
    _, found = gaussian.totals("seir_gaussian", "easing date of table I")
    assert [found[f"sigma{n}"] for n in (1, 2, 3)] == pytest.approx([10, 27, 84], rel=0.05)


def test_least_squares_finds_the_start_of_distancing_of_table_1():
    _, found = gaussian.totals("seir_statistical", "easing date of table I")
    assert found["tau12"] == pytest.approx(-8, abs=1)


@pytest.mark.parametrize(
    ("today", "earliest", "latest"),
    [("2020-08-20", "2020-06-20", "2020-07-10"), ("2021-02-15", "2020-09-01", "2020-10-25")],
)
def test_later_forecasts_start_from_the_current_wave(today, earliest, latest):
    whole = gaussian.whole_history(gaussian.read("jhu", "jhu/*deaths_global.csv"), "deaths", "US")
    known, _ = gaussian.between(whole, "2020-03-01", today, 28)
    assert earliest <= gaussian.model("seir_gaussian").fit(known).parameters["first_day"] <= latest
