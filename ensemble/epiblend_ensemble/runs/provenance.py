"""Which code and options made a run."""

import json
import sys
from collections.abc import Iterable
from functools import cache
from typing import Any

from epiblend import Component, Registry
from epiblend_ensemble.settings import CombiningSettings


def recorded(settings: CombiningSettings, *further: str) -> dict[str, Any]:
    """The options that shape any ensemble, and `further` ones, for `run.json`."""
    names = ("grace", "integers", "min_members", "samples", *further)
    return {name: getattr(settings, name) for name in names}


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


@cache
def library_versions() -> dict[str, str]:
    from importlib.metadata import version

    python = ".".join(map(str, sys.version_info[:3]))
    return {"epiblend": version("epiblend"), "python": python, "numpy": version("numpy")}


def install_command(plugin: str) -> str:
    """For a plugin of this repository, from where epiblend itself was installed."""
    from importlib.metadata import distribution

    origin = json.loads(distribution("epiblend").read_text("direct_url.json") or "{}")
    if git := origin.get("vcs_info"):
        return f'pip install "git+{origin["url"]}@{git["commit_id"]}#subdirectory=plugins/{plugin}"'
    if "dir_info" in origin:
        return f'pip install "{origin["url"]}/plugins/{plugin}"'
    return f"pip install ./plugins/{plugin} (in a clone of the repository)"
