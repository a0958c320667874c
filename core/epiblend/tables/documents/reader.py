"""JSON and YAML, read safely and within limits."""

import json
from pathlib import Path
from typing import Any

from epiblend.errors import InputError
from epiblend.tables import limits
from epiblend.tables.dialect import Dialect
from epiblend.tables.formats.archives import read_bytes
from epiblend.tables.formats.encodings import as_utf8

_SIMPLIFY = "Check that it is the right file"


def read_document(source: Path | bytes, origin: str) -> Any:
    """Read JSON if `origin` ends in `.json`, and YAML otherwise, into plain Python values.

    Dates stay text, as do R's `!expr` values. A key that stands twice in a mapping is refused.
    """
    if not isinstance(source, bytes):
        source = read_bytes(Path(source), limits.DOCUMENT_BYTES, origin)
    limits.check(len(source), limits.DOCUMENT_BYTES, "bytes", origin, _SIMPLIFY)
    text = as_utf8(source, Dialect(), origin).decode()
    if origin.lower().endswith(".json"):
        return _read_json(text, origin)
    from epiblend.tables.documents.safe_yaml import read_yaml

    return read_yaml(text, origin)


def _read_json(text: str, origin: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if result.setdefault(key, value) != value:
                raise InputError(f"{origin}: '{key}' has two values in one object. Keep one.")
        return result

    try:
        document = json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{origin}, line {error.lineno}, column {error.colno} is not valid JSON: "
            f"{error.msg}. Correct it."
        ) from None
    except ValueError:
        raise InputError(f"{origin} has a number that is too long. Correct it.") from None
    except RecursionError:
        depth = limits.DOCUMENT_DEPTH + 1
    else:
        depth = _depth(document)
    limits.check(depth, limits.DOCUMENT_DEPTH, "levels of nesting", origin, _SIMPLIFY)
    return document


def _depth(document: Any) -> int:
    depth, level = 0, [document]
    while level := [item for item in level if isinstance(item, dict | list)]:
        depth += 1
        level = [
            child for item in level for child in (item.values() if isinstance(item, dict) else item)
        ]
    return depth
