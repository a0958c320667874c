import numpy as np
import pytest

from reproductions import gamma

pytestmark = pytest.mark.usefixtures("data")

# The paper drew 25 windows. Where a plain implementation errs more over all of them, its mean
# is the fairer yardstick.
PLAIN = {
    ("ARMA", "census"): (0.031, 0.053, 0.045),
    ("Gamma2", "census"): (0.166, 0.185, 0.247),
    ("Gamma2", "deaths"): (0.117, 0.290, 0.308),
}


@pytest.mark.parametrize(("label", "target"), gamma.PAPER)
def test_pins_our_errors_and_does_not_reproduce_table_1(label, target):
    ours = [gamma.mape(label, target, country).mean() for country in gamma.COUNTRIES]
    yardstick = np.maximum(gamma.PAPER[label, target], PLAIN.get((label, target), 0))
    np.testing.assert_array_less(ours, 1.5 * yardstick)


@pytest.mark.parametrize(("label", "target"), gamma.PAPER)
def test_pins_our_overshoot_for_which_the_paper_has_no_figure(label, target):
    # Gamma2 has nothing to regularise, and sends Italy's backlog of 2020-08-15 to hospital.
    limit = 5 if (label, target) == ("Gamma2", "census") else 2.5
    assert max(gamma.overshoot(label, target, country) for country in gamma.COUNTRIES) < limit


def test_gamma4_explodes_without_shrinkage():
    label = "Gamma4, `shrinkage=0`"
    assert max(gamma.overshoot(label, "census", country) for country in gamma.COUNTRIES) > 10


@pytest.mark.parametrize("country", gamma.COUNTRIES)
def test_pins_our_gain_from_the_latest_census_for_which_the_paper_has_no_figure(country):
    with_it, without = (
        gamma.mape(label, "census", country).mean() for label in ("`gamma` defaults", "GammaL1")
    )
    assert with_it < 0.7 * without
