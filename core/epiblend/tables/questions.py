"""Refusals that an option settles. `inspect` goes on with the likeliest answer to each."""

import re
from collections.abc import Sequence
from typing import TypeAlias

from epiblend.errors import InputError, listing

Answer: TypeAlias = Sequence[tuple[str, str]]
"""Options with their values: a command's, such as `by`, or a component's, such as `table.sheet`."""


class OpenQuestion(InputError):
    """Input that can be read in several ways. `answers` has the likeliest first."""

    def __init__(self, message: str, answers: Sequence[Answer] = ()) -> None:
        super().__init__(message)
        self.answers = answers


class NoRows(InputError):
    """A table that has no rows, or none of those asked for."""


def ask(problem: str, option: str, values: Sequence[str], otherwise: str = "") -> OpenQuestion:
    """The question which of `values`, likeliest first, an option should have."""
    answers = [[(option, value)] for value in values]
    return OpenQuestion(f"{problem} {advice(option, values, otherwise)}", answers)


def advice(option: str, values: Sequence[str], otherwise: str = "") -> str:
    others = f" (or {listing(values[1:])})" if len(values) > 1 else ""
    return f"Use {flags([(option, values[0])])}{others}{otherwise and f', or {otherwise}'}."


def flags(answer: Answer) -> str:
    """As it is typed in a shell."""
    return " ".join(
        f"--set {quoted(f'{option}={value}')}" if "." in option else f"--{option} {quoted(value)}"
        for option, value in answer
    )


def quoted(argument: str) -> str:
    """In double quotes where those will do, since the shells of Windows know no others."""
    if re.fullmatch(r"[\w=+.,:/@-]+", argument):
        return argument
    if re.search(r'["$`!]|\\$', argument):
        return "'" + argument.replace("'", "'\\''") + "'"
    return f'"{argument}"'
