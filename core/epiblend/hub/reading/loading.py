"""Parses a round's files side by side."""

import os
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

from epiblend.errors import Problem, Unreadable
from epiblend.hub.config.hub_config import OUTPUT_COLUMNS, HubConfig
from epiblend.hub.config.model_tasks import Round
from epiblend.hub.keys import Column
from epiblend.hub.reading.added_columns import absorb, possible_columns
from epiblend.hub.reading.arrangement import Arrangement
from epiblend.hub.reading.end_dates import EndDates
from epiblend.hub.reading.index import Layout, Submission, SubmissionIndex, subfolders
from epiblend.hub.reading.rows import Rows
from epiblend.hub.reading.split_files import folder_keys, joined
from epiblend.hub.reading.submission_file import Parsed, parse
from epiblend.hub.storage.folder import sha256

_MODELS_ASKED = 5


@dataclass
class Loaded:
    """The files whose rows can be told apart, and what is wrong with the others."""

    files: list[Submission] = field(default_factory=list)
    parsed: list[Parsed] = field(default_factory=list)
    hashes: dict[str, str] = field(default_factory=dict)
    faults: list[Problem] = field(default_factory=list)

    def take_rows(self, config: HubConfig, round_: Round) -> Rows:
        """Once only, so that a round is not held in memory twice."""
        parsed, self.parsed = self.parsed, []
        return Rows.join(parsed, round_.columns, config.label)


def load_files(round_: Round, files: Sequence[Submission]) -> Loaded:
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

    loaded = Loaded()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for file, (parsed, hashes) in zip(files, pool.map(load, files), strict=True):
            if isinstance(parsed, Problem) or parsed.problems:
                loaded.faults += [parsed] if isinstance(parsed, Problem) else parsed.problems
            else:
                loaded.files.append(file)
                loaded.parsed.append(parsed)
                loaded.hashes |= hashes
    return loaded


def parse_file(content: bytes, origin: str, round_: Round, in_path: Sequence[str] = ()) -> Parsed:
    """A file need not have the columns that are `in_path`, as COLUMN=VALUE folders."""
    columns = [name for name in (*round_.columns, *OUTPUT_COLUMNS) if name not in in_path]
    return absorb(parse(content, origin, columns, (*in_path, *possible_columns(round_))), round_)


def parse_parts(hub: Layout, contents: Mapping[str, bytes], origin: str, round_: Round) -> Parsed:
    parts = []
    for path, content in contents.items():
        in_path = folder_keys(subfolders(hub, path)[1:], hub.config) or {}
        parts.append(part := parse_file(content, hub.folder.name(path), round_, list(in_path)))
        for name, label in in_path.items():
            part.keys.setdefault(name, Column.constant(label, len(part.value)))
    return joined(parts, origin)


def example_dates(
    config: HubConfig, index: SubmissionIndex, rounds: Sequence[Round]
) -> Iterator[EndDates]:
    """The end dates in the latest files of a few models."""
    files = (file for round_ in rounds for file in index.by_round.get(round_.id, ()))
    for file in list({file.model_id: file for file in files}.values())[:_MODELS_ASKED]:
        round_ = config.round(file.round_id)
        if (loaded := load_files(round_, [file])).files:
            rows = loaded.take_rows(config, round_)
            yield EndDates(config, round_, rows, Arrangement(rows, round_).blocks)
