"""The rules for values. But for the bounds, a fault leaves a forecast meaningless."""

from collections.abc import Iterator

import numpy as np

from epiblend.errors import Problem
from epiblend.hub.forecast import Block
from epiblend.hub.keys import describe, group
from epiblend.hub.reading.rows import Rows

PMF_TOLERANCE = 1.5e-8


def value_problems(rows: Rows, blocks: list[Block]) -> Iterator[Problem]:
    for row, problem in rows.faults("value_missing", ~np.isfinite(rows.value)):
        if text := rows.not_numbers.get((int(rows.file[row]), int(rows.row[row]))):
            yield problem(f"the value {text[:40]!r} is not a number", "Write it as in 1234.5.")
        else:
            fault = "missing" if np.isnan(rows.value[row]) else "infinite"
            yield problem(f"the value is {fault}", "Give a number, or remove the task's rows.")
    for block in blocks:
        if block.output_type in ("quantile", "cdf"):
            yield from _falling(rows, block)
        elif block.output_type == "pmf":
            yield from _wrong_totals(rows, block)


def out_of_bounds(rows: Rows, block: Block) -> Iterator[Problem]:
    spec = block.spec
    outside = (block.values < spec.minimum) | (block.values > spec.maximum)
    for row, problem in rows.faults("value_bounds", block.rows[outside]):
        value = rows.value[row]
        side = "below the minimum" if value < spec.minimum else "above the maximum"
        bound = spec.minimum if value < spec.minimum else spec.maximum
        cause = f"the value {value:g} is {side} of {bound:g} for '{block.target.name}'"
        yield problem(cause, "Keep values within the bounds.")


def _falling(rows: Rows, block: Block) -> Iterator[Problem]:
    values = block.values
    absent = np.isnan(values)
    partial = absent.any(axis=2) & ~absent.all(axis=2)
    falls = values[..., 1:] < values[..., :-1]
    falls[partial] = values[partial][:, 1:] < np.fmax.accumulate(values[partial], axis=1)[:, :-1]
    if not falls.any():
        return
    file, task, after = np.nonzero(falls)
    earlier = np.arange(len(block.ids)) <= after[:, np.newaxis]
    highest = np.nanargmax(np.where(earlier, values[file, task], np.nan)[:, ::-1], axis=1)
    higher = block.rows[file, task, len(block.ids) - 1 - highest]
    lower = block.rows[file, task, after + 1]
    following = dict(zip(higher[::-1].tolist(), lower[::-1].tolist(), strict=True))
    pairs = np.column_stack([higher, lower]).ravel()
    for row, problem in rows.faults("value_order", pairs, paired=True):
        first, second = (
            f"{rows.value[at]:.15g} at {rows.output_id[at]}" for at in (row, following[row])
        )
        fall = f"{block.output_type} values fall from {first} to {second}"
        yield problem(f"{fall} for {describe(rows.tasks, row)}", "They must never decrease.")


def _wrong_totals(rows: Rows, block: Block) -> Iterator[Problem]:
    present = block.rows >= 0
    total = np.where(present, block.values, 0).sum(axis=2)
    # A task that lacks required categories has that fault, and not this one as well.
    required = [label in block.spec.ids.required for label in block.ids]
    wrong = (np.abs(total - 1) > PMF_TOLERANCE) & present[..., required].all(axis=2)
    faulty = present & wrong[..., np.newaxis]
    for row, problem in rows.faults("pmf_total", block.rows[faulty]):
        row_total = total[(block.rows == row).any(axis=2)][0]
        cause = f"the probabilities total {row_total:.10g} for {describe(rows.tasks, row)}"
        yield problem(cause, f"Make them total 1, within {PMF_TOLERANCE:g}.")


def broken_samples(rows: Rows, block: Block) -> Iterator[Problem]:
    """Tasks that agree in the compound columns must have the same sample ids."""
    compound = [name for name in block.spec.compound or () if name in block.tasks]
    present = block.rows >= 0
    file, task = np.nonzero(present.any(axis=2))
    ids = np.where(present, rows.output_id.codes[block.rows], -1)[file, task]
    unit, examples = group(file, *(block.tasks[name].take(task) for name in compound))
    odd = block.rows[file, task][(ids != ids[examples][unit]).any(axis=1)]
    for row, problem in rows.faults("sample_coverage", odd[odd >= 0]):
        spanned = ", ".join(name for name in block.tasks if name not in compound)
        cause = (
            f"the sample ids for {describe(rows.tasks, row)} are not those of the other tasks "
            f"with this {', '.join(compound) or 'target'}"
        )
        yield problem(cause, f"Let every sample cover the same values of {spanned}.")
