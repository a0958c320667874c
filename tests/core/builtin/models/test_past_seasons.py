import numpy as np

from epiblend.builtin.models.past_seasons import PastSeasons
from support.series import END, panel, signal, waves


def paths(model, values):
    return model.fit_panel(panel(signal(values, end=END - 35), ahead=20))["00"].paths


def test_a_yearly_wave_is_foreseen_in_time_and_height():
    values = waves(230, until=15)
    drawn = paths(PastSeasons(), values[:, :-20])
    assert abs(np.median(drawn.argmax(axis=1)) - 9) <= 2  # the tenth week is the simulated peak
    low, high = np.quantile(drawn.max(axis=1), [0.1, 0.9])
    assert low < values[0, -20:].max() < high


def test_a_season_that_runs_early_is_expected_to_peak_early():
    on_time, early = waves(210, until=-5), waves(210, until=-5)
    early[:, -20:] = waves(210, until=-1)[:, -20:]
    usual, earlier = (np.median(paths(PastSeasons(), each).argmax(1)) for each in (on_time, early))
    assert earlier <= usual - 2


def test_a_first_year_is_declined():
    fits = PastSeasons().fit_panel(panel(signal(waves(40))))
    assert {str(reason) for reason in fits.values()} == {
        "needs data from this time of an earlier year"
    }
