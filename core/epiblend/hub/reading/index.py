"""Which of a hub's files are submissions, and of which model and round."""

import posixpath
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Protocol

from epiblend.hub.alike import warn_of
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import Round
from epiblend.hub.reading.split_files import folder_keys
from epiblend.hub.reading.submission_file import FORMATS, Parsed, split_name
from epiblend.hub.storage.folder import Folder


class Layout(Protocol):
    """How a hub names and writes its submissions. `Hub` is the hubverse's way."""

    folder: Folder

    @property
    def config(self) -> HubConfig: ...
    @property
    def output_folder(self) -> str: ...
    def identify(self, path: str) -> "Submission | None": ...
    def round_of(self, prefix: str) -> str | None: ...
    def parse(self, content: bytes, origin: str, round_: Round) -> Parsed: ...
    def parse_parts(self, contents: Mapping[str, bytes], origin: str, round_: Round) -> Parsed: ...


@dataclass(frozen=True)
class Submission:
    """One model's file for one round."""

    model_id: str
    round_id: str
    hub: Layout
    path: str
    parts: tuple[str, ...] = ()
    """The files below `path`, where the submission is split into folders."""

    @property
    def origin(self) -> str:
        return self.hub.folder.name(self.path)


class SubmissionIndex:
    def __init__(self, hub: Layout, paths: Iterable[str]) -> None:
        self._folder = hub.folder
        submissions, self._misnamed = gather(hub, paths)
        self.by_round: dict[str, list[Submission]] = {}
        for submission in sorted(submissions, key=lambda file: file.round_id):
            self.by_round.setdefault(submission.round_id, []).append(submission)

    def warn_of_misnamed(self, round_id: str) -> None:
        for path in [path for path in self._misnamed if round_id in path]:
            self._misnamed.remove(path)
            rule = "TEAM-MODEL/ROUND-TEAM-MODEL.csv or .parquet, for one of the hub's rounds"
            warn_of(self._folder.name(path), f" is not read: a submission is {rule}.")


def identify(hub: Layout, path: str) -> Submission | None:
    *_, model_id, name = ("", *path.split("/"))
    stem, suffix = split_name(name)
    if suffix.lower() not in FORMATS:
        return None
    round_id = hub.round_of(stem.removesuffix(f"-{model_id}"))
    if round_id and stem.endswith(f"-{model_id}"):
        return Submission(model_id, round_id, hub, path)
    model_id, *folders = subfolders(hub, path) or [""]
    if not (keys := folder_keys(folders, hub.config)):
        return None
    dated = (keys[name] for name in hub.config.round_columns if name in keys)
    round_id = hub.round_of(next(dated, None) or stem.partition(f"-{model_id}")[0])
    folder = posixpath.dirname(path)
    return Submission(model_id, round_id, hub, folder, (path,)) if round_id else None


def subfolders(hub: Layout, path: str) -> list[str]:
    """Those between the output folder and the file."""
    return path.partition(f"{hub.output_folder}/")[2].split("/")[:-1]


def gather(hub: Layout, paths: Iterable[str]) -> tuple[list[Submission], list[str]]:
    found: dict[object, Submission] = {}
    misnamed = []
    for path in paths:
        if not (file := hub.identify(path)):
            misnamed.append(path)
            continue
        key = (file.model_id, file.round_id) if file.parts else path
        if earlier := found.get(key):
            folder = posixpath.commonpath([earlier.path, file.path])
            file = replace(file, path=folder, parts=earlier.parts + file.parts)
        found[key] = file
    return list(found.values()), misnamed


def could_be_submission(path: str) -> bool:
    """All but the READMEs and the like."""
    name = path.rpartition("/")[2].lower()
    return name[0].isdigit() or not name.endswith((".md", ".txt", "readme", "license"))
