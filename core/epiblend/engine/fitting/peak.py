"""A season's peak, from the reports so far and a model's paths."""

import numpy as np

from epiblend.contracts.arrays import DateArray, FloatArray
from epiblend.contracts.panel import Panel
from epiblend.contracts.signal import fold_days
from epiblend.contracts.steps import Step, shifted, steps_between
from epiblend.errors import Decline

_SHARED = 0.7  # a location's recent reports tend to be revised in the same direction


def peak_of(
    paths: FloatArray,
    panel: Panel,
    row: int,
    season: DateArray,
    step: Step,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    """Each path's highest value in the season, and each step's chance of holding it.

    `paths` end where the panel's forecast does. A step that was never reported is not the peak.
    """
    length = len(panel.dates) + panel.ahead - paths.shape[1]
    start = int(steps_between(panel.dates[0], shifted(season[0], step, -1), panel.step))
    start = min(max(start, 0), length - 1)
    past = _revised(panel, row, slice(start, length), len(paths), rng)
    steps = _bridged(np.hstack([past, panel.clip(paths)]), past.shape[1])
    if step == panel.step:
        index = steps_between(panel.dates[start], season, step)
        values = np.where(index >= 0, steps[:, np.maximum(index, 0)], np.nan)
    else:
        values = fold_days(steps, panel.dates[start], season, step, panel.kind)
    if np.isnan(values).all():
        raise Decline("has no data in the season")
    sizes = np.nanmax(values, axis=1)
    is_peak = values == sizes[:, np.newaxis]
    counts = (is_peak / is_peak.sum(axis=1, keepdims=True)).sum(axis=0)
    # One more path, spread over the steps to come, so that none of them is called impossible.
    is_open = season > panel.dates[length - 1]
    counts += is_open / max(is_open.sum(), 1)
    return sizes, counts / counts.sum()


def _revised(
    panel: Panel, row: int, span: slice, samples: int, rng: np.random.Generator
) -> FloatArray:
    """[sample, step]: what the reports may come to be."""
    reported = panel.values[row, span]
    if panel.revisions is None:
        return panel.clip(np.tile(reported, (samples, 1)))
    location = (panel.locations[row],)
    [growth], [doubt] = panel.revisions.at(location, panel.dates[span])
    # Older reports are still corrected now and then, which decides between two close peaks.
    oldest = panel.revisions.at(location, panel.revisions.dates[:1])[1].item()
    doubt = np.where(panel.dates[span] < panel.revisions.dates[0], oldest / 2, doubt)
    shared, apart = rng.standard_normal((samples, 1)), rng.standard_normal((samples, len(reported)))
    scores = _SHARED * shared + np.sqrt(1 - _SHARED**2) * apart
    return panel.clip(reported * np.exp(growth + doubt * scores))


def _bridged(steps: FloatArray, first_ahead: int) -> FloatArray:
    """A straight line from a late location's last report to the start of each path."""
    reported = np.flatnonzero(~np.isnan(steps[0, :first_ahead]))
    if len(reported) and (last := reported[-1]) < first_ahead - 1:
        line = np.linspace(steps[:, last], steps[:, first_ahead], first_ahead - last + 1, axis=1)
        steps[:, last : first_ahead + 1] = line
    return steps
