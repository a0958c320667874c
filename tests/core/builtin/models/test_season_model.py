import numpy as np
import pytest

from epiblend import Decline
from epiblend.builtin.models.season_model import EpidemicCurves
from support.series import panel, signal, waves


def test_a_late_location_moves_as_the_others_did():
    values = waves(150)
    on_time = EpidemicCurves(panel(signal(values)), offset=0.1).level[0, -1]
    values[0, -3:] = np.nan
    late = EpidemicCurves(panel(signal(values)), offset=0.1).level[0, -1]
    assert late == pytest.approx(on_time, abs=0.15)


def test_a_location_needs_four_reports():
    values = waves(30, places=2)
    values[1, :-3] = np.nan
    assert list(EpidemicCurves(panel(signal(values)), offset=0.1).rows) == ["00"]
    with pytest.raises(Decline, match="needs 4 weeks"):
        EpidemicCurves(panel(signal(values[1])), offset=0.1)
