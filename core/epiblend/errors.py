"""The two exceptions that cross the plugin boundary, and the wording of choices."""

import difflib
from collections.abc import Iterable

_MOST_CHOICES = 40


class InputError(Exception):
    """Input that cannot be used. The message names the file, row, cause and remedy."""


class Decline(Exception):
    """Raised by a model or interval method that cannot serve a location, with the reason."""


def choices(valid: Iterable[object], given: object = None) -> str:
    """Word the valid choices for an error message, with a hint if `given` is a near miss."""
    names = [str(name) for name in valid]
    if not names:
        return "There are none to choose from."
    near = difflib.get_close_matches(str(given), names, n=1, cutoff=0.75) if given else []
    hint = f"Did you mean '{near[0]}'? " if near else ""
    if len(names) > _MOST_CHOICES:
        names = [*names[:5], f"... ({len(names) - 10} more)", *names[-5:]]
    return f"{hint}Choose from: {', '.join(names)}."
