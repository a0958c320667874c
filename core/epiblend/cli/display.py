"""Tables and progress bars."""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager


def format_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned plain text that is never cut short, so that it can be piped and pasted."""
    columns = []
    for name, *cells in zip(header, *rows, strict=True):
        numbers = [cell for cell in cells if isinstance(cell, int | float)]
        decimals = _decimals(numbers)
        texts = [str(name), *(_cell(cell, decimals) for cell in cells)]
        width = max(map(len, texts))
        columns.append([text.rjust(width) if numbers else text.ljust(width) for text in texts])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _decimals(numbers: list[float]) -> int:
    """Three significant digits for a column's typical number."""
    sizes = sorted(abs(number) for number in numbers if number and math.isfinite(number))
    if all(isinstance(number, int) for number in numbers) or not sizes:
        return 0
    return min(max(2 - math.floor(math.log10(sizes[len(sizes) // 2])), 0), 6)


def _cell(cell: object, decimals: int) -> str:
    if cell is None or cell != cell:
        return "-"
    if isinstance(cell, int | float):
        return f"{cell:,.{decimals}f}"
    return "".join(mark if mark.isprintable() else "?" for mark in str(cell))


@contextmanager
def progress(description: str, total: float) -> Iterator[Callable[[float], None]]:
    """A bar on standard error, where that is a terminal. Gives the function that advances it."""
    if not sys.stderr.isatty():
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(
        console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda amount: bar.advance(task, amount)
