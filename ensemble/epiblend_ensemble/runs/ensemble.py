"""Combines the files that teams sent to a hub."""

import json
import logging
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from epiblend import Combiner, InputError, Registry, choices
from epiblend.cli import progress
from epiblend.hub import Forecast, Hub, OutputHub, Run, open_hub, required_gaps, write_file
from epiblend_ensemble.arguments import several, to_date, to_round_id
from epiblend_ensemble.blending.blend import Blender
from epiblend_ensemble.blending.integers import Integers, rounded
from epiblend_ensemble.blending.membership import Membership
from epiblend_ensemble.blending.past import Past
from epiblend_ensemble.blending.weights import Weights
from epiblend_ensemble.runs import provenance
from epiblend_ensemble.runs.announcer import Announcer
from epiblend_ensemble.runs.result import Result, stored

logger = logging.getLogger("epiblend")


def ensemble(
    hub: str | PathLike[str],
    *,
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
    team: str = "epiblend",
    record: str | PathLike[str] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Combine a hub's submissions for one `round` (by default the latest), or `start` to `end`.

    `out` is a file for one round, and a hub folder for a range. `members` is a file, a frame or a
    list of model ids; `weights` a file, a frame or a mapping. The rest is as on the command line.
    """
    opened = open_hub(hub)
    ranged = start is not None or end is not None
    if ranged and round is not None:
        raise InputError("Give either --round, or --from and --to.")
    paths = [
        Path(own).resolve()
        for own in (members, weights, out, record)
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
    blender = Blender(
        model_id=opened.model_id(team, "ensemble"),
        combiner=registry.get("combiner", method),
        weights=None if weights is None else Weights(opened, weights),
        min_members=min_members,
        samples=samples,
    )
    names = [opened.config.target(name).name for name in several(targets)]
    job = _Job(
        opened,
        blender,
        Membership(opened, members, several(exclude), weighted=weights is not None),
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
    else:
        file_format = "" if out is None else _file_format(Path(out))
        forecast, run = job.combine(
            _one_round(opened, round), about, None if out is None else Path(out)
        )
        if out is not None:
            write_file(out, opened.encode(forecast, file_format))
        result = Result([run], lambda: [forecast])
    if record is not None:
        write_file(record, json.dumps({"version": 1, "runs": result.runs}, indent=1).encode())
    return result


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


class _NoMembers(InputError):
    pass


class _Job:
    def __init__(
        self,
        hub: Hub,
        blender: Blender,
        membership: Membership,
        targets: Sequence[str],
        integers: Integers | None,
        grace: int,
    ) -> None:
        self.hub, self.blender = hub, blender
        self._membership, self._targets, self._integers = membership, targets, integers
        self._grace = timedelta(grace)
        self._announcer = Announcer()
        self._past = Past(
            hub, blender.combiner.lookback, partial(self._read, output_types=["quantile"])
        )

    def _read(self, round_id: str, output_types: Sequence[str]) -> Forecast:
        files = [
            f for f in self.hub.submissions(round_id) if not self._membership.refusal(f.model_id)
        ]
        return self.hub.read(
            round_id,
            files,
            targets=self._targets,
            output_types=output_types,
            wanted=self._membership.includes,
        )

    def combine(
        self, round_id: str, about: dict[str, Any], out: Path | None = None
    ) -> tuple[Forecast, dict[str, Any]]:
        round_ = self.hub.config.round(round_id)
        files = self.hub.submissions(round_id)
        for file in files:
            if (
                out
                and not self._membership.refusal(file.model_id)
                and Path(file.origin).resolve() == out.resolve()
            ):
                raise InputError(
                    f"{out} is a member's file. Choose another --out, or --exclude it."
                )
        specs = [spec for task in round_.model_tasks for spec in task.outputs.values()]
        types = {*self.blender.combiner.output_types, *(s.output_type for s in specs if s.required)}
        if self.blender.samples:
            types.add("sample")
        self._membership.take_left_out([])  # forget what earlier rounds' files brought up
        members = self._read(round_id, sorted(types))
        left_out = self._membership.take_left_out([file.model_id for file in files])
        self._past.remember(members)
        as_of = min(round_.due, date.max - self._grace) + self._grace
        until = min(as_of, (round_.day or as_of) - timedelta(7))
        blend = self.blender.blend(members, self._past.before(round_id, as_of, until))
        forecast = rounded(blend.forecast, self._integers)
        notes = blend.notes + [
            f"'{self.blender.combiner.name}' does not combine {name} rows, so there are none."
            for name in members.unread_types
        ]
        self._announcer.announce([*left_out, *blend.left_out], notes)
        if not forecast.blocks:
            raise _NoMembers(
                f"Round {round_id} has nothing to combine: no member's forecast is eligible. "
                "Check --target, --members, --exclude and --min-members."
            )
        if gaps := required_gaps(forecast):
            notes.append(
                f"The hub requires {gaps[0]} ({len(gaps)} such gaps), which no member has."
            )
            self._announcer.announce([], notes)
        run = {
            "round": round_id,
            "models": [self.blender.model_id],
            "targets": sorted({block.target.name for block in forecast.blocks}),
            "inputs": members.hashes,
            "weights": blend.weights,
            "left_out": [*left_out, *blend.left_out],
            "notes": notes,
        }
        return forecast, Run.model_validate(about | run).to_dict()


def _range(
    job: _Job, first: date | None, last: date | None, out: Any, about: dict[str, Any]
) -> Result:
    hub = job.hub
    submitted = hub.submitted_rounds
    rounds = [
        round_.id for round_ in hub.config.rounds_between(first, last) if round_.id in submitted
    ]
    if not rounds:
        raise InputError(f"The hub has no submissions in that time. {choices(submitted)}")

    def combined() -> Iterator[tuple[Forecast, dict[str, Any]]]:
        made = 0
        with progress("Combining", len(rounds)) as advance:
            for round_id in rounds:
                try:
                    forecast, run = job.combine(round_id, about)
                except _NoMembers as error:
                    logger.warning("%s", error)
                else:
                    made += 1
                    yield forecast, run
                advance(1)
        if not made:
            raise InputError("No round in that time has anything to combine.")

    if out is None:
        forecasts, runs = zip(*combined(), strict=True)
        return Result(runs, lambda: forecasts)
    entries = []
    with OutputHub(out, hub) as output:
        methods = f"The {job.blender.combiner.name} ensemble of the hub's eligible models."
        output.describe(job.blender.model_id, methods, member=False, ensemble=True)
        for forecast, run in combined():
            output.add(forecast, run)
            entries.append(run)
        output.commit()
    return Result(entries, partial(stored, Path(out), entries))
