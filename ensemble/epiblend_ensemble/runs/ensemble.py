"""Combines the files that teams sent to a hub."""

import json
import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from fnmatch import fnmatchcase
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from epiblend import Combiner, InputError, Registry, choices
from epiblend.cli import progress
from epiblend.hub import (
    Forecast,
    Hub,
    OutputHub,
    open_hub,
    write_file,
)
from epiblend_ensemble.arguments import checked, several, to_date, to_round_id
from epiblend_ensemble.blending.blend import Blender
from epiblend_ensemble.blending.integers import Integers
from epiblend_ensemble.blending.membership import Membership
from epiblend_ensemble.blending.weights import Weights
from epiblend_ensemble.inputs import as_hub, is_a_hub
from epiblend_ensemble.runs import provenance
from epiblend_ensemble.runs.result import Result, stored
from epiblend_ensemble.runs.round_combiner import Combined, NoMembers, RoundCombiner

logger = logging.getLogger("epiblend")


@checked()
def ensemble(
    hub: Any,
    *,
    observed: Any = None,
    round: date | str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    out: str | PathLike[str] | None = None,
    method: str | Combiner = "median",
    targets: Sequence[str] = (),
    members: Any = None,
    weights: Any = None,
    exclude: Sequence[str] = (),
    integers: Integers | None = None,
    min_members: int = 1,
    samples: int | None = None,
    grace: int = 0,
    horizon_shift: int | None = None,
    team: str = "epiblend",
    record: str | PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Combine a hub's submissions for one `round` (by default the latest), or `start` to `end`.

    `hub` may also be a `Result`, or a frame or files in the hubs' columns: then all rounds are
    combined by default, and `observed` gives a trained method its outcomes. `out` is a file, or
    for a range a hub folder. `members` is a file, a frame or a list of model ids; `weights` a file,
    a frame or a mapping. The rest is as on the command line.
    """
    opened = as_hub(hub, observed, targets, horizon_shift, options)
    ranged = start is not None or end is not None
    if ranged and round is not None:
        raise InputError("Give either --round, or --from and --to.")
    paths = [
        Path(own).resolve()
        for own in (*several(hub), observed, members, weights, out, record)
        if isinstance(own, str | PathLike)
    ]
    for written in filter(None, (out, record)):
        if paths.count(Path(written).resolve()) > 1:
            raise InputError(
                f"{written} is named twice, and would be overwritten. Choose another name."
            )
    if ranged and out is not None and Path(out).suffix.lower() in (".csv", ".parquet"):
        raise InputError(f"For a range of rounds, --out is a folder, and {out} looks like a file.")
    registry = Registry([method], options, kinds=["combiner"])
    model_id, is_hub = opened.model_id(team, "ensemble"), is_a_hub(hub)
    if not is_hub and members is None:
        exclude = [*exclude, *_no_members(opened, model_id, exclude)]
    membership = Membership(opened, members, exclude)
    if weights is None and membership.given and membership.given.has_weights:
        logger.warning("%s has weights, which are used.", membership.given.origin)
        weights = members
    blender = Blender(
        model_id=model_id,
        combiner=registry.get("combiner", method),
        weights=None
        if weights is None
        else Weights(opened, weights, is_member_list=weights is members),
        min_members=min_members,
        samples=samples,
    )
    names = [opened.config.target(name).name for name in several(targets)]
    job = RoundCombiner(
        opened,
        blender,
        membership,
        names,
        integers,
        grace,
    )
    about = {
        "command": "ensemble",
        "team": team,
        "versions": provenance.library_versions(),
        "source": opened.folder.root,
        "method": blender.combiner.name,
        "components": provenance.describe(registry, [blender.combiner]),
        "options": {
            "members": str(members) if isinstance(members, str | PathLike) else None,
            "weights": blender.weights and blender.weights.origin,
            "exclude": several(exclude),
            "integers": integers,
            "min_members": min_members,
            "samples": samples,
            "grace": grace,
        },
    }
    if ranged:
        result = _range(job, to_date(start, "--from"), to_date(end, "--to"), out, about)
    elif round is None and not is_hub and len(opened.submitted_rounds) > 1:
        result = _range(job, None, None, None, about)
        if out is not None:
            write_file(out, _one_file(opened, result._load(), _file_format(Path(out))))
    else:
        file_format = "" if out is None else _file_format(Path(out))
        forecast, run = job.combine(
            _one_round(opened, round), about, None if out is None else Path(out)
        )
        if out is not None:
            write_file(out, opened.encode(forecast, file_format))
        result = _in_memory(job, [(forecast, run)])
    if record is not None:
        write_file(record, json.dumps({"version": 1, "runs": result.runs}, indent=1).encode())
    return result


def _no_members(hub: Hub, own_id: str, exclude: Sequence[str]) -> list[str]:
    """Without metadata only an earlier ensemble of ours is known for one; names are a hint."""
    ours = [own for own in hub.model_ids if own in (own_id, "epiblend-ensemble")]
    hinted = [
        own
        for own in hub.model_ids
        if re.search("-(baseline|ensemble)$", own.lower())
        and not hub.metadata_schema
        and not any(fnmatchcase(own, pattern) for pattern in (*ours, *exclude))
    ]
    if hinted:
        logger.warning(
            "These count as members too: %s. --exclude leaves them out.", ", ".join(hinted)
        )
    return [] if hub.metadata_schema else ours


def _one_file(hub: Hub, forecasts: Iterable[Forecast], file_format: str) -> bytes:
    if file_format != "csv":
        raise InputError("Several rounds go into one file only as CSV. Give --round, or a .csv.")
    first, *later = (hub.encode(forecast) for forecast in forecasts)
    return first + b"".join(content.partition(b"\n")[2] for content in later)


def _file_format(out: Path) -> str:
    suffix = out.suffix.lower().lstrip(".")
    if suffix not in ("csv", "parquet", "arrow"):
        raise InputError(f"For one round, --out is a file. Give {out} the ending .csv or .parquet.")
    return suffix


def _one_round(hub: Hub, given: date | str | None) -> str:
    submitted = hub.submitted_rounds
    if given is None and submitted:
        logger.info("Taking the latest round with submissions, %s.", submitted[-1])
        return submitted[-1]
    wanted = to_round_id(given or "")
    wanted = hub.round_of(wanted) or wanted
    if wanted not in submitted:
        hub.warn_of_misnamed(wanted)
        state = "submission for" if wanted in hub.config.rounds or not wanted else "such round as"
        raise InputError(
            f"The hub has no {state} {wanted or 'any round'}. Rounds with submissions are needed. "
            + choices(submitted)
        )
    return wanted


def _range(
    job: RoundCombiner, first: date | None, last: date | None, out: Any, about: dict[str, Any]
) -> Result:
    hub = job.hub
    submitted = hub.submitted_rounds
    rounds = [
        round_.id for round_ in hub.config.rounds_between(first, last) if round_.id in submitted
    ]
    if not rounds:
        raise InputError(f"The hub has no submissions in that time. {choices(submitted)}")

    def combined() -> Iterator[Combined]:
        made = 0
        with progress("Combining", len(rounds)) as advance:
            for round_id in rounds:
                try:
                    forecast, run = job.combine(round_id, about)
                except NoMembers as error:
                    logger.warning("%s", error)
                else:
                    made += 1
                    yield forecast, run
                advance(1)
        if not made:
            raise InputError("No round in that time has anything to combine.")

    if out is None:
        return _in_memory(job, list(combined()))
    with OutputHub(out, hub) as output:
        runs = _store(job, output, combined())
        for round_id in sorted(set(rounds) - {run["round"] for run in runs}):
            targets = list(job.targets or hub.config.targets)
            output.add(Forecast(hub.config, round_id, (), ()), about | {"targets": targets})
        output.commit()
    return stored(open_hub(out, horizon_shift=hub.stated_shift), runs)


def _store(job: RoundCombiner, output: OutputHub, made: Iterable[Combined]) -> list[dict[str, Any]]:
    methods = f"The {job.blender.combiner.name} ensemble of the hub's eligible models."
    output.describe(job.blender.model_id, methods, member=False, ensemble=True)
    if not job.hub.data_files():
        with suppress(InputError):  # outcomes that were given beside the forecasts, if any
            for signal in job.hub.observations.signals.values():
                output.follow(job.hub, signal)
    runs = []
    for forecast, run in made:
        output.add(forecast, run)
        runs.append(run)
    return runs


def _in_memory(job: RoundCombiner, made: Sequence[Combined]) -> Result:
    @cache
    def hub() -> Hub:
        output = OutputHub(None, job.hub)
        _store(job, output, made)
        return output.open()

    return Result([run for _, run in made], lambda: [forecast for forecast, _ in made], hub=hub)
