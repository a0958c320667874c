"""Forecasts of shares whose outcomes are counts, as the SARS-CoV-2 variant nowcast hub has them."""

import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from epiblend_ensemble.scoring.tasks import Skipped, Tasks
from epiblend_ensemble.shares import wholes

_DRAWS_PER_SAMPLE = 100
_WHOLES_AT_ONCE = 16
_TOLERANCE = 1e-3


def on_one_scale(tasks: Tasks, part: str, skipped: Skipped) -> Iterator[Tasks]:
    """Samples of shares become multinomial counts of the observed total, which allows for the
    noise in a few sequences. Other forecasts are set against the observed shares."""
    whole = wholes(tasks.block, part)
    totals = np.bincount(whole, tasks.observed)[whole]
    if not (tasks.observed > 1).any() and np.allclose(totals[totals > 0], 1):
        yield tasks
        return
    empty = totals == 0
    why = "have no count to take shares of and are not scored"
    skipped.add(why, tasks.block.present & empty, tasks)
    if tasks.block.output_type != "sample":
        yield replace(tasks, observed=tasks.observed / np.where(empty, 1, totals)).take(~empty)
        return
    sums = np.zeros((whole.max() + 1, len(tasks.model_ids), len(tasks.block.ids)))
    np.add.at(sums, whole, np.nan_to_num(tasks.block.values).swapaxes(0, 1))
    off = ((np.abs(sums - 1) > _TOLERANCE) & (sums > 0)).any(axis=2).T[:, whole]
    skipped.add("have shares that do not total 1, and are rescaled", off & (totals > 0), tasks)
    yield replace(tasks, observed=np.full(len(totals), np.nan)).take(np.isnan(totals))
    counted = np.unique(whole[totals > 0])
    for start in range(0, len(counted), _WHOLES_AT_ONCE):
        some = np.isin(whole, counted[start : start + _WHOLES_AT_ONCE])
        yield _as_counts(replace(tasks, units=whole).take(some))


def _as_counts(tasks: Tasks) -> Tasks:
    block = tasks.block
    counts = np.full((*block.values.shape[:2], len(block.ids) * _DRAWS_PER_SAMPLE), np.nan)
    for unit in range(tasks.units.max() + 1):
        parts = np.flatnonzero(tasks.units == unit)
        # One seed for a whole, so that a model's score does not depend on who else is scored.
        seed = zlib.crc32(block.describe(int(parts[0])).encode())
        for model in np.flatnonzero(block.present[:, parts].any(axis=1)):
            shares = np.fmax(block.values[model, parts], 0).T
            shares = shares[shares.sum(axis=1) > 0]
            drawn = np.random.default_rng(seed).multinomial(
                round(tasks.observed[parts].sum()),
                np.repeat(shares / shares.sum(axis=1, keepdims=True), _DRAWS_PER_SAMPLE, axis=0),
            )
            counts[model, parts, : len(drawn)] = drawn.T
    spec, target = replace(block.spec, maximum=np.inf), replace(block.target, units="count")
    ids = tuple(map(str, range(counts.shape[2])))
    return replace(tasks, block=replace(block, spec=spec, target=target, ids=ids, values=counts))
