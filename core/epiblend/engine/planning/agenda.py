"""Sorts the targets that are asked for by the series that each rests on."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from epiblend.engine.planning.sources import is_hub, open_source
from epiblend.errors import InputError
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.targets.derived import Derivation, quantity_of
from epiblend.plugins.registry import Registry


@dataclass(frozen=True)
class SeriesTargets:
    """One series, and which targets are wanted of it: the arguments of a `Study`."""

    target: str | None
    direct: bool = True
    derived: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [self.target or "", *self.derived] if self.direct else list(self.derived)


class Agenda:
    """What to study for some `targets` of a source, or for `everything` that it has.

    With `everything`, a target that cannot be placed is `unserved`, and is no error.
    """

    def __init__(
        self,
        source: Any,
        targets: Sequence[str],
        registry: Registry,
        derivation: Derivation,
        *,
        everything: bool = False,
        may_be_empty: bool = False,
        horizon_shift: int | None = None,
        source_options: Mapping[str, Any] | None = None,
    ) -> None:
        if everything and targets:
            raise InputError("Give --target or --all-targets, and not both.")
        self.source = source
        """As given, or opened once for all the studies."""
        self.unserved: dict[str, str] = {}
        self._items: dict[str | None, SeriesTargets] = {}
        config = None
        if everything or is_hub(source, registry):
            self.source = opened = open_source(
                source,
                registry,
                may_be_empty=may_be_empty,
                horizon_shift=horizon_shift,
                options=source_options,
            )
            config = opened.hub.config if opened.hub else None
            if everything:
                targets = list(config.targets if config else opened.observations.signals)
        for name in targets:
            try:
                self._add(
                    *(_on_hub(config, name, derivation) if config else _own(name, derivation))
                )
            except InputError as error:
                if not everything:
                    raise
                self.unserved[name] = str(error)

    @property
    def items(self) -> list[SeriesTargets]:
        return list(self._items.values()) or [SeriesTargets(None)]

    def _add(self, series: str, derived: str | None) -> None:
        item = self._items.get(series, SeriesTargets(series, direct=False))
        if derived is None:
            item = replace(item, direct=True)
        elif derived not in item.derived:
            item = replace(item, derived=(*item.derived, derived))
        self._items[series] = item


def _on_hub(config: HubConfig, name: str, derivation: Derivation) -> tuple[str, str | None]:
    target = config.target(name)
    if quantity_of(config, target):
        return derivation.basis_of(config, target).name, target.name
    return target.name, None


def _own(name: str, derivation: Derivation) -> tuple[str, str | None]:
    peak = derivation.peak and re.fullmatch("peak (?:week |day |month )?(.+)", name)
    return (peak[1], name) if peak else (name, None)
