"""Made-up data in the publishers' layouts, for the contract checks."""

import math
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

_STEPS = 84


class Day(NamedTuple):
    date: date
    new: int
    few: int
    census: int
    percent: float
    total: int
    deaths: int


def wave(size: int, days: int = 1) -> Iterator[Day]:
    """A simulated wave that starts on a Sunday and peaks at about `size`."""
    total = 0
    for step in range(_STEPS):
        new = 1 + round(size * math.exp(-((4 * step / _STEPS - 2.4) ** 2)))
        total += new
        day = date(2001, 1, 7) + timedelta(step * days)
        yield Day(day, new, new // 9, new * 8, new / 100, total, total // 40)


def write(path: Path, lines: Iterable[str]) -> str:
    path.write_text("\n".join(lines), encoding="utf-8")
    return str(path)
