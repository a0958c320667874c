"""The command that shows what was understood of a source."""

import logging
from typing import Any

from epiblend.cli.display import format_table
from epiblend.cli.flags import Keywords, with_flags
from epiblend.options.settings import InspectSettings

logger = logging.getLogger("epiblend")

_SERIES_SHOWN = 60


@with_flags(InspectSettings)
def inspect(keywords: Keywords) -> None:
    """Show how a source is read, and check its data, without running a model.

    \b
    Example:
      epiblend inspect admissions.csv --where age=total
    """
    from epiblend.engine import inspect

    found = inspect(**keywords)
    parts = [format_table(["job", "columns"], found.columns.items())] if found.columns else []
    parts.append(_as_text(found.signals) if len(found.signals) else "There are no signals.")
    if len(found.signals) == 1 and len(values := found.last_values):
        parts.append(_as_text(values.drop(columns="signal").head(_SERIES_SHOWN)))
        if len(values) > _SERIES_SHOWN:
            parts[-1] += f"\nand {len(values) - _SERIES_SHOWN:,} more series"
    print("\n\n".join(parts), flush=True)
    for warning in found.warnings:
        logger.warning("%s", warning)
    if not found.warnings:
        logger.info("The check of the data found nothing.")
    if found.questions:
        print("\nOpen questions, with the likeliest answer first:")
        print(*(f"{at}. {text}" for at, text in enumerate(found.questions, 1)), sep="\n")
    if found.command:
        print(f"\nTo forecast{' with those answers' if found.questions else ''}:\n{found.command}")


def _as_text(frame: Any) -> str:
    frame = frame.dropna(axis="columns", how="all")
    # Values are shown as the file has them, and not rounded to a common length.
    rows = frame.astype(object).itertuples(index=False)
    return format_table(list(frame), ([_in_full(cell) for cell in row] for row in rows))


def _in_full(cell: object) -> object:
    return f"{cell:.10g}" if isinstance(cell, float) and cell == cell else cell
