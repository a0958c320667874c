"""A hub in the hubverse layout."""

import logging
import os
import posixpath
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import PurePath, PurePosixPath, PureWindowsPath
from typing import Any

import numpy as np

from epiblend.contracts.arrays import DateArray, IntArray
from epiblend.contracts.observations import Observations
from epiblend.contracts.signal import Signal
from epiblend.contracts.steps import STEP_DAYS, Step, shifted, steps_between
from epiblend.errors import InputError, Problem, Unreadable
from epiblend.hub.config.hub_config import OUTPUT_COLUMNS, HubConfig
from epiblend.hub.config.model_tasks import Round, Target
from epiblend.hub.config.tasks_json import parse_tasks
from epiblend.hub.forecast import Block, Forecast
from epiblend.hub.keys import Column
from epiblend.hub.reading.added_columns import absorb, possible_columns
from epiblend.hub.reading.conventions import Conventions
from epiblend.hub.reading.end_dates import EndDates
from epiblend.hub.reading.round_reader import Selection, Wanted, read_round, refusal
from epiblend.hub.reading.rows import Rows
from epiblend.hub.reading.sheets import Arrangement
from epiblend.hub.reading.split_files import folder_keys, joined
from epiblend.hub.reading.submission_file import FORMATS, Parsed, parse, split_name
from epiblend.hub.storage.file_formats import to_arrow, to_csv
from epiblend.hub.storage.folder import Folder, sha256
from epiblend.hub.targets.cut import Cut, with_grace
from epiblend.hub.targets.datasets import location_files, series_files
from epiblend.hub.targets.time_series import read_facts, read_signals

logger = logging.getLogger("epiblend")

TASKS = "hub-config/tasks.json"
ADMIN = "hub-config/admin.json"
METADATA_SCHEMA = "hub-config/model-metadata-schema.json"
_MODELS_ASKED = 5


@dataclass(frozen=True)
class Submission:
    """One model's file for one round."""

    model_id: str
    round_id: str
    hub: "Hub"
    path: str
    parts: tuple[str, ...] = ()
    """The files below `path`, where the submission is split into folders."""

    @property
    def origin(self) -> str:
        return self.hub.folder.name(self.path)


@dataclass
class _Loaded:
    """The files whose rows can be told apart, and what is wrong with the others."""

    files: list[Submission] = field(default_factory=list)
    parsed: list[Parsed] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)
    faults: list[Problem] = field(default_factory=list)

    def take_rows(self, config: HubConfig, round_: Round) -> Rows:
        """Once only, so that a round is not held in memory twice."""
        parsed, self.parsed = self.parsed, []
        return Rows.join(parsed, config, round_.columns)


def _load(round_: Round, files: Sequence[Submission]) -> _Loaded:
    def load(file: Submission) -> tuple[Parsed | Problem, dict[str, str]]:
        contents = {path: file.hub.folder.read(path) for path in file.parts or [file.path]}
        try:
            parsed = (
                file.hub.parse_parts(contents, file.origin, round_)
                if file.parts
                else file.hub.parse(contents[file.path], file.origin, round_)
            )
        except Unreadable as error:
            return error.problem, {}
        return parsed, {path: sha256(content) for path, content in contents.items()}

    loaded = _Loaded()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for file, (parsed, hashes) in zip(files, pool.map(load, files), strict=True):
            if isinstance(parsed, Problem) or parsed.problems:
                loaded.faults += [parsed] if isinstance(parsed, Problem) else parsed.problems
            else:
                loaded.files.append(file)
                loaded.parsed.append(parsed)
                loaded.hashes |= hashes
    return loaded


