"""Which models run, and which of them are members of the ensemble."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from epiblend import InputError, Model, Registry
from epiblend.engine import Forecaster
from epiblend.hub import Hub, LeftOut
from epiblend_ensemble.runs.settings import Settings

logger = logging.getLogger("epiblend")

_BUILT_IN = ("baseline", "trend", "seasonal")
_FEWEST_BY_DEFAULT = 3
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")


@dataclass
class Lineup:
    forecasters: list[Forecaster] = field(default_factory=list)
    model_ids: dict[str, str] = field(default_factory=dict)
    """By the model's name."""
    members: list[str] = field(default_factory=list)
    """Model ids."""
    broken: list[LeftOut] = field(default_factory=list)

    @property
    def baseline(self) -> str | None:
        """The id of the model `baseline`, under whatever name it runs."""
        names = (own.name for own in self.forecasters if own.model.name == "baseline")
        return self.model_ids.get(next(names, ""))


def registry_for(settings: Settings) -> Registry:
    """With the options that are not for a model under a name of the user's choosing."""
    aliases = _aliases(settings.models)
    unnamed = [] if isinstance(settings.models, Mapping) else settings.models
    options = {k: v for k, v in settings.options.items() if k.partition(".")[0] not in aliases}
    return Registry([*settings.components, *unnamed, settings.method], options)


def _aliases(models: Sequence[Any] | Mapping[str, Any]) -> dict[str, Any]:
    """From a mapping, or from texts such as `stiff=trend`."""
    pairs = (own.split("=", 1) for own in models if isinstance(own, str) and "=" in own)
    aliases: dict[str, Any] = {}
    for name, model in models.items() if isinstance(models, Mapping) else pairs:
        if not isinstance(name, str) or not _NAME.fullmatch(name) or name.lower() == "ensemble":
            raise InputError(
                f"{name!r} will not do as a model's name. Use letters, digits and '_', and not "
                "'ensemble', which is their combination."
            )
        if aliases.setdefault(name, model) is not model:
            raise InputError(f"Two models are called '{name}'. Rename one.")
    return aliases


def _chosen(registry: Registry, settings: Settings) -> dict[str, Model]:
    models = settings.models
    unnamed = [] if isinstance(models, Mapping) else models
    plain: list[Model] = [
        registry.get("model", own) for own in unnamed if not (isinstance(own, str) and "=" in own)
    ]
    chosen = {model.name: model for model in plain}
    for name, given in _aliases(models).items():
        if name in chosen:
            raise InputError(f"Two models are called '{name}'. Rename one.")
        # In a registry of its own, or it would replace its namesake for the other names.
        model: Model = (registry if isinstance(given, str) else Registry([given], kinds=[])).get(
            "model", given
        )
        own = (key.partition(".") for key in settings.options)
        options = {
            option: settings.options[f"{name}.{option}"]
            for owner, _, option in own
            if owner == name
        }
        chosen[name] = model.with_options(**options) if options else model
    return chosen


def line_up(
    registry: Registry, hub: Hub, settings: Settings, beside: Literal["none", "baseline", "all"]
) -> Lineup:
    """The chosen models, or else the designated ones with others `beside` them."""
    chosen = _chosen(registry, settings)
    members = list(chosen)
    if not chosen:
        installed: list[Model] = [registry.get("model", name) for name in registry.names("model")]
        members = [model.name for model in installed if model.designated]
        if len(members) < _FEWEST_BY_DEFAULT:
            members += _BUILT_IN
        chosen = {m.name: m for m in installed if m.name in (*members, beside) or beside == "all"}
    _warn_of_idle_options(registry, settings, chosen)
    lineup = Lineup()
    lineup.broken += [
        LeftOut(failure.package.name, f"failed to load: {failure.reason}", failed=True)
        for failure in registry.failures
    ]
    taken: dict[str, str] = {}
    for name, model in sorted(chosen.items()):
        model_id = hub.model_id(settings.team, name)
        try:
            if (owner := taken.setdefault(model_id.lower(), name)) != name:
                raise InputError(f"'{name}' and '{owner}' would both be {model_id}. Rename one.")
            lineup.forecasters.append(replace(Forecaster.of(model, registry), alias=name))
        except InputError as error:
            if settings.models or "interval" in model.model_fields_set:
                raise
            lineup.broken.append(LeftOut(name, str(error), failed=True))
            continue
        lineup.model_ids[name] = model_id
        if name in members:
            lineup.members.append(model_id)
    return lineup


def _warn_of_idle_options(registry: Registry, settings: Settings, chosen: dict[str, Model]) -> None:
    aliases = _aliases(settings.models)
    reached = {*chosen, *(own for own in aliases.values() if isinstance(own, str))}
    others = {entry.component.name for entry in registry.entries if entry.kind != "model"}
    for key in settings.options:
        if key.partition(".")[0] not in reached | others:
            logger.warning("%s is set, but no model runs under that name.", key)
