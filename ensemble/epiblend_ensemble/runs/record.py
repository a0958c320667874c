"""The parts of `run.json`, and the same news for standard error."""

import hashlib
import json
import logging
import pickle
import sys
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from datetime import date, datetime
from functools import cache
from pathlib import Path
from typing import Any

from epiblend import Component, InputError, Registry
from epiblend.hub import LeftOut

logger = logging.getLogger("epiblend")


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


def round_id(given: date | str) -> str:
    return given if isinstance(given, str) else str(to_date(given, "--round"))


def describe(registry: Registry, components: Iterable[Component | None]) -> dict[str, Any]:
    """The package, version and options of each component that shaped a run."""
    packages = {type(entry.component): entry.package for entry in registry.entries}
    described = {}
    for component in filter(None, components):
        package = packages.get(type(component))
        described[component.name] = {
            "package": package and package.name,
            "version": package and package.version,
            "options": options_of(component),
        }
    return described


def options_of(component: Component | None) -> Any:
    return json.loads(json.dumps(dict(component or {}), default=str))


def code_hashes(components: Iterable[Component]) -> list[str]:
    """Change with the components' code, even where their version numbers do not."""
    from joblib.externals.loky.backend.reduction import dumps

    hashes, packages = [], {"epiblend", "epiblend_ensemble"}
    for component in components:
        package = type(component).__module__.partition(".")[0]
        has_file = getattr(sys.modules.get(package), "__file__", None)
        if has_file and package != "__main__" and "<locals>" not in type(component).__qualname__:
            packages.add(package)
            continue
        try:
            hashes.append(hashlib.sha256(dumps(component)).hexdigest())
        except (pickle.PickleError, TypeError):
            hashes.append(str(datetime.now()))  # unknown code is never taken for the same
    for package in sorted(packages):
        start = Path(str(sys.modules[package].__file__))
        paths = sorted(start.parent.rglob("*.py")) if start.name == "__init__.py" else [start]
        hashes.append(hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest())
    return hashes


@cache
def library_versions() -> dict[str, str]:
    from importlib.metadata import version

    python = ".".join(map(str, sys.version_info[:3]))
    return {"epiblend": version("epiblend"), "python": python, "numpy": version("numpy")}


def entries(left_out: Iterable[LeftOut]) -> list[dict[str, Any]]:
    return [asdict(entry) | {"locations": list(entry.locations)} for entry in left_out]


class Announcer:
    """Warns of each thing once, however many rounds repeat it."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def announce(self, left_out: Sequence[LeftOut], notes: Sequence[str] = ()) -> None:
        alike: dict[LeftOut, list[str]] = defaultdict(list)
        for entry in left_out:
            alike[replace(entry, model_id="")].append(entry.model_id)
        lines = [str(replace(entry, model_id=", ".join(ids))) for entry, ids in alike.items()]
        for line in [*lines, *notes]:
            if line not in self._said:
                self._said.add(line)
                logger.warning("%s", line)
