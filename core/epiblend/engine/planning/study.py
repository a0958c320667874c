"""One target of one source, and what each of its rounds may see and must answer."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import product
from typing import Any

import numpy as np

from epiblend.contracts.observations import Observations
from epiblend.contracts.panel import STANDARD_LEVELS
from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import ADJECTIVES, STEP_DAYS, Step, nests
from epiblend.engine.fitting.question import STALE_DAYS
from epiblend.engine.planning.calendar import own_rounds, parse_horizons
from epiblend.engine.planning.data_check import DataCheck
from epiblend.engine.planning.derived_targets import DerivedTargets
from epiblend.engine.planning.plan import NothingToForecast, Plan
from epiblend.engine.planning.sources import join, open_source, signal_named
from epiblend.errors import InputError, choices, listing
from epiblend.hub.config.hub_config import join_series, location_of
from epiblend.hub.config.model_tasks import ModelTask, Round, Target
from epiblend.hub.config.tasks_json import ISO_DATE
from epiblend.hub.hub import Hub
from epiblend.hub.layouts.generated import GeneratedHub
from epiblend.hub.targets.cut import Cut
from epiblend.hub.targets.derived import NUMERIC_OUTPUTS, Derivation
from epiblend.plugins.registry import Registry
from epiblend.tables import match_locations

logger = logging.getLogger("epiblend")

_USUAL_HORIZONS = {"week": range(4), "day": range(14), "month": range(3)}
_LEGACY_HORIZONS = {"week": range(1, 5), "day": range(1, 29)}
_JUST_AFTER = timedelta(3)


class Study:
    """`hub` is the source or, for other data, one made up for the rounds `first` to `last`.

    `source_options`, such as `where` and `by`, are for the source and not for those in `with_`.
    `derived` names targets that follow from this one; without `direct`, only those are wanted.
    """

    hub: Hub
    step: Step

    def __init__(
        self,
        source: Any,
        target: str | None,
        registry: Registry,
        *,
        with_: Sequence[Any] = (),
        first: date | None = None,
        last: date | None = None,
        step: Step | None = None,
        horizons: str | int | Sequence[int] | None = None,
        locations: Sequence[str] = (),
        grace: int = 0,
        horizon_shift: int | None = None,
        levels: Sequence[float] | None = None,
        source_options: Mapping[str, Any] | None = None,
        direct: bool = True,
        derived: Sequence[str] = (),
        derivation: Derivation | None = None,
    ) -> None:
        derivation = derivation or Derivation()
        if step not in (None, *STEP_DAYS):
            raise InputError(f"There is no step '{step}'. {choices(STEP_DAYS)}")
        if not 0 <= grace <= 366:
            raise InputError(f"The grace is {grace} days. Give a number from 0 to 366.")
        main = open_source(
            source,
            registry,
            target=target,
            may_be_empty=bool(with_),
            horizon_shift=horizon_shift,
            options=source_options,
        )
        if horizon_shift is not None and not main.hub:
            raise InputError(
                f"--horizon-shift is for hubs, and {main.label} is none. Leave it out."
            )
        if levels and main.hub:
            raise InputError("A hub sets its own quantile levels. Leave out --levels.")
        # A hub without target data can get it from a table.
        lacking = None if main.observations.signals else target
        others = [open_source(other, registry, target=lacking, main=main) for other in with_]
        self.sources = [main, *others]
        self.observations = join(main, others)
        self.grace = timedelta(grace)
        if main.hub:
            self.hub = main.hub
            self.target = self.hub.config.target(target or self._only_signal())
            self._signal = self._hub_signal(step)
        else:
            self._signal = signal_named(self.observations, target or self._only_signal())
            self.step = step or self._signal.step
        if not nests(self._signal.step, self.step):
            raise InputError(
                f"'{self._signal.name}' is {ADJECTIVES[self._signal.step]}, and cannot be forecast "
                f"by the {self.step}."
            )
        self._horizons = None if horizons is None else parse_horizons(horizons, self.step)
        if not main.hub:
            rounds = own_rounds(self._signal, self.step, first, last)
            simulated = main.source is not None and main.source.name == "simulated"
            name = "Simulated data" if simulated else re.split(r"[/\\]", main.label)[-1]
            horizons = self._horizons or _USUAL_HORIZONS[self.step]
            self.hub = GeneratedHub(
                self.observations,
                self._signal,
                self.step,
                rounds,
                horizons,
                name,
                levels or STANDARD_LEVELS,
                derivation.peak,
            )
            self.target = self.hub.config.target(self._signal.name)
        self._locations = self._chosen([str(location) for location in locations])
        self._direct = direct
        self._derived = DerivedTargets(self.hub, self.target, self._signal, derived, derivation)

    @property
    def wanted(self) -> list[Target]:
        """The targets to write."""
        return [self.target] * self._direct + self._derived.targets

    def _only_signal(self) -> str:
        signals = self.sources[0].observations.signals or self.observations.signals
        if len(signals) != 1:
            raise InputError(f"Name the target with --target. {choices(signals)}")
        return next(iter(signals))

    def _hub_signal(self, step: Step | None) -> Signal:
        name, signals = self.target.name, self.observations.signals
        if name not in signals or self.target.step not in STEP_DAYS:
            usable = [t for t in self.hub.config.targets.values() if t.name in signals]
            raise InputError(
                f"The hub has no daily, weekly or monthly time series of '{name}' to forecast "
                "from. " + choices(target.name for target in usable if target.step in STEP_DAYS)
            )
        self.step = self.target.step
        if step not in (None, self.step):
            raise InputError(f"The hub forecasts '{name}' by the {self.step}. Leave out --step.")
        return signals[name]

    def _chosen(self, locations: Sequence[str]) -> set[str]:
        known = sorted({location_of(series) for series in self._signal.locations})
        found = match_locations(locations, known, self.observations.facts.get("name", {}))
        for location in locations:
            if location not in found:
                raise InputError(
                    f"The data has no location '{location}'. {choices(known, location)}"
                )
        return set(found.values())

    @property
    def signal(self) -> Signal:
        """The target in all its versions, in the steps that are forecast."""
        if self.step == self._signal.step:
            return self._signal
        round_ = next(round_ for round_ in self.hub.config.rounds.values() if round_.day)
        return self._signal.by(self.step, self.hub.end_date(round_, self.target, 0))

    @property
    def added_signal(self) -> Signal | None:
        """`signal`, unless it is just what the hub's own files hold."""
        main = self.sources[0]
        is_own = main.hub and main.observations.signals.get(self._signal.name) is self._signal
        return None if is_own else self.signal

    def rounds(self, first: date | None = None, last: date | None = None) -> list[Round]:
        """The dated rounds that ask for the target."""
        rounds = self.hub.config.rounds_between(first, last)
        return [round_ for round_ in rounds if round_.day and self.target.name in round_.targets]

    def round(self, round_id: str) -> Round:
        if isinstance(self.hub, GeneratedHub) and not ISO_DATE.fullmatch(round_id):
            raise InputError(f"--round is {round_id!r}, which is no date. Write YYYY-MM-DD.")
        return self.hub.config.round(self.hub.round_of(round_id) or round_id)

    def next_plan(self, as_of: date | None = None) -> Plan:
        """A hub's next round that is due; for other data, the first after all of it."""
        rounds = self.rounds()
        if isinstance(self.hub, GeneratedHub):
            first = next((r for r in rounds if as_of and r.day and r.day > as_of), rounds[-1])
            return self.plan(first, as_of) if as_of else self._newest_plan(first)
        for round_ in rounds:
            if round_.due >= (as_of or date.today()):
                return self.plan(round_, as_of)
        raise InputError(
            "None of the hub's rounds is still due. Update the hub, or name one with --round. "
            + choices(round_.id for round_ in rounds)
        )

    def _newest_plan(self, round_: Round) -> Plan:
        """By the usual rule, but in the newest version even if that came after the round."""
        cut = self.cut(round_)
        cut = replace(cut, as_of=max([cut.as_of, *self._signal.versions[-1:].tolist()]))
        for name, signal in self.observations.signals.items():
            if len(signal.dates) and signal.dates[-1] > max(
                self._signal.dates[-1], np.datetime64(cut.until)
            ):
                logger.warning(
                    "'%s' is seen up to %s, and reaches to %s. To use its newer values, give "
                    "--round %s --as-of %s.",
                    *(name, cut.until, signal.dates[-1], round_.id, signal.dates[-1]),
                )
        return self._plan(round_, cut)

    def cut(self, round_: Round) -> Cut:
        """What the round may see, unless an as-of date is given."""
        return self.hub.cut(round_, self.target, self._signal, self.grace.days)

    def plan(self, round_: Round, as_of: date | None = None, *, known_by: date = date.max) -> Plan:
        """Cut the data for a round: on `as_of`, or else by the rule, and never after `known_by`."""
        self._model_tasks(round_)
        return self._plan(
            round_, (Cut.on(as_of) if as_of else self.cut(round_)).no_later_than(known_by)
        )

    def _known(self, cut: Cut) -> Observations:
        """Each source is cut before they are joined, so that later rows cannot bear on the join."""
        main, *others = (
            replace(opened, observations=cut.observations(opened.observations, added=number > 0))
            for number, opened in enumerate(self.sources)
        )
        known = join(main, others, quietly=True)
        name = self._signal.name
        signals = (
            cut.signal(s) if others and s.name == name else s for s in known.signals.values()
        )
        return Observations((s for s in signals if s.locations), known.facts, known.known_since)

    def _plan(self, round_: Round, cut: Cut) -> Plan:
        tasks = self._model_tasks(round_)
        task = ModelTask.union(tasks)
        horizons = self._round_horizons(round_, task)
        derived, unserved = self._derived.of(round_, horizons)
        if not (self._direct or derived):
            why = " ".join(f"'{name}': {reason}" for name, reason in unserved.items())
            raise NothingToForecast(f"Round {round_.id} cannot have {why}")
        ends = [self.hub.end_date(round_, self.target, horizon) for horizon in horizons]
        known, as_of = self._known(cut), cut.as_of
        signal = known.signals.get(self._signal.name)
        if signal is None or (ends[0] - signal.dates[-1].item()).days > STALE_DAYS[self.step]:
            state = "there was none" if signal is None else f"it ended on {signal.dates[-1]}"
            raise NothingToForecast(
                f"Round {round_.id} sees '{self._signal.name}' as of {as_of}, when {state}. "
                "Update the data, or choose another --round or --as-of."
            )
        if signal.step == "week" and (ends[0] - signal.dates[-1].item()).days % 7:
            raise InputError(
                f"The hub's weeks end on a {ends[0]:%A}, and those of its target data on a "
                f"{signal.dates[-1].item():%A}. Date each week by its last day, or "
                "say with --horizon-shift how the hub counts horizons."
            )
        series = self._series(task, signal)
        # An as-of date may lie after the step that the round expects, or before it.
        expected = min(self.hub.cut(round_, self.target).until, cut.until)
        names = known.facts.get("name", {})
        check = DataCheck(signal, self.step, expected, ends[0], frozenset(series), names)
        if check.steps_late:
            self._mention_late_release(round_, signal, as_of, expected)
        return Plan(
            round=round_,
            model_tasks=tasks,
            target=self.target,
            step=self.step,
            horizons=horizons,
            end_dates=np.array(ends, "datetime64[D]"),
            series=series,
            as_of=as_of,
            until=cut.until,
            observations=known,
            data_warnings=check.warnings(),
            direct=self._direct,
            derived=derived,
            unserved=unserved,
        )

    def _mention_late_release(
        self, round_: Round, seen: Signal, as_of: date, expected: date
    ) -> None:
        """This rests on later data, so it is only logged and never stored with the round."""
        due = self.hub.cut(round_, self.target).as_of
        for version in self._signal.versions.tolist():
            if due <= as_of < version <= as_of + _JUST_AFTER:
                dates = self._signal.as_of(version).dates
                if len(dates) and seen.dates[-1] < dates[-1] <= np.datetime64(expected):
                    logger.warning(
                        "Round %s: '%s' up to %s came out on %s, just after the due date of %s. "
                        "If the deadline was moved too, use --grace %d.",
                        *(round_.id, seen.name, dates[-1], version, due, (version - due).days),
                    )
                    return

    def _model_tasks(self, round_: Round) -> tuple[ModelTask, ...]:
        tasks = tuple(
            task
            for task in round_.model_tasks
            if task.outputs.keys() & set(NUMERIC_OUTPUTS)
            and any(target.name == self.target.name for target in task.targets)
        )
        if not tasks or not round_.day:
            raise InputError(
                f"Round {round_.id} has no date, or asks for no quantiles, samples or points of "
                f"'{self.target.name}'. {choices(other.id for other in self.rounds())}"
            )
        return tasks

    def _offered_horizons(self, task: ModelTask) -> list[int]:
        config = self.hub.config
        if config.horizon_column is None or config.horizon_column not in task.columns:
            # Only end dates are listed: any horizon will do that lands on one.
            return list(_USUAL_HORIZONS[self.step])
        allowed = task.allowed(config.horizon_column)
        listed = sorted(int(horizon) for horizon in allowed.values if horizon)
        return list(_LEGACY_HORIZONS[self.step]) if allowed.anything else listed

    def _round_horizons(self, round_: Round, task: ModelTask) -> tuple[int, ...]:
        config = self.hub.config
        offered = self._offered_horizons(task)
        required: list[int] = []
        if config.horizon_column and config.horizon_column in task.columns:
            allowed = task.allowed(config.horizon_column)
            required = [int(horizon) for horizon in allowed.required if horizon]
            for horizon in self._horizons or ():
                if str(horizon) not in allowed:
                    raise InputError(f"The hub has no horizon {horizon}. {choices(offered)}")
        first = self.hub.first_horizon(round_, self.target)
        wanted = self._horizons or sorted({*required, *(h for h in offered if h >= first)})
        if lacking := sorted(set(required) - set(wanted)):
            raise InputError(f"The hub requires horizon {lacking[0]}. Add it to --horizons.")
        usable = tuple(
            horizon
            for horizon in wanted
            if config.end_column is None
            or config.end_column not in task.columns
            or str(self.hub.end_date(round_, self.target, horizon))
            in task.columns[config.end_column]
        )
        if not usable:
            raise NothingToForecast(
                f"The hub lists no end date for any horizon of round {round_.id}."
            )
        if dropped := [str(horizon) for horizon in wanted if horizon not in usable]:
            logger.warning(
                "Round %s: the hub lists no end date for horizon %s.", round_.id, listing(dropped)
            )
        return usable

    def _series(self, task: ModelTask, signal: Signal) -> tuple[str, ...]:
        """The series to forecast: those that the hub lists, or else those that have data."""
        allowed = [task.allowed(name) for name in self.hub.config.series_columns]
        if isinstance(self.hub, GeneratedHub) or not allowed or allowed[0].anything:
            series = sorted(signal.locations)
        else:
            listed = product(*(column.values for column in allowed))
            series = sorted(map(join_series, listed))
        chosen = self._locations
        if not (series := [s for s in series if not chosen or location_of(s) in chosen]):
            raise NothingToForecast(
                f"The round asks for no '{self.target.name}' in {listing(sorted(chosen))}, or has "
                "no data there yet. Choose another --location."
            )
        return tuple(series)
