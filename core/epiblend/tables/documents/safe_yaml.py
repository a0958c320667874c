"""A YAML loader that builds nothing but plain values, and only so many of them."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import yaml

from epiblend.errors import InputError
from epiblend.tables import limits

_TAG = "tag:yaml.org,2002:"
_REMEDY = "Write it out more plainly"
_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Base):  # type: ignore[misc]
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen: dict[str, yaml.Node] = {}
        # A mapping that another has merged already holds the keys that it overrides.
        for key, value in [] if hasattr(node, "flattened") else node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != f"{_TAG}merge":
                first = seen.setdefault(key.value, value)
                if first is not value and first.value != value.value:
                    problem = f"'{key.value}' has two values"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)

    def flatten_mapping(self, node: Any) -> None:
        node.flattened = True
        super().flatten_mapping(node)


for _tag in ("!expr", f"{_TAG}timestamp", f"{_TAG}value"):
    _Loader.add_constructor(_tag, _Loader.construct_scalar)


@dataclass
class _Extent:
    """The size of a value once its aliases are written out."""

    anchor: str | None = None
    values: int = 1
    depth: int = 0


def read_yaml(text: str, origin: str) -> Any:
    try:
        _check_extent(text, origin)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        # The C parser looks ahead, and may meet a limit of its own before we meet ours.
        _check_depth(max(accumulate((c in "[{") - (c in "]}") for c in text)), origin)
        place = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(
            f"{origin}{place} is not valid YAML: {error.problem}. Correct it."
        ) from None
    # PyYAML lets these through where a value does not fit its tag, as in "!!int x".
    except (yaml.YAMLError, ValueError, LookupError, TypeError, OverflowError) as error:
        cause = str(error).partition("\n")[0][:120]
        raise InputError(f"{origin} is not valid YAML: {cause}. Correct it.") from None


def _check_extent(text: str, origin: str) -> None:
    """Measure the stream of events first, since the C loader would crash on deep nesting."""
    anchored: dict[str | None, _Extent] = {}
    unfinished = [_Extent()]
    aliases = 0
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append(_Extent(event.anchor, depth=1))
            _check_depth(len(unfinished) - 1, origin)
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            done = unfinished.pop()
        elif isinstance(event, yaml.ScalarEvent):
            done = _Extent(event.anchor)
        elif isinstance(event, yaml.AliasEvent):
            aliases += 1
            limits.check(aliases, limits.DOCUMENT_ALIASES, "aliases", origin, _REMEDY)
            if event.anchor not in anchored:
                raise InputError(
                    f"{origin}: the alias *{event.anchor} names no value that ends before it. "
                    "Correct it."
                )
            done = anchored[event.anchor]
        else:
            continue
        anchored[done.anchor] = done
        parent = unfinished[-1]
        parent.values += done.values
        parent.depth = max(parent.depth, done.depth + 1)
        _check_depth(done.depth, origin)
        limits.check(
            parent.values, limits.DOCUMENT_VALUES, "values, aliases written out", origin, _REMEDY
        )


def _check_depth(depth: int, origin: str) -> None:
    limits.check(depth, limits.DOCUMENT_DEPTH, "levels of nesting", origin, _REMEDY)
