"""All the targets of one command: a pipeline for each series, their workers and their output."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from datetime import date
from os import PathLike
from typing import Any

from epiblend import InputError
from epiblend.engine import Agenda, Study, Workers
from epiblend.hub import LeftOut, OutputHub, required_gaps
from epiblend_ensemble.reporting.report import report
from epiblend_ensemble.runs.announcer import Announcer
from epiblend_ensemble.runs.lineup import Beside, registry_for, warn_of_idle_options
from epiblend_ensemble.runs.pipeline import Finished, Pipeline, PluginFailure
from epiblend_ensemble.runs.settings import Settings

logger = logging.getLogger("epiblend")


class Job:
    def __init__(
        self,
        command: str,
        source: Any,
        targets: Sequence[str] | None,
        settings: Settings,
        dates: tuple[date | None, date | None],
        beside: Beside = "none",
    ) -> None:
        self.settings, self._announcer = settings, Announcer()
        registry = registry_for(settings)
        agenda = Agenda(
            source,
            targets or (),
            registry,
            settings.derivation,
            everything=settings.all_targets,
            may_be_empty=bool(settings.with_),
            horizon_shift=settings.horizon_shift,
            source_options=settings.source_options,
        )
        self._unserved = agenda.unserved
        self._first_error: InputError | None = None
        pipelines = {}
        for item in agenda.items:
            with self.attempt(item.names):
                study = Study(
                    agenda.source,
                    item.target,
                    registry,
                    with_=settings.with_,
                    first=dates[0],
                    last=dates[1],
                    step=settings.step,
                    horizons=settings.horizons,
                    locations=settings.locations,
                    grace=settings.grace,
                    horizon_shift=settings.horizon_shift,
                    levels=settings.levels,
                    source_options=settings.source_options,
                    direct=item.direct,
                    derived=item.derived,
                    derivation=settings.derivation,
                )
                pipelines[study.target.name] = Pipeline(command, study, registry, settings, beside)
        self.pipelines = list(pipelines.values())
        self.require(self.pipelines)
        self._forecasters = {f.name: f for own in self.pipelines for f in own.lineup.forecasters}
        warn_of_idle_options(registry, settings, self._forecasters)
        if settings.peak and not any(own.lineup.peaks.models for own in self.pipelines):
            raise InputError(
                "The hub has no peak target that rests on these. Leave out --peak, or name the "
                "peak with --target and its series with --basis."
            )
        if settings.thresholds and not any(own.rate_change for own in self.pipelines):
            logger.warning("Thresholds are given, but no rate change is forecast.")

    @contextmanager
    def attempt(self, targets: Sequence[str]) -> Iterator[None]:
        """With --all-targets, those that cannot be had do not stop the others."""
        try:
            yield
        except InputError as error:
            if not self.settings.all_targets or isinstance(error, PluginFailure):
                raise
            self._first_error = self._first_error or error
            self._unserved |= dict.fromkeys(targets, str(error))

    def require(self, made: Sequence[object]) -> None:
        """Stop if every attempt has failed."""
        if not made:
            assert self._first_error is not None
            raise self._first_error

    def account(self, made: Sequence[Finished], *, whole: bool = True) -> None:
        """Say what each round lacks, and record that with its first entry. `whole` is false where
        other targets of the round are made apart."""
        unserved = [LeftOut("all models", why, name) for name, why in self._unserved.items()]
        rounds: dict[str, list[Finished]] = defaultdict(list)
        for finished in made:
            rounds[finished.forecast.round_id].append(finished)
        for own in rounds.values():
            ensembles = [each.forecast.only(each.forecast.model_ids[-1:]) for each in own]
            blocks = tuple(block for ensemble in ensembles for block in ensemble.blocks)
            # Each target of a table has a hub of its own, which requires nothing of the others.
            is_one_hub = whole and len({id(ensemble.config) for ensemble in ensembles}) == 1
            gaps = required_gaps(replace(ensembles[0], blocks=blocks)) if is_one_hub else []
            notes = [f"The hub also requires {gap} ({len(gaps)} such gaps)." for gap in gaps[:1]]
            self._announcer.announce(unserved, notes)
            own[0].run["left_out"] += [asdict(e) | {"locations": []} for e in unserved]
            own[0].run["notes"] += notes

    @contextmanager
    def working(self) -> Iterator[Workers]:
        settings, forecasters = self.settings, list(self._forecasters.values())
        with Workers(forecasters, settings.jobs, settings.timeout, settings.scheduler) as workers:
            for pipeline in self.pipelines:
                pipeline.workers = workers
            yield workers

    def open_output(self, out: str | PathLike[str] | None) -> OutputHub:
        """Refuses a folder that will not do before any model runs."""
        first, *others = (pipeline.study for pipeline in self.pipelines)
        with ExitStack() as cleanup:
            output = cleanup.enter_context(OutputHub(out, first.hub, first.added_signal))
            for study in others:
                if study.hub is not first.hub or study.added_signal:
                    output.follow(study.hub, study.added_signal)
            if out is not None and self.settings.report:
                output.check_report()
            cleanup.pop_all()
        return output

    def commit(self, output: OutputHub, *, with_report: bool = True) -> None:
        """The report takes effect with the forecasts that it shows."""
        page = None
        try:
            if with_report and self.settings.report:
                page = report(output.open(), geojson=self.settings.geojson).html()
        except InputError as error:
            logger.warning("The forecasts are written, but no report. %s", error)
        if page is None:
            output.commit()
        else:
            output.write_report(page.encode())
