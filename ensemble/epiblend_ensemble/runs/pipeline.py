"""From a source to a round's models and their ensemble: the path of `forecast` and `backtest`."""

import hashlib
import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import cached_property
from typing import Any

from epiblend import InputError, Registry
from epiblend.engine import NothingToForecast, Plan, RateChange, RoundRun, Study, Workers
from epiblend.hub import Forecast, LeftOut, Outcomes, OutputHub, Run
from epiblend_ensemble.blending.blend import Blender
from epiblend_ensemble.blending.integers import Integers, rounded
from epiblend_ensemble.blending.past import Past
from epiblend_ensemble.blending.weights import Weights
from epiblend_ensemble.runs import provenance
from epiblend_ensemble.runs.announcer import Announcer
from epiblend_ensemble.runs.code import Code
from epiblend_ensemble.runs.lineup import Beside, line_up
from epiblend_ensemble.runs.settings import Settings

logger = logging.getLogger("epiblend")


class PluginFailure(InputError):
    """With --strict, it ends the run."""


@dataclass(frozen=True)
class Finished:
    forecast: Forecast
    """The models and, last, their ensemble."""
    run: dict[str, Any]
    parameters: list[tuple[str, str, str, float]]


class Pipeline:
    """One series, and the targets that rest on it."""

    workers: Workers

    def __init__(
        self, command: str, study: Study, registry: Registry, settings: Settings, beside: Beside
    ) -> None:
        self.study, self.settings = study, settings
        self._command, self._registry = command, registry
        hub = study.hub
        _require_forecastable(study)
        if settings.geojson:
            settings.geojson.check(study.signal.locations, hub.facts.get("name", {}))
        self.lineup = line_up(
            registry,
            hub,
            settings,
            beside,
            steps=bool(settings.rate_change) or any(target.step for target in study.wanted),
            peaks=not all(target.step for target in study.wanted),
        )
        self._blender = Blender(
            model_id=hub.model_id(settings.team, "ensemble"),
            combiner=registry.get("combiner", settings.method),
            weights=None if settings.weights is None else Weights(hub, settings.weights),
            min_members=settings.min_members,
            pools_samples=True,
        )
        self._announcer = Announcer()
        self._known_by = date.max
        self._past = Past(hub, self._blender.combiner.lookback, self._members_of)
        self._stop_if_strict(self.lineup.broken)

    @property
    def names(self) -> list[str]:
        return [target.name for target in self.study.wanted]

    @property
    def rate_change(self) -> RateChange | None:
        """The thresholds, if a rate change is to be written."""
        settings, study = self.settings, self.study
        named = any(target.step and target != study.target for target in study.wanted)
        if named or (settings.rate_change and not settings.all_targets):
            return settings.derivation.thresholds or RateChange()
        return None

    def start(self, plan: Plan) -> RoundRun:
        settings = self.settings
        is_served = not any(self.study.hub.config.target(name).step for name in plan.unserved)
        return RoundRun(
            self.study.hub,
            plan,
            self.workers,
            self.lineup.model_ids,
            seed=settings.seed,
            samples=settings.samples,
            rate_change=self.rate_change if is_served else None,
            everything=settings.all_targets,
            step_models=self.lineup.steps.models,
            peak_models=self.lineup.peaks.models,
        )

    def finish(self, plan: Plan, started: RoundRun, advance: Callable[[float], None]) -> Finished:
        self._announcer.announce([], plan.data_warnings)
        question = self._question(plan)  # while the workers are busy
        result = started.result(advance)
        left_out = [*self.lineup.broken, *result.left_out]
        self._stop_if_strict(left_out, result.errors)
        integers = self._integers(plan)
        models = rounded(result.forecast, integers)
        members = self.lineup.members_among(models)
        self._past.remember(members)
        self._known_by = plan.as_of
        outcomes = Outcomes(self.study.hub, plan.target.name, plan.as_of, signal=plan.signal)
        blend = self._blender.blend(members, self._past.before(plan.round.id, lambda _: outcomes))
        ensemble = started.agreeing(rounded(blend.forecast, integers), members.model_ids)
        models, ensemble = _wanted(models, plan), _wanted(rounded(ensemble, integers), plan)
        left_out += blend.left_out
        notes = [*result.notes, *blend.notes]
        if integers != self.settings.integers:
            notes.append(
                f"The hub has '{plan.target.name}' in whole numbers, so its counts are rounded. "
                "--integers chooses otherwise."
            )
        # The demo tries every installed model, so it is no news that some do not suit its data.
        expected = [
            e for e in left_out if self._command == "demo" and not (e.failed or e.locations)
        ]
        if expected:
            logger.info("Not for this kind of data: %s.", ", ".join(e.model_id for e in expected))
        self._announcer.announce([entry for entry in left_out if entry not in expected], notes)
        self._announcer.announce([], result.remarks, logging.INFO)
        if not ensemble.blocks:
            why = "; ".join(map(str, left_out[-3:])) or "there is no member"
            raise NothingToForecast(
                f"Round {plan.round.id} has no ensemble, and nothing is written for it ({why}). "
                "Choose other models, or a round with more data."
            )
        left_out += [
            LeftOut(own, "not designated, so not in the ensemble")
            for own in models.model_ids
            if own not in self.lineup.members
        ]
        forecast = models.beside(ensemble)
        targets = sorted({block.target.name for block in forecast.blocks})
        run = {
            "round": plan.round.id,
            "models": list(forecast.model_ids),
            "targets": targets,
            "command": self._command,
            "baseline": self.lineup.baseline,
            "data_warnings": plan.data_warnings,
            "sources": [opened.label for opened in self.study.sources],
            **question,
            "weights": [entry for entry in blend.weights if entry["target"] in targets],
            "left_out": left_out,
            "notes": [*notes, *result.remarks],
        }
        # A crash or a time-out may not happen again, so such a round is not one to reuse.
        if not any(entry.failed for entry in result.left_out):
            run["fingerprint"] = self.fingerprint(plan)
        return Finished(forecast, Run.model_validate(run).to_dict(), result.parameters)

    def _integers(self, plan: Plan) -> Integers | None:
        """In a whole submission, a count that one output type has whole is whole in all."""
        is_whole = any(spec.integer for task in plan.model_tasks for spec in task.outputs.values())
        is_whole &= plan.target.is_count and self.settings.all_targets
        return self.settings.integers or ("nearest" if is_whole else None)

    def _stop_if_strict(
        self, left_out: list[LeftOut], errors: Sequence[BaseException] = ()
    ) -> None:
        if not self.settings.strict or not (failures := [str(e) for e in left_out if e.failed]):
            return
        account = f"{'; '.join(failures)}. With --strict, that ends the run."
        if errors and isinstance(errors[0], Exception):  # only with jobs=0, and so for debugging
            errors[0].add_note(account)
            vars(errors[0])["epiblend_account"] = account
            raise errors[0]
        raise PluginFailure(account)

    def _members_of(self, round_id: str) -> Forecast | None:
        """An earlier round, made as it was on its own day, for a combiner to learn from."""
        try:
            plan = self.study.plan(self.study.hub.config.round(round_id), known_by=self._known_by)
        except InputError as error:
            logger.info("Round %s gives nothing to learn the weights from. %s", round_id, error)
            return None
        logger.info("Forecasting round %s, to learn the weights from.", round_id)
        steps = replace(plan, direct=True, derived=())
        models = rounded(self.start(steps).result().forecast, self._integers(plan))
        return self.lineup.members_among(models)

    @cached_property
    def _method(self) -> dict[str, Any]:
        settings, forecasters = self.settings, self.lineup.forecasters
        sources = [opened.source for opened in self.study.sources]
        components = provenance.describe(self._registry, [*sources, self._blender.combiner])
        for own in forecasters:
            about = provenance.describe(self._registry, [own.model])[own.model.name]
            interval = provenance.describe(self._registry, [own.interval])
            components[own.name] = about | {"model": own.model.name, "interval": interval}
        return {
            "team": settings.team,
            "versions": provenance.library_versions() | self._code.versions,
            "seed": settings.seed,
            "method": self._blender.combiner.name,
            "members": self.lineup.members,
            "components": components,
            "options": {
                "step": self.study.step,
                "grace": settings.grace,
                "locations": list(settings.locations),
                "weights": self._blender.weights and self._blender.weights.as_rows(),
                "integers": settings.integers,
                "min_members": settings.min_members,
                "samples": settings.samples,
                "all_targets": settings.all_targets,
                "rate_change": self.rate_change and asdict(self.rate_change),
                "peak": settings.peak and list(map(str, settings.peak)),
            },
        }

    def _question(self, plan: Plan) -> dict[str, Any]:
        versions = plan.signal.versions
        return {
            "target": plan.target.name,
            "as_of": str(plan.as_of),
            "data_version": str(versions[-1]) if len(versions) else None,
            "data_until": str(plan.signal.dates[-1]),
            "horizons": list(plan.horizons),
            **self._method,
            "inputs": plan.input_hashes,
        }

    @cached_property
    def _code(self) -> Code:
        parts = [part for f in self.lineup.forecasters for part in (f.model, f.interval) if part]
        return Code([self._blender.combiner, *parts])

    def fingerprint(self, plan: Plan) -> str:
        """Differs whenever the round's result could: other options, data, hub rules or code."""
        asked = [
            plan.series,
            str(plan.end_dates),
            repr([task.outputs for task in plan.model_tasks]),
            self.names,
            repr([task.outputs for own in plan.derived for task in own.model_tasks]),
            [str(own.season) for own in plan.derived],
            self.study.hub.folder.document("hub-config/validations.yml"),
        ]
        text = json.dumps(
            [self._question(plan), asked, self._code.digest], sort_keys=True, default=str
        )
        return hashlib.sha256(text.encode()).hexdigest()

    def store(self, output: OutputHub, finished: Finished) -> None:
        summaries = {
            self.lineup.model_ids[f.name]: f.model.summary for f in self.lineup.forecasters
        }
        blended = f"The {self._blender.combiner.name} ensemble of the team's designated models."
        for model_id in finished.forecast.model_ids:
            output.describe(
                model_id,
                summaries.get(model_id, blended),
                member=model_id in self.lineup.members,
                ensemble=model_id == self._blender.model_id,
            )
        output.add(finished.forecast, finished.run)

    def withdraw(self, output: OutputHub, round_id: str) -> None:
        """Remove what an earlier run made of a round that this one cannot forecast."""
        run = {
            "command": self._command,
            "team": self.settings.team,
            "targets": self.names,
        }
        output.add(Forecast(self.study.hub.config, round_id, (), ()), run)


def _wanted(forecast: Forecast, plan: Plan) -> Forecast:
    """Without the series itself, where it was forecast only for what follows from it."""
    if plan.direct:
        return forecast
    blocks = tuple(block for block in forecast.blocks if block.target.name != plan.target.name)
    rows = sorted({row for block in blocks for row in block.present.nonzero()[0].tolist()})
    return replace(forecast, blocks=blocks).only([forecast.model_ids[row] for row in rows])


def _require_forecastable(study: Study) -> None:
    name, config = study.target.name, study.hub.config
    if study.target.type == "compositional":
        raise InputError(
            f"'{name}' is a set of shares that must total 1, and the models forecast each series "
            "by itself. `ensemble`, `score` and `report` serve this hub; `forecast` does not."
        )
    labels = zip(*map(config.split_series, study.signal.locations), strict=True)
    for column, own in list(zip(config.series_columns, labels, strict=False))[1:]:
        if not any(own) and all(column in round_.columns for round_ in study.rounds()):
            raise InputError(
                f"The hub asks for '{name}' by {column}, and its target data has no such column. "
                "The models extend observed series, and know nothing of scenarios or other groups."
            )
