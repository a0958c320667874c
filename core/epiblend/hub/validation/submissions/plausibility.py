"""Values that the hub's rules allow, and that the target's description makes unlikely."""

from collections.abc import Iterator

import numpy as np

from epiblend.errors import Problem
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import number
from epiblend.hub.forecast import Block
from epiblend.hub.keys import describe, group
from epiblend.hub.reading.end_dates import day_number
from epiblend.hub.reading.rows import Rows


def implausible_values(rows: Rows, block: Block, config: HubConfig) -> Iterator[Problem]:
    if block.output_type not in ("pmf", "cdf"):
        yield from _above_one(rows, block)
        if block.target.kind == "cumulative":
            yield from _falling_totals(rows, block, config)


def _above_one(rows: Rows, block: Block) -> Iterator[Problem]:
    target = block.target

    def explain(row: int) -> tuple[str, str]:
        cause = (
            f"the value {rows.value[row]:g} is above 1, and the units of '{target.name}' are "
            f"{target.units!r}"
        )
        return cause, "If these are percentages, divide them by 100."

    if target.maximum < np.inf == block.spec.maximum:
        yield from rows.problems("proportion", block.rows[block.values > target.maximum], explain)


def _falling_totals(rows: Rows, block: Block, config: HubConfig) -> Iterator[Problem]:
    times = [name for name in (config.horizon_column, config.end_column) if name in block.tasks]
    if not times or times[0] in (block.spec.compound or ()):
        return
    time = block.tasks[str(times[0])].map(
        number if times[0] == config.horizon_column else day_number, float
    )
    others = (key for name, key in block.tasks.items() if name not in times)
    series, _ = group(np.zeros(len(time), int), *others)
    order = np.lexsort((time, series))
    earlier_of: dict[int, int] = {}
    for index, values in zip(block.rows, block.values, strict=True):
        submitted = order[(index[order] >= 0).any(axis=1)]
        before, after = submitted[:-1], submitted[1:]
        falls = (values[after] < values[before]) & (series[after] == series[before])[:, np.newaxis]
        earlier_of.update(zip(index[after][falls].tolist(), index[before][falls], strict=True))

    def explain(row: int) -> tuple[str, str]:
        cause = (
            f"the cumulative value falls from {rows.value[earlier_of[row]]:g} to "
            f"{rows.value[row]:g} at {describe(rows.tasks, row)}"
        )
        return cause, "Check that these are running totals."

    yield from rows.problems("cumulative", np.array(list(earlier_of), int), explain)
