"""Rules for a model's metadata file."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

from epiblend.errors import InputError, Problem
from epiblend.hub.hub import Hub
from epiblend.tables import read_document


class MetadataRules:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub

    @cached_property
    def _validator(self) -> Any:
        import jsonschema
        import referencing

        schema = self._hub.metadata_schema
        kind = jsonschema.validators.validator_for(schema, jsonschema.Draft202012Validator)
        # An empty registry keeps a `$ref` from being fetched over the network.
        formats = jsonschema.FormatChecker(["email"])
        return kind(schema, format_checker=formats, registry=referencing.Registry())

    def problems(self, content: bytes, origin: str) -> Iterator[Problem]:
        try:
            document = read_document(content, origin)
        except InputError as refusal:
            cause = str(refusal).removeprefix(origin).strip(":,. ")
            yield Problem(origin, "metadata", cause, "Save it as plain YAML in UTF-8.")
            return
        if not isinstance(document, dict):
            yield Problem(
                origin, "metadata", "the file has no fields", "Write `name: value` lines."
            )
            return
        try:
            errors = sorted(
                self._validator.iter_errors(document), key=lambda error: error.json_path
            )
        except Exception as failure:  # a malformed schema may raise anything
            raise InputError(
                f"The hub's model-metadata-schema.json cannot be applied: {failure}. Correct it."
            ) from failure
        for error in errors:
            field = error.json_path.removeprefix("$").lstrip(".")
            message = error.message if len(error.message) < 200 else f"...{error.message[-160:]}"
            remedy = "See the hub's model-metadata-schema.json."
            yield Problem(origin, "metadata", f"{field}: {message}" if field else message, remedy)
        stem = origin.replace("\\", "/").rpartition("/")[2].rpartition(".")[0]
        named = document.get("model_id")
        if {"team_abbr", "model_abbr"} <= document.keys():
            named = f"{document['team_abbr']}-{document['model_abbr']}"
        if named not in (None, stem):
            cause = f"the file describes the model {named}"
            yield Problem(origin, "metadata_name", cause, f"Name it {named}.yml, or correct it.")
