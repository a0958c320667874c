import numpy as np
import pytest

from epiblend_pooled.kalman import Growth
from epiblend_pooled.series import Series
from epiblend_pooled.weeks import target_weeks
from support.series import panel, signal


def filtered(values):
    given = panel(signal(values))
    return Growth.of(Series.of(target_weeks(given, given.values))).state


@pytest.mark.parametrize("rate", [-0.15, 0, 0.2])
def test_it_finds_the_level_and_the_growth_rate(rate):
    expected = 5000 * np.exp(rate * np.arange(15))
    state = filtered(np.random.default_rng(0).poisson(expected))
    assert state.level[0, -1] == pytest.approx(np.log(expected[-1]), abs=0.1)
    assert state.growth[0, -1] == pytest.approx(rate, abs=0.06)


def test_it_finds_how_noisy_the_reports_are():
    noise = np.random.default_rng(0).normal(0, [[0.02], [0.4]], (2, 60))
    quiet, noisy = filtered(np.rint(5000 * np.exp(noise))).noise[:, -1]
    assert quiet < 0.06
    assert noisy > 0.2  # half the truth: the scale of a t distribution, and spikes are held back


def test_one_outlier_hardly_moves_it():
    values = np.random.default_rng(0).poisson(1000, 30)
    values[-1] *= 5
    assert filtered(values).level[0, -1] == pytest.approx(np.log(1000), abs=0.2)


def test_a_gap_lasts_as_long_as_it_is():
    def level_after(gap):
        return np.exp(filtered([1000] * 30 + [np.nan] * gap + [300]).level[0, -1])

    assert level_after(20) == pytest.approx(300, rel=0.1)
    assert level_after(1) > 1.1 * level_after(20)
