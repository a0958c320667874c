"""Scores a hub's models against what happened."""

import logging
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from fnmatch import fnmatchcase
from itertools import islice
from typing import TYPE_CHECKING, Any

from epiblend import InputError, Registry, choices
from epiblend.cli import progress
from epiblend.hub import Hub, Outcomes, Submission
from epiblend.hub.output.record import stored_runs
from epiblend.options.keywords import takes
from epiblend.tables import match_locations, read_table
from epiblend_ensemble.inputs import as_hub, open_input
from epiblend_ensemble.scoring.exclusions import Exclusions
from epiblend_ensemble.scoring.metrics import Metrics
from epiblend_ensemble.scoring.rounds import Scope, read_rounds, score_round
from epiblend_ensemble.scoring.tally import Tally
from epiblend_ensemble.settings import ScoreSettings

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger("epiblend")


@takes(ScoreSettings, positional=["hub", "target"])
def score(settings: ScoreSettings) -> "pd.DataFrame":
    """Score each model's forecasts against what happened.

    Returns
    -------
    DataFrame
        Mean scores per model, and per value of the columns in `by`, best first. Its `attrs` has
        the baseline and the version of the data.
    """
    import pandas as pd

    opened = open_input(settings, settings.target)
    by, exclude, only, baseline = settings.by, settings.exclude, settings.only, settings.baseline
    targets = _targets(opened, settings.target)
    for column in (*by, *settings.over):
        if column not in opened.config.columns:
            known = choices(opened.config.columns, column)
            raise InputError(f"The hub has no task column '{column}'. {known}")
    offset = _offset(settings.scale, settings.log_offset)
    registry = Registry(settings.scorers, settings.options, kinds=["scorer"])

    def is_wanted(file: Submission) -> bool:
        def matches(patterns: Sequence[str]) -> bool:
            return any(fnmatchcase(file.model_id, pattern) for pattern in patterns)

        listed = settings.submissions is None or file.model_id in settings.submissions.get(
            file.round_id, ()
        )
        return listed and not matches(exclude) and (not only or matches(only))

    added = [as_hub(other) for other in settings.add]
    everyone = {model_id for source in (opened, *added) for model_id in source.model_ids}
    for pattern in (
        pattern
        for pattern in (*exclude, *only)
        if not any(fnmatchcase(model_id, pattern) for model_id in everyone)
    ):
        logger.warning("%r matches no model.", pattern)
    files = _files(opened, added, settings.start, settings.end, is_wanted)
    model_ids = sorted({file.model_id for round_files in files.values() for file in round_files})
    if baseline not in (None, *model_ids):
        raise InputError(f"There is no model '{baseline}'. {choices(model_ids, baseline)}")
    scope = Scope(
        horizons=None if settings.horizons is None else _horizons(settings.horizons),
        exclude_locations=_locations(opened, settings.exclude_locations),
        exclusions=[Exclusions(read_table(table), opened) for table in settings.leave_out],
        over=settings.over,
        by=by,
    )
    tables, failures = {}, []
    for name in targets:
        outcomes = Outcomes(opened, name, truth=settings.truth, derivation=settings.derivation)
        candidates = Metrics.candidates(
            registry, opened, name, settings.scorers, settings.output_type, offset
        )
        try:
            metrics, tally = _tally(opened, files, name, outcomes, candidates, scope)
        except InputError as error:
            failures.append(error)
            continue
        anchor = baseline or find_baseline(tally.scored_models, opened)
        version = f"of {outcomes.version}" if outcomes.version else "(it has no versions)"
        logger.info(
            "Scored against the target data %s, with the baseline %s.", version, anchor or "unset"
        )
        tables[name] = _ranked(
            pd.DataFrame(tally.rows(anchor, settings.relative)), opened, by, metrics
        )
        tables[name].attrs = {
            "baseline": anchor,
            "data_version": outcomes.version and str(outcomes.version),
        }
    if not tables:
        raise failures[0]
    for failure in failures:
        logger.warning("%s", failure)
    for exclusions in (table for table in scope.exclusions if not table.matched):
        logger.warning("%s leaves out nothing: no row of it fits a forecast.", exclusions.origin)
    return tables[targets[0]] if len(targets) == 1 else _stacked(tables)


