"""Scores a hub's models against what happened."""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import date
from fnmatch import fnmatchcase
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, get_args

from epiblend import InputError, Registry, choices
from epiblend.cli import progress
from epiblend.hub import Hub, Outcomes, Submission, open_hub
from epiblend.tables import match_locations
from epiblend_ensemble.arguments import several, to_date
from epiblend_ensemble.scoring.metrics import Metrics
from epiblend_ensemble.scoring.rounds import read_rounds, score_round
from epiblend_ensemble.scoring.tally import Relative, Tally

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger("epiblend")


def score(
    hub: str | PathLike[str],
    target: str | None = None,
    *,
    start: date | str | None = None,
    end: date | str | None = None,
    add: Sequence[str | PathLike[str]] = (),
    baseline: str | None = None,
    exclude: Sequence[str] = (),
    only: Sequence[str] = (),
    exclude_locations: Sequence[str] = (),
    scale: Literal["natural", "log"] = "natural",
    by: Sequence[str] = (),
    scorers: Sequence[Any] = (),
    output_type: str | None = None,
    relative: Relative = "scoringutils",
    options: Mapping[str, Any] | None = None,
    submissions: Mapping[str, Collection[str]] | None = None,
) -> "pd.DataFrame":
    """Mean scores per model, and per value of the task columns in `by`, best first.

    `scorers` are names or scorers themselves. `submissions` maps round ids to the models to score
    in them. The rest is as on the command line. `attrs` has the baseline and the data's version.
    """
    import pandas as pd

    add, exclude, exclude_locations, by, scorers = map(
        several, (add, exclude, exclude_locations, by, scorers)
    )
    opened = open_hub(hub)
    name = _target(opened, target)
    for column in by:
        if column not in opened.config.columns:
            known = choices(opened.config.columns, column)
            raise InputError(f"The hub has no task column '{column}'. {known}")
    if relative not in get_args(Relative):
        raise InputError(f"There is no definition '{relative}'. {choices(get_args(Relative))}")
    registry = Registry(scorers, options, kinds=["scorer"])
    metrics = Metrics.pick(registry, opened, name, scorers, output_type, scale)

    def is_wanted(file: Submission) -> bool:
        def matches(patterns: Sequence[str]) -> bool:
            return any(fnmatchcase(file.model_id, pattern) for pattern in patterns)

        listed = submissions is None or file.model_id in submissions.get(file.round_id, ())
        return listed and not matches(exclude) and (not only or matches(several(only)))

    files = _files(opened, [open_hub(other) for other in add], start, end, is_wanted)
    model_ids = sorted({file.model_id for own in files.values() for file in own})
    if baseline not in (None, *model_ids):
        raise InputError(f"There is no model '{baseline}'. {choices(model_ids, baseline)}")
    excluded = _locations(opened, [str(location) for location in exclude_locations])
    outcomes, tally = Outcomes(opened, name), Tally(model_ids, metrics, list(dict.fromkeys(by)))
    with progress("Scoring", len(files)) as advance:
        for forecast in read_rounds(opened, files, name, metrics.output_type):
            for scored in score_round(opened, forecast, outcomes, metrics, excluded):
                tally.add(scored)
            advance(1)
    for why, count in metrics.skipped.items():
        logger.warning("Forecasts that %s: %s.", why, f"{count:,}")
    if not tally.scored_models:
        raise InputError(
            f"No {metrics.output_type} forecast of '{name}' has an outcome to score it by. "
            "Update the target data, or choose other rounds."
        )
    own = {file.model_id for each in files.values() for file in each if file.hub is opened}
    baseline = baseline or find_baseline(tally.scored_models, own)
    version = f"of {outcomes.version}" if outcomes.version else "(it has no versions)"
    logger.info(
        "Scored against the target data %s, with the baseline %s.", version, baseline or "unset"
    )
    table = _ranked(pd.DataFrame(tally.rows(baseline, relative)), opened, by, metrics)
    table.attrs = {"baseline": baseline, "data_version": outcomes.version and str(outcomes.version)}
    return table


def find_baseline(
    model_ids: Sequence[str], preferred: Collection[str] = (), *, quietly: bool = False
) -> str | None:
    """The one model that is called a baseline, the hub's own before any that was added."""
    named = [model_id for model_id in model_ids if "baseline" in model_id.lower()]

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


def _target(hub: Hub, target: str | None) -> str:
    if target is None and len(hub.config.targets) != 1:
        raise InputError(f"Name the target with --target. {choices(hub.config.targets)}")
    return hub.config.target(target or next(iter(hub.config.targets))).name


def _files(
    hub: Hub,
    added: Sequence[Hub],
    start: date | str | None,
    end: date | str | None,
    is_wanted: Callable[[Submission], bool],
) -> dict[str, list[Submission]]:
    first, last = to_date(start, "--from"), to_date(end, "--to")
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
    return {round_id: own for round_id, own in files.items() if own}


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
