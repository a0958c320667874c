"""Which models run, and which of them are members of the ensemble."""

import logging
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

import numpy as np

from epiblend import InputError, Model, Registry
from epiblend.engine import Forecaster
from epiblend.hub import Block, Forecast, Hub, LeftOut
from epiblend_ensemble.runs.settings import Settings

logger = logging.getLogger("epiblend")

Beside: TypeAlias = Literal["none", "baseline", "all"]
"""Which models run beside the designated ones."""

_BUILT_IN = ("baseline", "trend", "seasonal")
_FEWEST_BY_DEFAULT = 3
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]*")


@dataclass
class Part:
    """Who forecasts the next steps, or the season's peak."""

    models: list[str] = field(default_factory=list)
    """Their names."""
    members: list[str] = field(default_factory=list)
    """The ids of those that are combined."""


@dataclass
class Lineup:
    forecasters: list[Forecaster] = field(default_factory=list)
    model_ids: dict[str, str] = field(default_factory=dict)
    """By the model's name."""
    steps: Part = field(default_factory=Part)
    peaks: Part = field(default_factory=Part)
    broken: list[LeftOut] = field(default_factory=list)

    @property
    def members(self) -> list[str]:
        either = {*self.steps.members, *self.peaks.members}
        return [own for own in self.model_ids.values() if own in either]

    def members_among(self, models: Forecast) -> Forecast:
        def among(block: Block) -> Block:
            part = self.steps if block.target.step else self.peaks
            is_member = np.isin(models.model_ids, part.members)[:, np.newaxis, np.newaxis]
            return replace(block, values=np.where(is_member, block.values, np.nan))

        masked = replace(models, blocks=tuple(map(among, models.blocks)))
        return masked.only([own for own in models.model_ids if own in self.members])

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
    registry: Registry,
    hub: Hub,
    settings: Settings,
    beside: Beside,
    *,
    steps: bool,
    peaks: bool,
) -> Lineup:
    """The chosen models, or else the designated ones with others `beside` them."""
    chosen = _chosen(registry, settings)
    for_steps, for_peaks, others = list(chosen), list(chosen), []
    if not chosen:
        chosen = {name: registry.get("model", name) for name in registry.names("model")}
        for_steps = [name for name, model in chosen.items() if model.designated]
        if len(for_steps) < _FEWEST_BY_DEFAULT:
            for_steps += _BUILT_IN
        for_peaks = [name for name, model in chosen.items() if _is_for_peaks(model)]
        others = [name for name in chosen if beside in (name, "all")]
    lineup = Lineup()
    parts = [(lineup.steps, for_steps)] * steps + [(lineup.peaks, for_peaks)] * peaks
    running = {*others, *(name for _, members in parts for name in members)}
    chosen = {name: model for name, model in chosen.items() if name in running}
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
        for part, members in parts:
            part.models += [name] * (name in (*members, *others))
            part.members += [model_id] * (name in members)
    return lineup


def _is_for_peaks(model: Model) -> bool:
    return model.designated if model.designated_for_peaks is None else model.designated_for_peaks


def warn_of_idle_options(registry: Registry, settings: Settings, chosen: Collection[str]) -> None:
    aliases = _aliases(settings.models)
    reached = {*chosen, *(own for own in aliases.values() if isinstance(own, str))}
    others = {entry.component.name for entry in registry.entries if entry.kind != "model"}
    for key in settings.options:
        if key.partition(".")[0] not in reached | others:
            logger.warning("%s is set, but no model runs under that name.", key)
