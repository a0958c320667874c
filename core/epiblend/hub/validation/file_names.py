"""Rules for a submission as a file: its name, place, format and time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PurePath

from epiblend.errors import InputError, Problem, choices
from epiblend.hub.config.model_tasks import Round
from epiblend.hub.hub import Hub
from epiblend.hub.storage.folder import Folder

_NAME = re.compile(r"(.+)-([A-Za-z0-9_+]+-[A-Za-z0-9_+]+)")


@dataclass(frozen=True)
class Candidate:
    """A file to check. It need not lie in the hub."""

    folder: Folder
    path: str
    in_hub: bool

    @classmethod
    def given(cls, file: str, hub: Hub) -> "Candidate":
        local, root = Path(file), Path(hub.folder.root).resolve()
        if not local.is_file():
            inside = file.removeprefix(f"{hub.folder.root}/")
            for path in (inside, f"{hub.output_folder}/{inside}"):
                if not local.exists() and hub.folder.has(path):
                    return cls(hub.folder, path, True)
            raise InputError(f"There is no file {file}. Check the path.")
        whole = local.parent.resolve() / local.name
        if whole.is_relative_to(root / hub.output_folder):
            return cls(hub.folder, whole.relative_to(root).as_posix(), True)
        return cls(Folder(str(local.parent)), local.name, False)

    @property
    def origin(self) -> str:
        return self.folder.name(self.path).removeprefix("./")

    @property
    def suffix(self) -> str:
        return PurePath(self.path).suffix.lstrip(".")

    @property
    def named(self) -> tuple[str, str] | None:
        """The round and the model that the name gives."""
        match = _NAME.fullmatch(PurePath(self.path).stem)
        if not match or (re.fullmatch(r"\d{4}(-\d\d)?", match[1]) and match[2][0].isdigit()):
            return None
        return match[1], match[2]


def file_problems(
    file: Candidate, hub: Hub, round_: Round | None, check_window: bool
) -> Iterator[Problem]:
    def problem(check: str, cause: str, remedy: str) -> Problem:
        return Problem(file.origin, check, cause, remedy)

    formats = hub.file_formats(round_ or next(iter(hub.config.rounds.values())))
    if file.suffix not in formats:
        yield problem(
            "file_format", f"the hub does not take .{file.suffix} files", choices(formats)
        )
    if file.named is None:
        remedy = "Use letters, digits and '_' in TEAM and in MODEL."
        yield problem("file_name", "the name is not ROUND-TEAM-MODEL", remedy)
        return
    prefix, model_id = file.named
    if round_ is None:
        yield problem("round", f"the hub has no round {prefix}", choices(hub.config.rounds))
    if (
        file.in_hub
        and "/" in file.path
        and PurePath(file.path).parent != PurePath(hub.output_folder, model_id)
    ):
        cause = "the file is not in its model's folder"
        yield problem("file_folder", cause, f"Move it to {hub.output_folder}/{model_id}/.")
    name = PurePath(file.path)
    for other in hub.folder.list(f"{hub.output_folder}/{model_id}"):
        if other != name.name and other in (
            f"{name.stem}.{s}" for s in ("csv", "parquet", "arrow")
        ):
            yield problem("file_count", f"{other} is for the same round", "Keep one of them.")
    if check_window and round_ and round_.window:
        zone = str(hub.admin.get("timezone", "UTC"))
        today = _now(zone).date()
        if not round_.window[0] <= today <= round_.window[1]:
            opens, closes = round_.window
            cause = f"the round is open from {opens} to {closes}, and it is {today} in {zone}"
            yield problem("window", cause, "Submit within that time, or ask the hub.")


def _now(zone: str) -> datetime:
    from zoneinfo import ZoneInfo

    try:
        return datetime.now(ZoneInfo(zone))
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"The hub's time zone, {zone!r}, is unknown. Correct admin.json, or install tzdata."
        ) from None
