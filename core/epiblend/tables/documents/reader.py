"""JSON and YAML, read safely and within limits."""

import json
import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from epiblend.errors import InputError
from epiblend.tables import limits
from epiblend.tables.dialect import Dialect
from epiblend.tables.formats.archives import read_bytes
from epiblend.tables.formats.encodings import as_utf8

_SIMPLIFY = "Check that it is the right file"
_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\\n]|\\.)*+"?)|//[^\n]*|/\*.*?(?:\*/|(\Z))', re.DOTALL)


def read_document(source: Path | bytes, origin: str) -> Any:
    """Read JSON if `origin` ends in `.json`, and YAML otherwise, into plain Python values.

    Dates stay text, as do R's `!expr` values. A key with two values in a mapping is refused.
    JSON may hold `//` and `/* */` comments, as hubs' configs do.
    """
    if not isinstance(source, bytes):
        source = read_bytes(Path(source), limits.DOCUMENT_BYTES, origin)
    limits.check(len(source), limits.DOCUMENT_BYTES, "bytes", origin, _SIMPLIFY)
    text = as_utf8(source, Dialect(), origin).decode()
    if origin.lower().endswith(".json"):
        return _read_json(text, origin)
    from epiblend.tables.documents.safe_yaml import read_yaml

    return read_yaml(text, origin)


def repeated_keys(content: bytes, origin: str) -> list[str]:
    """The keys that stand twice in an object of a JSON file that `read_document` accepts."""
    repeated: list[str] = []

    def note(pairs: list[tuple[str, Any]]) -> None:
        if len(dict(pairs)) < len(pairs):
            repeated.extend(key for key, n in Counter(key for key, _ in pairs).items() if n > 1)

    _loads(as_utf8(content, Dialect(), origin).decode(), note)
    return repeated


def _loads(text: str, mapping: Callable[[list[tuple[str, Any]]], Any]) -> Any:
    def blanked(match: re.Match[str]) -> str:
        is_comment = match[1] is None and match[2] is None
        # Spaces in a comment's place keep the lines and columns of later errors right.
        return re.sub(r".", " ", match[0]) if is_comment else match[0]

    try:
        return json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError:
        return json.loads(_STRING_OR_COMMENT.sub(blanked, text), object_pairs_hook=mapping)


def _read_json(text: str, origin: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if result.setdefault(key, value) != value:
                raise InputError(f"{origin}: '{key}' has two values in one object. Keep one.")
        return result

    try:
        document = _loads(text, mapping)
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
        inner = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for children in inner for child in children]
    return depth
