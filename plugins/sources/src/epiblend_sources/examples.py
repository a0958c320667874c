"""Made-up data in the publishers' layouts, for the contract checks."""

import csv
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple


class Day(NamedTuple):
    date: date
    new: int
    total: int


def wave(size: int, steps: int = 84, days: int = 1) -> Iterator[Day]:
    """A simulated wave that starts on a Sunday and peaks at about `size`."""
    total = 0
    for step in range(steps):
        new = 1 + round(size * math.exp(-((4 * step / steps - 2.4) ** 2)))
        total += new
        yield Day(date(2001, 1, 7) + timedelta(step * days), new, total)


def write(path: Path, header: str, rows: Iterable[Sequence[object]], separator: str = ",") -> str:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows([header.split(","), *rows])
    return str(path)
