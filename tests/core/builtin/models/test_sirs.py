import numpy as np

from epiblend.builtin.models.sirs import SIRS
from support.series import END, panel, signal, waves


def paths(model, values, ahead=20, end=END):
    return model.fit_panel(panel(signal(values, end=end), ahead=ahead))["00"].paths


def test_a_yearly_wave_is_foreseen_in_time_and_height():
    values = waves(230, until=15)
    drawn = paths(SIRS(), values[:, :-20], end=END - 35)
    assert abs(np.median(drawn.argmax(axis=1)) - 9) <= 2  # the tenth week is the simulated peak
    low, high = np.quantile(drawn.max(axis=1), [0.1, 0.9])
    assert low < values[0, -20:].max() < high


def test_immunity_ends_a_first_wave():
    values = np.rint(np.outer([1, 2, 3], 20 * 1.3 ** np.arange(12)))
    median = np.median(paths(SIRS(), values, ahead=30), axis=0)
    assert median[0] > values[0, -1]
    assert median[-1] < median.max() / 2


def test_severity_widens_the_range_of_the_peak():
    def width(severity):
        drawn = paths(SIRS(severity=severity), waves(210, until=-5), end=END - 35)
        return np.log(drawn.max(axis=1)).std()

    assert width(2) > 1.2 * width(0)
