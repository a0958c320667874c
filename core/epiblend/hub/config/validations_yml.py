"""Parses `validations.yml`. Its R expressions stay text."""

from typing import Any

from epiblend.errors import InputError
from epiblend.hub.storage.folder import Folder

VALIDATIONS = "hub-config/validations.yml"


def switched_on(folder: Folder, round_id: str) -> dict[str, tuple[str, dict[str, Any]]]:
    """Each check's R function and arguments. A round's own section overrides `default`."""
    document = folder.document(VALIDATIONS) or {}
    try:
        return {
            name: (str(check.get("fn")), dict(check.get("args") or {}))
            for section in ("default", round_id)
            for stage in (document.get(section) or {}).values()
            for name, check in (stage or {}).items()
        }
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f"{folder.name(VALIDATIONS)} is not laid out as the hubverse does it. Correct it."
        ) from None