class Hub:
    """Reads each file only when it is asked for. Get one from `open_hub`."""

    stated_shift: int | None = None
    """Days from a round to the end of its horizon 0, where the format or the user says so."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder

    @cached_property
    def config(self) -> HubConfig:
        return HubConfig(*parse_tasks(self.folder.document(TASKS), self.folder.name(TASKS)))

    @cached_property
    def admin(self) -> dict[str, Any]:
        return self._mapping(ADMIN)

    @property
    def name(self) -> str:
        return str(self.admin.get("name") or PurePath(self.folder.root).name or "hub")

    @cached_property
    def output_folder(self) -> str:
        named = str(self.admin.get("model_output_dir") or "model-output")
        path = PurePosixPath(named.replace("\\", "/"))
        if PureWindowsPath(named).anchor or ".." in path.parts or not path.parts:
            raise InputError(
                f"{self.folder.name(ADMIN)}: model_output_dir, {named!r}, is no folder within the "
                "hub. Give a path such as model-output."
            )
        return str(path)

    def file_formats(self, round_: Round) -> tuple[str, ...]:
        return round_.file_formats or tuple(self.admin.get("file_format") or FORMATS)

    def files(self) -> Iterator[str]:
        """The path of every file in the output folder that could be a submission."""
        return filter(could_be_submission, self.folder.walk(self.output_folder))

    def identify(self, path: str) -> Submission | None:
        """The submission at a path, or of which it is a part, if the path names one."""
        *_, model_id, name = ("", *path.split("/"))
        stem, suffix = split_name(name)
        if suffix.lower() not in FORMATS:
            return None
        round_id = self.round_of(stem.removesuffix(f"-{model_id}"))
        if round_id and stem.endswith(f"-{model_id}"):
            return Submission(model_id, round_id, self, path)
        model_id, *folders = self._folders(path) or [""]
        if not (keys := folder_keys(folders, self.config)):
            return None
        dated = (keys[name] for name in self.config.round_columns if name in keys)
        round_id = self.round_of(next(dated, None) or stem.partition(f"-{model_id}")[0])
        folder = posixpath.dirname(path)
        return Submission(model_id, round_id, self, folder, (path,)) if round_id else None

    def _folders(self, path: str) -> list[str]:
        """Those between the output folder and the file."""
        return path.partition(f"{self.output_folder}/")[2].split("/")[:-1]

    def gather(self, paths: Iterable[str]) -> tuple[list[Submission], list[str]]:
        """The submissions that these files make up, and the files that belong to none."""
        found: dict[object, Submission] = {}
        misnamed = []
        for path in paths:
            if not (file := self.identify(path)):
                misnamed.append(path)
                continue
            key = (file.model_id, file.round_id) if file.parts else path
            if earlier := found.get(key):
                folder = posixpath.commonpath([earlier.path, file.path])
                file = replace(file, path=folder, parts=earlier.parts + file.parts)
            found[key] = file
        return list(found.values()), misnamed

    def round_of(self, prefix: str) -> str | None:
        """The round of a file whose name starts so."""
        return prefix if prefix in self.config.rounds else None

    @cached_property
    def _index(self) -> tuple[dict[str, list[Submission]], list[str]]:
        by_round: dict[str, list[Submission]] = {}
        submissions, misnamed = self.gather(self.files())
        for submission in submissions:
            by_round.setdefault(submission.round_id, []).append(submission)
        return dict(sorted(by_round.items())), misnamed

    @property
    def submitted_rounds(self) -> list[str]:
        return list(self._index[0])

    @property
    def model_ids(self) -> list[str]:
        """Every model that has a submission."""
        return sorted({file.model_id for files in self._index[0].values() for file in files})

    def model_id(self, team: str, name: str) -> str:
        """TEAM-MODEL for a component. Its name is cut to the length that the hub allows."""
        rules = self.metadata_schema.get("properties", {})
        for_team, for_model = (
            rules.get(f, {}).get("maxLength", 64) for f in ("team_abbr", "model_abbr")
        )
        if not re.fullmatch(rf"[A-Za-z0-9_+]{{1,{for_team}}}", team):
            raise InputError(
                f"The team name {team!r} will not do: use up to {for_team} letters, digits and '_'."
            )
        return f"{team}-{name.replace('-', '_')[:for_model]}"

    def submissions(self, round_id: str) -> list[Submission]:
        """A round's files, in the order of their models."""
        self.warn_of_misnamed(round_id)
        return self._index[0].get(round_id, [])

    def warn_of_misnamed(self, round_id: str = "") -> None:
        """Once for each file that names this round, or any, and is no submission."""
        misnamed = self._index[1]
        for path in [path for path in misnamed if round_id in path]:
            misnamed.remove(path)
            logger.warning(
                "%s is not read: a submission is TEAM-MODEL/ROUND-TEAM-MODEL.csv or .parquet, "
                "for one of the hub's rounds.",
                self.folder.name(path),
            )

    def parse(self, content: bytes, origin: str, round_: Round) -> Parsed:
        columns = (*round_.columns, *OUTPUT_COLUMNS)
        return absorb(parse(content, origin, columns, possible_columns(round_)), round_)

    def parse_parts(self, contents: Mapping[str, bytes], origin: str, round_: Round) -> Parsed:
        """A split submission, from each file's path and content."""
        parts = []
        for path, content in contents.items():
            given = folder_keys(self._folders(path)[1:], self.config) or {}
            columns = [name for name in (*round_.columns, *OUTPUT_COLUMNS) if name not in given]
            optional = (*given, *possible_columns(round_))
            part = absorb(parse(content, self.folder.name(path), columns, optional), round_)
            for name, label in given.items():
                part.keys.setdefault(name, Column.constant(label, len(part.value)))
            parts.append(part)
        return joined(parts, origin)

    def read(
        self,
        round_id: str,
        submissions: Sequence[Submission] | None = None,
        *,
        targets: Collection[str] = (),
        output_types: Collection[str] = (),
        wanted: Wanted | None = None,
        skip_faulty: bool = False,
    ) -> Forecast:
        """The round's forecasts, or those in `submissions`, checked against this hub's config.

        Rows of other `targets` or `output_types`, where any are named, and rows that are not
        `wanted` are passed over, faults and all. Any other fault is an error or, with
        `skip_faulty`, puts its forecast or its file among the result's `faults`.
        """
        round_ = self.config.round(round_id)
        files = self.submissions(round_.id) if submissions is None else submissions
        for model_id, count in Counter(file.model_id for file in files).items():
            if count > 1:
                twins = " and ".join(file.origin for file in files if file.model_id == model_id)
                raise InputError(f"{twins} are for the same model and round. Keep one of them.")
        loaded = _load(round_, files)
        if loaded.faults and not skip_faulty:
            raise refusal(loaded.faults)
        if not loaded.files:
            return Forecast(self.config, round_.id, (), (), faults=tuple(loaded.faults))
        forecast = read_round(
            self.config,
            round_,
            loaded.take_rows(self.config, round_),
            tuple(file.model_id for file in loaded.files),
            Selection(targets, output_types, wanted, skip_faulty),
            self.conventions,
        )
        return replace(forecast, hashes=loaded.hashes, faults=(*loaded.faults, *forecast.faults))

    def encode(self, forecast: Forecast, file_format: str = "csv") -> bytes:
        """One model's forecast as a file for this hub."""
        keys, values = forecast.long()
        del keys["model_id"]
        if file_format == "csv":
            return to_csv(keys, values)
        types = forecast.config.types
        if types.get("value") == "integer" and (values == np.rint(values)).all():
            values = values.astype(np.int32 if np.abs(values).max(initial=0) < 2**31 else np.int64)
        return to_arrow(keys, {"value": values}, types, file_format)

    def metadata_paths(self, model_id: str) -> list[str]:
        """Where a model's metadata may be; a new file goes to the first."""
        return [f"model-metadata/{model_id}.{suffix}" for suffix in ("yml", "yaml")]

    def metadata(self, model_id: str) -> dict[str, Any] | None:
        """A model's metadata, or None if it has no such file."""
        path = next(filter(self.folder.has, self.metadata_paths(model_id)), None)
        if path is None:
            return None
        fields = self._mapping(path)
        # As in R, a list of one counts as its item, wherever the hub wants no list.
        for name, rule in self.metadata_schema.get("properties", {}).items():
            scalar = isinstance(rule, dict) and rule.get("type") in ("string", "boolean")
            if scalar and isinstance(fields.get(name), list) and len(fields[name]) == 1:
                [fields[name]] = fields[name]
        return fields

    @cached_property
    def metadata_schema(self) -> dict[str, Any]:
        return self._mapping(METADATA_SCHEMA)

    def _mapping(self, path: str) -> dict[str, Any]:
        document = self.folder.document(path) or {}
        if not isinstance(document, dict):
            raise InputError(f"{self.folder.name(path)} must hold named fields. Correct the file.")
        return document

    def config_files(self) -> dict[str, bytes]:
        """What a hub for the same tasks needs a copy of."""
        names = [
            name for name, is_folder in self.folder.list("hub-config").items() if not is_folder
        ]
        paths = [f"hub-config/{name}" for name in names] + location_files(self.folder)
        return {path: self.folder.read(path) for path in paths}

    def data_files(self) -> list[str]:
        """The files that hold the time series."""
        return series_files(self.folder)

    @cached_property
    def facts(self) -> dict[str, dict[str, Any]]:
        """The name and the population of each location, where the hub lists them."""
        return read_facts(self.folder, self.config)

    @cached_property
    def observations(self) -> Observations:
        """The target data in all its versions, with a signal named after each target."""
        return Observations(read_signals(self.folder, self.config), self.facts)

    def end_dates(self, block: Block, round_id: str) -> DateArray:
        """[task]: the date that each task is about, NaT for a target that has none."""
        end, horizon = self.config.end_column, self.config.horizon_column
        if end in block.tasks:
            return block.tasks[end].map(lambda label: label or "NaT", "datetime64[D]")
        round_ = self.config.round(round_id)
        if horizon not in block.tasks or block.target.step not in STEP_DAYS or not round_.day:
            return np.full(block.size, "NaT", "datetime64[D]")
        return block.tasks[horizon].map(
            lambda label: self.end_date(round_, block.target, int(label)) if label else "NaT",
            "datetime64[D]",
        )

    def horizons(self, block: Block, round_id: str) -> IntArray:
        """[task]: steps ahead, worked out from the end date if need be; 0 where there are none."""
        if self.config.horizon_column in block.tasks:
            return block.tasks[self.config.horizon_column].map(lambda label: int(label or 0), int)
        start = np.datetime64(self.config.round(round_id).day or "2000-01-01", "D")
        return steps_between(start, start + self.days_ahead(block, round_id), _step(block.target))

    def days_ahead(self, block: Block, round_id: str) -> IntArray:
        """[task]: days from the round to the end date; 0 where either has no date."""
        start = np.datetime64(self.config.round(round_id).day or "NaT", "D")
        ahead = self.end_dates(block, round_id) - start
        return np.where(np.isnat(ahead), 0, ahead.astype(int))

    def end_date(self, round_: Round, target: Target, horizon: int) -> date:
        """Horizon h ends h steps after the round's date, unless the config has no such dates."""
        assert round_.day is not None
        shift = self.conventions.shift(round_) if _step(target) == "week" else 0
        return (shifted(round_.day, _step(target), horizon) + shift).item()

    def first_horizon(self, round_: Round, target: Target) -> int:
        """The first that is a forecast. Where horizon 0 ends before the round, it is not."""
        assert round_.day is not None
        lowest = int(self.end_date(round_, target, 0) < round_.day)
        column = self.config.horizon_column or ""
        tasks = (t for t in round_.model_tasks if target.name in (own.name for own in t.targets))
        offered = (int(label) for task in tasks for label in task.allowed(column).values if label)
        anything = any(task.allowed(column).anything for task in round_.model_tasks)
        first = min((horizon for horizon in offered if horizon >= lowest), default=lowest)
        return max(first, int(anything))

    def cut(
        self, round_: Round, target: Target, signal: Signal | None = None, grace: int = 0
    ) -> Cut:
        """What a forecast of `target`, whose data is `signal`, may see in this round."""
        if round_.day is None or target.step not in STEP_DAYS:
            return Cut.on(round_.due)
        first = self.first_horizon(round_, target)
        before, first_end = (self.end_date(round_, target, h) for h in (first - 1, first))
        return Cut(
            as_of=with_grace(round_.due, grace, signal, first_end),
            until=min(round_.due, before),
            versioned_until=round_.due,
            added_until=min(round_.due, first_end - timedelta(1)),
        )

    @cached_property
    def conventions(self) -> Conventions:
        return Conventions(self.config, self.stated_shift, self._example_dates)

    def _example_dates(self, rounds: Sequence[Round]) -> Iterator[EndDates]:
        latest = {f.model_id: f for round_ in rounds for f in self._index[0].get(round_.id, ())}
        for file in list(latest.values())[:_MODELS_ASKED]:
            round_ = self.config.round(file.round_id)
            if (loaded := _load(round_, [file])).files:
                rows = loaded.take_rows(self.config, round_)
                yield EndDates(self.config, round_, rows, Arrangement(rows, round_).sheets)


def could_be_submission(path: str) -> bool:
    """All but the READMEs and the like."""
    name = path.rpartition("/")[2].lower()
    return name[0].isdigit() or not name.endswith((".md", ".txt", "readme", "license"))


def _step(target: Target) -> Step:
    return target.step if target.step in STEP_DAYS else "week"
