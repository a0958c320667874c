"""Runs every check, a round at a time, and never stops at the first problem."""

import os
from collections import Counter, defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from functools import partial
from pathlib import PurePath

from epiblend.errors import InputError, Problem, Unreadable, choices
from epiblend.hub.config.model_tasks import Round
from epiblend.hub.hub import Hub
from epiblend.hub.layouts.detection import open_hub
from epiblend.hub.reading.end_dates import EndDates
from epiblend.hub.reading.rows import Rows
from epiblend.hub.reading.sheets import Arrangement
from epiblend.hub.reading.submission_file import FORMATS, Parsed
from epiblend.hub.reading.value_rules import fatal_problems, out_of_bounds
from epiblend.hub.validation import tables
from epiblend.hub.validation.file_names import Candidate, file_problems
from epiblend.hub.validation.metadata import MetadataRules
from epiblend.hub.validation.optional_checks import OptionalChecks
from epiblend.hub.validation.samples import sample_problems
from epiblend.hub.validation.verdict import Validation

_YAML = ("yml", "yaml")
_FILES_PER_BATCH = 32


def validate(
    hub: str | os.PathLike[str],
    files: Sequence[str | os.PathLike[str]] = (),
    *,
    round: date | str | None = None,
    check_window: bool = False,
) -> Validation:
    """Check `files`, wherever they lie, against a hub's rules; by default, all of the hub's own.

    A metadata file among `files` counts in place of the hub's.
    """
    opened = open_hub(hub)
    files = [files] if isinstance(files, str | os.PathLike) else files
    given = [Candidate.given(os.fspath(file), opened) for file in dict.fromkeys(files)]
    candidates = given or [Candidate(opened.folder, path, True) for path in opened.files()]
    descriptions = [file for file in given if file.suffix in _YAML]
    submissions = [file for file in candidates if file not in descriptions]
    if round is not None:
        wanted = opened.config.round(opened.round_of(str(round)) or round).id
        submissions = [
            file for file in submissions if file.named and opened.round_of(file.named[0]) == wanted
        ]
    if not submissions and not descriptions:
        raise InputError(f"There is no submission to check. {choices(opened.submitted_rounds)}")
    verdict = Validation(files=[file.origin for file in submissions])
    by_round: dict[str, list[Candidate]] = defaultdict(list)
    for file in submissions:
        round_id = opened.round_of(file.named[0]) if file.named else None
        verdict.problems += file_problems(
            file, opened, opened.config.rounds.get(round_id or ""), check_window
        )
        if file.suffix.lower() in FORMATS:
            by_round[round_id or _round_inside(opened, file)].append(file)
    for round_id, own in by_round.items():
        for start in range(0, len(own), _FILES_PER_BATCH):
            batch = own[start : start + _FILES_PER_BATCH]
            _check_tables(opened, opened.config.round(round_id), batch, verdict)
    _check_metadata(
        opened, submissions, descriptions, verdict, everything=not given and round is None
    )
    verdict.problems.sort(key=lambda problem: (problem.file, problem.rows[:1]))
    return verdict


def _parse(hub: Hub, round_: Round, file: Candidate) -> Parsed | Problem:
    try:
        return hub.parse(file.folder.read(file.path), file.origin, round_)
    except Unreadable as error:
        return error.problem
    except InputError as error:
        return Problem(file.origin, "unreadable", str(error).rstrip("."), "Write the file again.")


def _round_inside(hub: Hub, file: Candidate) -> str:
    """The likeliest round of a misnamed file, so that its table can be checked all the same."""
    latest = next(reversed(list(hub.config.rounds.values())))
    if named := hub.round_of(PurePath(file.path).name[:10]):
        return named
    parsed = _parse(hub, latest, file)
    inside = (
        parsed.keys[latest.column].used() if isinstance(parsed, Parsed) and latest.column else []
    )
    return next((label for label in inside if label and label in hub.config.rounds), latest.id)


def _check_tables(hub: Hub, round_: Round, files: Sequence[Candidate], verdict: Validation) -> None:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(partial(_parse, hub, round_), files))
    verdict.problems += [result for result in results if isinstance(result, Problem)]
    if not (parsed := [result for result in results if isinstance(result, Parsed)]):
        return
    for file in parsed:
        verdict.problems += file.problems
        for problem, harmless in tables.stored_type_problems(file, hub.config):
            (verdict.warnings if harmless else verdict.problems).append(problem)
    rows = Rows.join(parsed, hub.config, round_.columns)
    del results, parsed
    arranged = Arrangement(rows, round_)
    sheets = arranged.sheets
    found = [*arranged.problems, *fatal_problems(rows, sheets), *sample_problems(rows, sheets)]
    for sheet in sheets:
        for check in (out_of_bounds, tables.fractional_values, tables.missing_ids):
            found += check(rows, sheet)
    found += tables.missing_tasks(rows, sheets, hub.config, round_)
    optional = OptionalChecks(hub, round_.id)
    found += optional.problems(rows)
    if not optional.checks_end_dates:
        # Even a hub that does not check them cannot combine forecasts that count weeks differently.
        dates = EndDates(hub.config, round_, rows, sheets)
        found += dates.problems(hub.conventions.expected(dates))
    verdict.problems += found
    verdict.not_run = sorted({*verdict.not_run, *optional.not_run})


def _check_metadata(
    hub: Hub,
    submissions: Sequence[Candidate],
    descriptions: Sequence[Candidate],
    verdict: Validation,
    everything: bool,
) -> None:
    files = {PurePath(file.path).stem: file for file in descriptions}
    in_hub = [
        PurePath(name).stem for name in hub.folder.list("model-metadata") if name.endswith(_YAML)
    ]
    needed = {file.named[1]: file for file in submissions if file.named}
    for model_id in sorted({*needed, *(in_hub if everything else ())} - set(files)):
        paths = hub.metadata_paths(model_id)
        found = [Candidate(hub.folder, path, True) for path in paths if hub.folder.has(path)]
        if len(found) > 1:
            cause = f"{found[0].origin} is for the same model"
            verdict.problems += [Problem(found[1].origin, "metadata", cause, "Keep one of them.")]
        if found:
            files[model_id] = found[0]
        else:
            origin, cause = needed[model_id].origin, f"{model_id} has no metadata file"
            remedy = f"Add {paths[0]} to the hub, or name that file on this command line too."
            verdict.problems.append(Problem(origin, "metadata_missing", cause, remedy))
    rules = MetadataRules(hub)
    most = OptionalChecks(hub).most_models_per_team
    teams = Counter(model_id.partition("-")[0] for model_id in {*in_hub, *files})
    for model_id, file in files.items():
        if file.suffix not in _YAML:  # the original format's text files have no schema
            continue
        verdict.files.append(file.origin)
        verdict.problems += rules.problems(file.folder.read(file.path), file.origin)
        if most is not None and (count := teams[model_id.partition("-")[0]]) > most:
            cause = f"the team has {count} models, and the hub allows {most}"
            verdict.problems.append(Problem(file.origin, "team_models", cause, "Withdraw some."))
