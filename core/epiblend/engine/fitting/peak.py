"""A season's peak, from the reports so far and a model's paths."""

import numpy as np

from epiblend.contracts.arrays import DateArray, FloatArray
from epiblend.contracts.signal import fold_days
from epiblend.contracts.steps import Step, shifted, steps_between
from epiblend.engine.fitting.past import Past
from epiblend.errors import Decline


def peak_of(
    paths: FloatArray, past: Past, season: DateArray, step: Step
) -> tuple[FloatArray, FloatArray]:
    """Each path's highest value in the season, and each step's chance of holding it.

    `paths` end where the panel's forecast does. A step that was never reported is not the peak.
    """
    panel = past.panel
    length = len(panel.dates) + panel.ahead - paths.shape[1]
    start = int(steps_between(panel.dates[0], shifted(season[0], step, -1), panel.step))
    start = min(max(start, 0), length - 1)
    span = slice(start, length)
    so_far = np.where(np.isnan(panel.values[past.row, span]), np.nan, past.paths(span, len(paths)))
    steps = _bridged(panel.clip(np.hstack([so_far, paths])), length - start)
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


def _bridged(steps: FloatArray, first_ahead: int) -> FloatArray:
    """A straight line from a late location's last report to the start of each path."""
    reported = np.flatnonzero(~np.isnan(steps[0, :first_ahead]))
    if len(reported) and (last := reported[-1]) < first_ahead - 1:
        line = np.linspace(steps[:, last], steps[:, first_ahead], first_ahead - last + 1, axis=1)
        steps[:, last : first_ahead + 1] = line
    return steps
