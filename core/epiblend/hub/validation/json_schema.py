"""Applies a JSON schema, without ever fetching a `$ref`."""

from collections.abc import Iterator
from typing import Any

from epiblend.errors import InputError


class JsonSchema:
    def __init__(self, schema: Any, origin: str, formats: tuple[str, ...] = ("email",)) -> None:
        import jsonschema
        import referencing

        self._origin = origin
        kind = jsonschema.validators.validator_for(schema, jsonschema.Draft202012Validator)
        self._validator = kind(
            schema,
            format_checker=jsonschema.FormatChecker(formats),
            registry=referencing.Registry(),
        )

    def errors(self, document: Any) -> list[Any]:
        try:
            return sorted(self._validator.iter_errors(document), key=lambda e: e.json_path)
        except Exception as failure:  # a malformed schema may raise anything
            raise InputError(f"{self._origin} cannot be applied: {failure}. Correct it.") from None

    def schema_faults(self) -> Iterator[str]:
        """What keeps it from being a JSON schema."""
        kind = type(self._validator)
        return map(cause_of, kind(kind.META_SCHEMA).iter_errors(self._validator.schema))


def cause_of(error: Any) -> str:
    field = error.json_path.removeprefix("$").lstrip(".")
    message = error.message if len(error.message) < 200 else f"...{error.message[-160:]}"
    return f"{field}: {message}" if field else message
