"""Arguments as callers give them, made into what the functions work with."""

from datetime import date, datetime
from typing import Any

from epiblend import InputError


def to_date(given: date | str | None, option: str) -> date | None:
    if isinstance(given, datetime):
        return given.date()
    try:
        return date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        raise InputError(f"{option} is {given!r}, which is no date. Write YYYY-MM-DD.") from None


def several(given: Any) -> list[Any]:
    """One item where a list is expected is a natural slip, and a string would be spelt out."""
    return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]


def to_round_id(given: date | str) -> str:
    return given if isinstance(given, str) else str(to_date(given, "--round"))
