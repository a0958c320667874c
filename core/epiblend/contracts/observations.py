"""What a source returns: signals, and facts about locations."""

from collections.abc import Iterable, Mapping
from datetime import date
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np

from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import day_of
from epiblend.errors import InputError, choices

Facts: TypeAlias = Mapping[str, Mapping[str, Any]]


class Observations:
    """Signals by name, and facts by name and location.

    Well-known facts are `population` and `name`. A fact that is a date, such as the start of a
    lockdown, is hidden from every forecast made before it. So is any other fact before the day
    that `known_since` gives for its name and location. `columns` says, by job, which columns
    of a table were read.
    """

    def __init__(
        self,
        signals: Iterable[Signal] = (),
        facts: Facts | None = None,
        known_since: Mapping[str, Mapping[str, date]] | None = None,
        *,
        columns: Mapping[str, str] | None = None,
    ) -> None:
        self.columns = dict(columns or {})
        by_name: dict[str, Signal] = {}
        for signal in signals:
            if by_name.setdefault(signal.name, signal) is not signal:
                raise ValueError(f"two signals are named '{signal.name}'")
        self.signals: Mapping[str, Signal] = MappingProxyType(by_name)
        self.facts: Facts = MappingProxyType(
            {name: MappingProxyType(dict(known)) for name, known in (facts or {}).items()}
        )
        self.known_since = {name: dict(days) for name, days in (known_since or {}).items()}

    def __reduce__(self) -> tuple[Any, ...]:
        facts = {name: dict(known) for name, known in self.facts.items()}
        return Observations, (list(self.signals.values()), facts, self.known_since)

    def __getitem__(self, name: str) -> Signal:
        if name not in self.signals:
            raise InputError(f"The data has no signal '{name}'. {choices(self.signals, name)}")
        return self.signals[name]

    def __repr__(self) -> str:
        return f"Observations(signals={list(self.signals)}, facts={list(self.facts)})"

    def as_of(self, day: date, *, until: date | None = None) -> "Observations":
        """What was known on `day`. Signals without versions end at `until`, if that is given."""
        cut = (
            signal.as_of(day, until=until if signal.vintages is None else None)
            for signal in self.signals.values()
        )
        facts = {
            name: {
                location: fact
                for location, fact in known.items()
                if not is_later(fact, day)
                and self.known_since.get(name, {}).get(location, day) <= day
            }
            for name, known in self.facts.items()
        }
        return Observations(
            (signal for signal in cut if signal.locations),
            {name: known for name, known in facts.items() if known},
            {
                name: {location: since for location, since in days.items() if since <= day}
                for name, days in self.known_since.items()
                if facts.get(name)
            },
        )


def is_later(fact: object, day: date) -> bool:
    """Whether a fact is, or holds, a date after `day`."""
    if isinstance(fact, Mapping):
        fact = list(fact.values())
    if isinstance(fact, np.ndarray):
        fact = list(fact.flat) if fact.dtype.kind in "MOU" else None
    if isinstance(fact, list | tuple | set | frozenset):
        return any(is_later(part, day) for part in fact)
    return (day_of(fact) or day) > day
