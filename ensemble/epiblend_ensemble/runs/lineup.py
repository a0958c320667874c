"""Which models run, and which of them are members of the ensemble."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from epiblend import InputError, Model, Registry
from epiblend.engine import Forecaster
from epiblend.hub import Hub, LeftOut

_BUILT_IN = ("baseline", "trend", "seasonal")
_FEWEST_BY_DEFAULT = 3


@dataclass
class Lineup:
    forecasters: list[Forecaster] = field(default_factory=list)
    model_ids: dict[str, str] = field(default_factory=dict)
    """By the model's name."""
    members: list[str] = field(default_factory=list)
    """Model ids."""
    broken: list[LeftOut] = field(default_factory=list)


def line_up(
    registry: Registry,
    hub: Hub,
    team: str,
    models: Sequence[Any],
    beside: Literal["none", "baseline", "all"] = "none",
) -> Lineup:
    """The chosen `models`, or else the designated ones with others `beside` them."""
    chosen: list[Model] = [registry.get("model", model) for model in models]
    members = [model.name for model in chosen]
    if not chosen:
        installed: list[Model] = [registry.get("model", name) for name in registry.names("model")]
        members = [model.name for model in installed if model.designated]
        if len(members) < _FEWEST_BY_DEFAULT:
            members += _BUILT_IN
        chosen = [m for m in installed if m.name in (*members, beside) or beside == "all"]
    lineup = Lineup()
    lineup.broken += [
        LeftOut(failure.package.name, f"failed to load: {failure.reason}", failed=True)
        for failure in registry.failures
    ]
    taken: dict[str, str] = {}
    for name, model in sorted({model.name: model for model in chosen}.items()):
        model_id = hub.model_id(team, name)
        try:
            if (owner := taken.setdefault(model_id.lower(), name)) != name:
                raise InputError(f"'{name}' and '{owner}' would both be {model_id}. Rename one.")
            lineup.forecasters.append(Forecaster.of(model, registry))
        except InputError as error:
            if models or "interval" in model.model_fields_set:
                raise
            lineup.broken.append(LeftOut(name, str(error), failed=True))
            continue
        lineup.model_ids[name] = model_id
        if name in members:
            lineup.members.append(model_id)
    return lineup
