"""Which derived targets a study has, and what each round asks of them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import cast

from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import Step
from epiblend.engine.planning.horizons import MAX_DAYS_AHEAD
from epiblend.engine.planning.plan import Derived
from epiblend.errors import InputError
from epiblend.hub.config.model_tasks import Round, Target, tasks_of
from epiblend.hub.hub import Hub
from epiblend.hub.targets.derived import Derivation, Quantity, quantity_of
from epiblend.hub.targets.rate_change import RateChange


class DerivedTargets:
    """Those `named`; and, if the user gave a season and named no peak, those of the `basis`."""

    def __init__(
        self, hub: Hub, basis: Target, signal: Signal, named: Sequence[str], derivation: Derivation
    ) -> None:
        self._hub, self._basis, self._signal, self._derivation = hub, basis, signal, derivation
        config = hub.config
        self.targets = [config.target(name) for name in named]
        if derivation.peak and all(target.step for target in self.targets):
            for target in config.targets.values():
                is_peak = quantity_of(config, target) in ("peak size", "peak time")
                with suppress(InputError):
                    if is_peak and derivation.basis_of(config, target) == basis:
                        self.targets.append(target)

    def quantity(self, target: Target) -> Quantity:
        is_total = target.kind == "cumulative" and self._signal.kind != "cumulative"
        return quantity_of(self._hub.config, target) or ("total" if is_total else "value")

    @property
    def on_same_steps(self) -> list[Target]:
        """Those that have horizons and locations of their own to be forecast."""
        return [target for target in self.targets if self.quantity(target) in ("total", "value")]

    def of(
        self, round_: Round, horizons: Sequence[int]
    ) -> tuple[tuple[Derived, ...], dict[str, str]]:
        """Those that the round can have, and why it cannot have the others."""
        served, unserved = [], {}
        for target in self.targets:
            try:
                served.append(self._derived(round_, horizons, target))
            except InputError as error:
                unserved[target.name] = str(error)
        return tuple(served), unserved

    def _derived(self, round_: Round, horizons: Sequence[int], target: Target) -> Derived:
        hub, basis = self._hub, self._basis
        quantity = self.quantity(target)
        if not (tasks := tasks_of(target, round_.model_tasks)):
            raise InputError(f"Round {round_.id} does not ask for it.")
        derived = Derived(target=target, quantity=quantity, model_tasks=tasks)
        if quantity in ("total", "value"):
            if target.step != basis.step:
                raise InputError(f"Its steps are not those of '{basis.name}'. Check --basis.")
            return replace(derived, since=self._derivation.since(round_))
        if quantity == "rate change":
            thresholds = self._derivation.thresholds or RateChange()
            change_horizons(hub, round_, basis, horizons, thresholds)
            return derived
        if self._signal.kind == "cumulative":
            raise InputError(
                f"'{basis.name}' is a running total, which has no peak. Forecast its increments."
            )
        anchor = hub.calendar.end_date(round_, basis, 0)
        season = self._derivation.season(hub.config, round_, target, cast(Step, basis.step), anchor)
        if (season[-1].item() - anchor).days > MAX_DAYS_AHEAD:
            raise InputError(
                f"The season ends on {season[-1]}, over {MAX_DAYS_AHEAD} days after the round. "
                "Check --peak."
            )
        return replace(derived, season=season)


def change_horizons(
    hub: Hub, round_: Round, basis: Target, horizons: Sequence[int], thresholds: RateChange
) -> list[int]:
    """Those that have a rate change. Refuses a series that has none."""
    if basis.step != "week" or not basis.is_count:
        raise InputError(
            f"A rate change needs weekly counts, which '{basis.name}' is not: it has "
            f"{basis.units!r} by the {basis.step}. Name a series of counts with --basis."
        )
    first = hub.calendar.first_horizon(round_, basis)
    if not (ahead := [horizon for horizon in horizons if horizon >= first]):
        raise InputError(f"A rate change starts at horizon {first}. Add it to --horizons.")
    thresholds.require(ahead)
    return ahead