def _tally(
    hub: Hub,
    files: Mapping[str, Sequence[Submission]],
    target: str,
    outcomes: Outcomes,
    candidates: Sequence[Metrics],
    scope: Scope,
) -> tuple[Metrics, Tally]:
    """Of the first output type that any model has."""
    model_ids = sorted({file.model_id for round_files in files.values() for file in round_files})
    for metrics in candidates:
        tally, any_forecast = Tally(model_ids, metrics, scope.by), False
        with progress("Scoring", len(files)) as advance:
            for forecast in read_rounds(hub, files, target, metrics.output_type):
                any_forecast |= bool(forecast.blocks or forecast.faults)
                for scored in score_round(hub, forecast, outcomes, metrics, scope):
                    tally.add(scored)
                advance(1)
        if tally.scored_models:
            for sentence in metrics.skipped.sentences():
                logger.warning("%s", sentence)
            return metrics, tally
        if any_forecast:
            why = " ".join(islice(metrics.skipped.sentences(), 4))
            raise InputError(
                f"No {metrics.output_type} forecast of '{target}' can be scored. {why} Update the "
                "target data, or choose other rounds."
            )
    types = " or ".join(metrics.output_type for metrics in candidates)
    raise InputError(
        f"No model has a {types} forecast of '{target}' in these rounds. Choose others."
    )


def _stacked(tables: Mapping[str, "pd.DataFrame"]) -> "pd.DataFrame":
    """Each target is ranked by itself, since their scores have other units."""
    import pandas as pd

    for name, table in tables.items():
        if "target" not in table:
            table.insert(1, "target", name)
    stacked = pd.concat(tables.values(), ignore_index=True)
    stacked.attrs = next(iter(tables.values())).attrs
    return stacked


def _offset(scale: str, given: float | None) -> float | None:
    if scale == "natural" and given is not None:
        raise InputError("--log-offset is for the log scale. Add --scale log.")
    return None if scale == "natural" else 1.0 if given is None else given


def _horizons(given: Any) -> Sequence[int]:
    from epiblend.engine import parse_horizons

    return parse_horizons(given, "day")


def find_baseline(model_ids: Sequence[str], hub: Hub, *, quietly: bool = False) -> str | None:
    """The one model that is called a baseline, the hub's own before any that was added."""
    renamed = {run.baseline for run in stored_runs(hub)}
    named = [
        model_id for model_id in model_ids if "baseline" in model_id.lower() or model_id in renamed
    ]
    preferred = set(hub.model_ids)

    def merit(model_id: str) -> tuple[bool, bool]:
        return model_id in preferred, model_id.lower().endswith("-baseline")

    best = [model_id for model_id in named if merit(model_id) == max(map(merit, named))]
    if len(best) != 1 and len(model_ids) > 1 and not quietly:
        found = f"could be {' or '.join(best)}" if best else "is not known"
        logger.warning(
            "The baseline %s, so relative scores are to the field as a whole. Name one with "
            "--baseline.",
            found,
        )
    return best[0] if len(best) == 1 else None


def _targets(hub: Hub, given: Sequence[str]) -> list[str]:
    if not given and len(hub.config.targets) != 1:
        raise InputError(f"Name the target with --target. {choices(hub.config.targets)}")
    return list(dict.fromkeys(hub.config.target(name).name for name in given or hub.config.targets))


def _files(
    hub: Hub,
    added: Sequence[Hub],
    first: date | None,
    last: date | None,
    is_wanted: Callable[[Submission], bool],
) -> dict[str, list[Submission]]:
    for other in (hub, *added):
        other.warn_of_misnamed()
        if strange := [
            round_id for round_id in other.submitted_rounds if round_id not in hub.config.rounds
        ]:
            logger.warning(
                "%s: not rounds of the hub, so not scored: %s.",
                other.folder.root,
                ", ".join(strange),
            )
    files = {
        round_.id: [
            file
            for source in (hub, *added)
            for file in source.submissions(round_.id)
            if is_wanted(file)
        ]
        for round_ in hub.config.rounds_between(first, last)
    }
    if not any(files.values()):
        raise InputError(f"There is no submission in these rounds. {choices(hub.submitted_rounds)}")
    return {round_id: round_files for round_id, round_files in files.items() if round_files}


def _locations(hub: Hub, given: Sequence[str]) -> list[str]:
    known = hub.config.locations
    found = match_locations(given, known) if known else {name: name for name in given}
    for location in given:
        if location not in found:
            raise InputError(f"The hub has no location '{location}'. {choices(known, location)}")
    return list(found.values())


def _ranked(table: "pd.DataFrame", hub: Hub, by: Sequence[str], metrics: Metrics) -> "pd.DataFrame":
    import pandas as pd

    first, scorer = next(iter(metrics.scorers.items()))
    keys = [name for name in (f"relative_{first}", first) if name in table]
    if len(keys) > 1 and (missing := int(table[keys[0]].isna().sum())):
        logger.warning(
            "%s is missing in %d rows, whose group lacks the baseline or a finite ratio to it.",
            keys[0],
            missing,
        )
    for name in by:
        if hub.config.types[name] == "integer":
            table[name] = pd.to_numeric(table[name]).astype("Int64")

    def badness(column: "pd.Series") -> "pd.Series":
        if column.name != first or scorer.direction == "lower":
            return column
        return column.abs() if scorer.direction == "zero" else -column

    order = [*dict.fromkeys(by), *keys, "model_id"]
    return table.sort_values(order, key=badness, ignore_index=True)
