"""Loads the installed plugins so that a broken one does not stop the others."""

import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, TypeVar

import pluggy

from epiblend.errors import choices
from epiblend.plugins import hooks
from epiblend.plugins.trial import Trials

T = TypeVar("T")


@dataclass(frozen=True)
class Package:
    name: str
    version: str


@dataclass(frozen=True)
class LoadFailure:
    package: Package
    reason: str
    bad_hook: bool = False

    def __str__(self) -> str:
        return f"The plugin {self.package.name} failed to load: {self.reason}"


class _BadHook(Exception):
    pass


class Plugins:
    """One run's plugin manager."""

    def __init__(self) -> None:
        self.failures: list[LoadFailure] = []
        self._packages: dict[str, Package] = {}
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        entries = sorted(entry_points(group=hooks.PROJECT), key=lambda entry: entry.value)
        trials = Trials(entries)
        for entry in entries:
            about = entry.dist.metadata if entry.dist else None
            package = Package(about["Name"], about["Version"]) if about else Package(entry.name, "")
            if fault := trials.faults.get(entry.value):
                self.failures.append(LoadFailure(package, fault))
                continue
            try:
                with redirect_stdout(sys.stderr), trials.importing(entry):
                    plugin = entry.load()
                self._check_hooks(plugin)
                self._manager.register(plugin, entry.value)
                self._packages[entry.value] = package
            except (Exception, SystemExit) as error:
                self._fail(package, error)

    def collect(self, hook: str, accept: Callable[[Any], T]) -> list[tuple[Package, T]]:
        """Call one hook plugin by plugin, which tells whose each result and each failure is."""
        found: list[tuple[Package, T]] = []
        for implementation in getattr(self._manager.hook, hook).get_hookimpls():
            package = self._packages[implementation.plugin_name]
            try:
                with redirect_stdout(sys.stderr):
                    found += [(package, accept(item)) for item in implementation.function()]
            except (Exception, SystemExit) as error:
                self._fail(package, error)
        return found

    def _check_hooks(self, plugin: object) -> None:
        for name in dir(plugin):
            marked = self._manager.parse_hookimpl_opts(plugin, name)
            is_named = name.startswith("epiblend_") and callable(getattr(plugin, name))
            if marked is None and not is_named:
                continue
            if (hook := (marked and marked.get("specname")) or name) not in hooks.NAMES:
                raise _BadHook(f"there is no hook '{hook}'. {choices(hooks.NAMES, hook)}")
            if marked is None:
                raise _BadHook(f"'{name}' lacks the decorator @epiblend.hookimpl.")

    def _fail(self, package: Package, error: BaseException) -> None:
        bad_hook = isinstance(error, _BadHook)
        reason = str(error) if bad_hook else f"{type(error).__name__}: {error}"
        self.failures.append(LoadFailure(package, reason, bad_hook))
