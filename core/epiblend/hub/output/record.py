"""`run.json`: the record of how each round of an output hub came about."""

import json
from datetime import date
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field

from epiblend.errors import InputError
from epiblend.hub.forecast import LeftOut
from epiblend.hub.hub import Hub
from epiblend.hub.storage.file_formats import to_json

RECORD = "run.json"
RECORD_VERSION = 1
SAFE_NAME = r"^[\w+][\w+.-]*$"
_Name = Annotated[str, Field(pattern=SAFE_NAME)]


class _Stored(BaseModel):
    """Fields that this release does not know are kept as they are."""

    model_config = ConfigDict(frozen=True, extra="allow", defer_build=True)

    def to_dict(self) -> dict[str, Any]:
        return json.loads(to_json(self.model_dump(exclude_unset=True)))


class Run(_Stored):
    """One entry of `run.json`: what one command made for one round."""

    round: _Name
    models: list[_Name]
    """The ensemble comes last."""
    targets: list[str]
    target: str | None = None
    """The one that the models forecast, from which any other `targets` follow."""
    command: str = ""
    team: _Name
    as_of: date | None = None
    data_until: date | None = None
    method: str = ""
    options: dict[str, Any] = {}
    weights: list[dict[str, Any]] = []
    left_out: list[LeftOut] = []
    notes: list[str] = []
    data_warnings: list[str] = []
    baseline: str | None = None
    """The id under which the model `baseline` ran."""
    fingerprint: str | None = None
    """Equal for runs that must give the same result. Only a run that has one is reused."""


class RunRecord(_Stored):
    version: int
    hub: str | None = None
    runs: list[Run]
    files: dict[str, str]
    """The SHA-256 of each file as epiblend wrote it."""
    copied: list[str] = []
    """The target data that was copied from the source hub."""

    @classmethod
    def parse(cls, content: bytes | None, origin: str) -> Self:
        if content is None:
            return cls(version=RECORD_VERSION, runs=[], files={})
        try:
            document = json.loads(content)
            if document["version"] > RECORD_VERSION:
                raise InputError(
                    f"{origin} has format version {document['version']}, and this epiblend reads "
                    f"up to {RECORD_VERSION}. Upgrade epiblend."
                )
            return cls.model_validate(document)
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(
                f"{origin} is damaged, or not epiblend's. Restore or remove it, or use another "
                "folder."
            ) from None


def read_runs(hub: Hub) -> list[dict[str, Any]]:
    """The entries of a hub's `run.json`, one per round and target; none if it has no such file."""
    content = hub.folder.read(RECORD) if hub.folder.has(RECORD) else None
    return [run.to_dict() for run in RunRecord.parse(content, hub.folder.name(RECORD)).runs]
