"""Describes the installed components."""

from collections import Counter
from typing import TYPE_CHECKING, Any

from epiblend.contracts.combiner import Combiner
from epiblend.contracts.component import Component
from epiblend.contracts.model import IntervalMethod, Model, PanelModel
from epiblend.contracts.scorer import Scorer
from epiblend.errors import InputError
from epiblend.plugins.registry import KINDS, Registry

if TYPE_CHECKING:
    import pandas as pd


def list_plugins() -> "pd.DataFrame":
    """One row per component, and one of kind "failed" per plugin that could not be loaded."""
    import pandas as pd

    return pd.DataFrame(describe(Registry()))


def describe(registry: Registry) -> list[dict[str, Any]]:
    entries = sorted(registry.entries, key=lambda e: (list(KINDS).index(e.kind), e.component.name))
    found = [
        {
            "name": entry.component.name,
            "kind": entry.kind,
            "package": entry.package.name,
            "version": entry.package.version,
            "summary": entry.component.summary,
            "needs": _needs(entry.component),
            "options": {
                name: {"default": getattr(entry.component, name), "help": field.description}
                for name, field in type(entry.component).model_fields.items()
            },
        }
        for entry in entries
    ]
    failed = [
        {
            "name": failure.package.name,
            "kind": "failed",
            "package": failure.package.name,
            "version": failure.package.version,
            "summary": failure.reason,
            "needs": {},
            "options": {},
        }
        for failure in registry.failures
    ]
    return [*found, *failed]


def conflicts(registry: Registry) -> list[str]:
    """Mistakes that a plugin's author has to mend: misspelt hooks, and names taken twice."""
    messages = [str(failure) for failure in registry.failures if failure.bad_hook]
    for (kind, name), count in Counter(
        (e.kind, e.component.name) for e in registry.entries
    ).items():
        try:
            if count > 1:
                registry.get(kind, name)
        except InputError as error:
            messages.append(str(error))
    return messages


def _needs(component: Component) -> dict[str, Any]:
    if isinstance(component, Model):
        declared = ("targets", "signals", "facts", "steps", "kinds", "min_history", "offers")
        return {name: getattr(component, name) for name in declared} | {
            "panel": isinstance(component, PanelModel),
            "default_interval": component.default_interval,
            "designated": component.designated,
        }
    if isinstance(component, IntervalMethod):
        return {"fit": component.needs}
    if isinstance(component, Scorer | Combiner):
        return {"output_types": component.output_types}
    return {}
