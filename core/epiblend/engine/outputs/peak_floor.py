"""A season's peak is at least as high as any of its steps, though other models forecast those."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from epiblend.engine.outputs.output_group import OutputGroup
from epiblend.engine.outputs.peaks import PeakOutputs
from epiblend.hub.forecast import Block, Forecast


def with_peaks_above_steps(forecast: Forecast, groups: Collection[OutputGroup]) -> Forecast:
    """No quantile of a peak then lies below the same quantile of a step in its season."""
    peaks = {name: g for g in groups if isinstance(g, PeakOutputs) for name in g.names}
    blocks = [
        _raised(block, forecast, peaks[block.target.name])
        if block.target.name in peaks and block.output_type == "quantile"
        else block
        for block in forecast.blocks
    ]
    return replace(forecast, blocks=tuple(blocks))


def _raised(peak: Block, forecast: Forecast, group: PeakOutputs) -> Block:
    hub, values = group.hub, peak.values.copy()
    tasks = {series: task for task, series in enumerate(hub.config.series(peak.tasks, peak.size))}
    for steps in forecast.blocks:
        if (steps.target.name, steps.output_type) != (group.plan.target.name, "quantile"):
            continue
        in_season = np.isin(hub.calendar.end_dates(steps, forecast.round_id), group.season)
        # Where the levels differ, the next lower one is a bound that is sure.
        below = np.searchsorted(steps.levels, peak.levels + 1e-9) - 1
        floors = np.where(below >= 0, steps.values[..., below], np.nan)
        for task, series in enumerate(hub.config.series(steps.tasks, steps.size)):
            if in_season[task] and series in tasks:
                quantiles = values[:, tasks[series]]
                np.copyto(quantiles, floors[:, task], where=floors[:, task] > quantiles)
    return replace(peak, values=np.minimum(values, peak.spec.maximum))
