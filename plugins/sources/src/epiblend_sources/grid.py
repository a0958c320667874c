"""Puts reports on a grid of places and dates, and sums places into locations."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiblend import DateArray, FloatArray, InputError
from epiblend_sources.reports import IntArray, Reports

MAX_GAP_YEARS = 5
MAX_VALUES = 100_000_000


@dataclass(frozen=True)
class Counts:
    """One signal of every place."""

    values: FloatArray
    """[place, date]"""
    first_row: IntArray
    """The date position of each place's first row; past the end if it has none."""

    def summed(self, groups: Sequence[list[int]]) -> FloatArray:
        """[group, date]. A sum is missing where a part is, but not before that part's first row.

        Waiting for a part that has not appeared yet would take knowledge of the future.
        """
        begun = np.arange(self.values.shape[1]) >= self.first_row[:, np.newaxis]
        counted = np.where(begun, self.values, 0)
        sums = np.array([counted[rows].sum(axis=0) for rows in groups])
        return np.where([begun[rows].any(axis=0) for rows in groups], sums, np.nan)


def date_axis(files: Sequence[Reports], days: int) -> DateArray:
    """Every step from the first date to the last."""
    for file in files:
        if (undated := np.isnat(file.dates)).any():
            row = file.rows[undated][0]
            raise InputError(f"{file.origin}, row {row} has no date. Correct the row.")
    dates = np.unique(np.concatenate([file.dates for file in files]))
    gaps = np.diff(dates).astype(int)
    for bad, cause in (
        (gaps > MAX_GAP_YEARS * 366, f"is over {MAX_GAP_YEARS} years from the other dates"),
        (gaps % days != 0, "falls on another weekday than the other dates"),
    ):
        if bad.any():
            at = int(bad.argmax())
            odd = dates[0 if at == 0 and len(gaps) > 1 else at + 1]
            file = next(file for file in files if odd in file.dates)
            row = file.rows[file.dates == odd][0]
            raise InputError(f"{file.origin}, row {row}: {odd} {cause}. Correct the date.")
    return np.arange(dates[0], dates[-1] + 1, days)


def on_grid(files: Sequence[Reports], keys: Sequence[str], dates: DateArray) -> dict[str, Counts]:
    """Each signal of the places that have these keys."""
    if len(keys) * len(dates) > MAX_VALUES:
        raise InputError(
            f"{files[0].origin}: {len(keys):,} places x {len(dates):,} dates are over the limit "
            f"of {MAX_VALUES:,} values. Split the data."
        )
    position = {key: index for index, key in enumerate(keys)}
    entries = defaultdict(list)
    for file in files:
        place = np.array([position[place.key] for place in file.places], int)[file.place]
        cells = place * len(dates) + np.searchsorted(dates, file.dates)
        for signal in file.values:
            entries[signal].append((file, cells))
    shape = len(keys), len(dates)
    return {signal: _grid(signal, parts, shape) for signal, parts in entries.items()}


def _grid(signal: str, parts: Sequence[tuple[Reports, IntArray]], shape: tuple[int, int]) -> Counts:
    cells = np.concatenate([cells for _, cells in parts])
    stated = np.zeros(shape, bool)
    stated.flat[cells] = True
    if stated.sum() < len(cells):
        raise _repeated(signal, parts, int(np.bincount(cells).argmax()))
    values = np.full(shape, np.nan)
    values.flat[cells] = np.concatenate([file.values[signal] for file, _ in parts])
    return Counts(values, np.where(stated.any(axis=1), stated.argmax(axis=1), shape[1]))


def _repeated(signal: str, parts: Sequence[tuple[Reports, IntArray]], cell: int) -> InputError:
    entries = [(file, at) for file, cells in parts for at in np.flatnonzero(cells == cell)]
    (file, at), (other, other_at) = entries[:2]
    remedy = "Keep one of the rows" if file is other else "Give files that do not overlap"
    return InputError(
        f"{file.origin}, row {file.rows[at]} and {other.origin}, row {other.rows[other_at]} both "
        f"give '{signal}' for {file.places[file.place[at]].key} on {file.dates[at]}. {remedy}."
    )
