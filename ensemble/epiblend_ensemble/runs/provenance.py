"""Which code and options made a run."""

import hashlib
import json
import pickle
import sys
from collections.abc import Iterable
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

from epiblend import Component, Registry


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
