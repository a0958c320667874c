"""What a source returns: signals, and facts about locations."""

from collections.abc import Iterable, Mapping
from datetime import date
from types import MappingProxyType
from typing import Any, TypeAlias

from epiblend.contracts.signal import Signal
from epiblend.errors import InputError, choices

Facts: TypeAlias = Mapping[str, Mapping[str, Any]]


class Observations:
    """Signals by name, and facts by name and location.

    Well-known facts are `population` and `name`. A fact that is a date, such as the start of a
    lockdown, is hidden from every forecast made before it.
    """

    def __init__(self, signals: Iterable[Signal] = (), facts: Facts | None = None) -> None:
        by_name: dict[str, Signal] = {}
        for signal in signals:
            if by_name.setdefault(signal.name, signal) is not signal:
                raise ValueError(f"two signals are named '{signal.name}'")
        self.signals: Mapping[str, Signal] = MappingProxyType(by_name)
        self.facts: Facts = MappingProxyType(
            {name: MappingProxyType(dict(known)) for name, known in (facts or {}).items()}
        )

    def __reduce__(self) -> tuple[Any, ...]:
        facts = {name: dict(known) for name, known in self.facts.items()}
        return Observations, (list(self.signals.values()), facts)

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
                if not (isinstance(fact, date) and fact > day)
            }
            for name, known in self.facts.items()
        }
        return Observations(
            (signal for signal in cut if signal.locations),
            {name: known for name, known in facts.items() if known},
        )
