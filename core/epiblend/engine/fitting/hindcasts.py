"""Keeps hindcasts from round to round, and gives one again only for the very same input."""

import pickle
import threading
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Self, TypeAlias

import numpy as np

from epiblend.contracts.arrays import FloatArray
from epiblend.contracts.fit import Fit
from epiblend.contracts.panel import History
from epiblend.engine.fitting.digests import Digests
from epiblend.engine.fitting.rules import BrokenFit
from epiblend.errors import Decline

CachedHindcasts: TypeAlias = dict[int, tuple[bytes, bytes]]
"""One model's hindcasts for one location, by the day on which their data ends: the digest of the
input, and the point path, which is empty where the model gave none."""

MOST_BYTES = 256 * 2**20


class HindcastStore:
    """A run's hindcasts. They go to a worker with its batch and come back with the answers, so it
    does not matter which worker, on which machine, gets a location in the next round."""

    def __init__(self) -> None:
        self._packed: dict[tuple[Hashable, str], bytes] = {}
        self._size = 0
        self._lock = threading.Lock()

    def get(self, subject: Hashable, locations: Iterable[str]) -> dict[str, CachedHindcasts]:
        packed = {location: self._packed.get((subject, location)) for location in locations}
        return {location: pickle.loads(pickled) for location, pickled in packed.items() if pickled}

    def put(self, subject: Hashable, kept: Mapping[str, CachedHindcasts]) -> None:
        """When full, it keeps the locations that it has: each round asks for all in turn, so
        dropping the oldest would drop each just before it is wanted."""
        with self._lock:
            for location, hindcasts in kept.items():
                self._size -= len(self._packed.pop((subject, location), b""))
                if hindcasts and self._size + len(packed := pickle.dumps(hindcasts)) <= MOST_BYTES:
                    self._packed[subject, location] = packed
                    self._size += len(packed)


class Hindcaster:
    """One location's `Hindcast`. Leaving its `with` block drops those too old to be asked for."""

    def __init__(
        self, history: History, kept: CachedHindcasts, digests: Digests, refit: Callable[[int], Fit]
    ) -> None:
        self._history, self._kept, self._digests, self._refit = history, kept, digests, refit
        self._days: list[int] = history.dates.view(np.int64).tolist()
        self._asked: list[int] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        oldest = min(self._asked, default=0)
        for day in [day for day in self._kept if self._asked and day < oldest]:
            del self._kept[day]

    def __call__(self, steps_back: int) -> FloatArray:
        ahead = self._history.ahead
        if steps_back < 1:
            raise ValueError("a hindcast goes at least one step back")
        if steps_back >= len(self._days):
            return np.full(ahead, np.nan)
        day, key = self._days[-1 - steps_back], self._digests(steps_back)
        known, point = self._kept.get(day, (None, b""))
        if known != key:
            point = _point(self._refit, steps_back)
            self._kept[day] = key, point
        self._asked.append(day)
        return np.frombuffer(point)[-ahead:].copy() if point else np.full(ahead, np.nan)

    def lacking(self, steps_back: Iterable[int]) -> list[int]:
        """Those that would have to be fitted."""
        return [
            back
            for back in steps_back
            if 1 <= back < len(self._days)
            and self._kept.get(self._days[-1 - back], [None])[0] != self._digests(back)
        ]


def _point(refit: Callable[[int], Fit], steps_back: int) -> bytes:
    try:
        point = refit(steps_back).point
    except Decline:
        point = None
    if point is not None and (point.ndim != 1 or not point.size):
        raise BrokenFit(f"got a hindcast of shape {point.shape} from the model")
    return b"" if point is None else point.tobytes()
