"""The hub that a run writes, with `run.json`: the record of how each round came about."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from epiblend.contracts.signal import Signal
from epiblend.errors import InputError
from epiblend.hub import metadata
from epiblend.hub.folder import sha256
from epiblend.hub.forecast import Forecast
from epiblend.hub.generated import GeneratedHub, to_json, widen_tasks
from epiblend.hub.hub import TASKS, Hub, logger
from epiblend.hub.opening import open_hub
from epiblend.hub.staging import WORK_FOLDER, Staging

RECORD = "run.json"
RECORD_VERSION = 1
_SOMEONES_FILES = (TASKS, "data-processed", "data-truth", "target-data", "auxiliary-data")
_SAFE_NAME = re.compile(r"[\w+][\w+.-]*")


def read_runs(hub: Hub) -> list[dict[str, Any]]:
    """The entries of a hub's `run.json`, one per round and target; none if it has no such file."""
    content = hub.folder.read(RECORD) if hub.folder.has(RECORD) else None
    return _parse_record(content, hub.folder.name(RECORD))["runs"]


def _parse_record(content: bytes | None, origin: str) -> dict[str, Any]:
    if content is None:
        return {"version": RECORD_VERSION, "runs": [], "files": {}}
    try:
        record = json.loads(content)
        if record["version"] > RECORD_VERSION:
            raise InputError(
                f"{origin} has format version {record['version']}, and this epiblend reads up to "
                f"{RECORD_VERSION}. Upgrade epiblend."
            )
        for run in record["runs"]:
            names = [run["round"], run["team"], *run["models"]]
            if not all(map(_SAFE_NAME.fullmatch, names)) or not isinstance(run["targets"], list):
                raise ValueError(names)
        return record | {"files": dict(record["files"])}
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{origin} is damaged, or not epiblend's. Restore or remove it, or use another folder."
        ) from None


class OutputHub:
    """A folder being written in the image of `template`. Use it in a `with` block.

    Earlier rounds and other targets in it are kept. Nothing changes until `commit`. It gets a
    copy of the template's target data, with `signal` added or put in its place.
    """

    def __init__(
        self, path: str | PathLike[str], template: Hub, signal: Signal | None = None
    ) -> None:
        self.path, self._template = Path(path), template
        ours = (self.path / RECORD).exists() or (self.path / WORK_FOLDER).exists()
        if not ours and any((self.path / name).exists() for name in _SOMEONES_FILES):
            raise InputError(
                f"{path} is a hub that epiblend did not write, and its files would be replaced. "
                "Choose another --out, and copy the files that you want to submit."
            )
        self._staging = Staging(self.path)
        try:
            self._record = _parse_record(self._staging.read(RECORD), str(self.path / RECORD))
            self._add_config()
            self._add_target_data(signal)
        except BaseException:
            self._staging.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._staging.close()

    def _add_config(self) -> None:
        files = self._template.config_files()
        generated = isinstance(self._template, GeneratedHub)
        kind = "generated" if generated else self._template.admin.get("name", "")
        if self._record.setdefault("hub", kind) != kind:
            raise InputError(f"{self.path} holds forecasts for another hub. Choose another --out.")
        if generated and (old := self._staging.read(TASKS)):
            try:
                tasks = widen_tasks(json.loads(files[TASKS]), json.loads(old), str(self.path))
            except (ValueError, LookupError, TypeError):
                raise InputError(
                    f"{self.path / TASKS} is damaged. Restore it, or choose another --out."
                ) from None
            files[TASKS] = to_json(tasks)
        for path, content in files.items():
            self._staging.write(path, content)

    def _add_target_data(self, signal: Signal | None) -> None:
        from epiblend.hub.target_data import dataset_files

        hub = self._template
        copied = dataset_files(hub.folder, "oracle-output")
        stale = set(self._record.get("copied", ()))
        if signal is None or hub.output_folder == "data-processed":
            copied += hub.data_files()
            if hub.data_files():
                stale |= {path for path in self._record["files"] if path.startswith("target-data/")}
        else:
            others = hub.observations.signals if hub.data_files() else {}
            stale -= {self._add_series(own) for own in {**others, signal.name: signal}.values()}
        for path in sorted(stale - set(copied)):
            self._staging.remove(path)
            self._record["files"].pop(path, None)
        for path in copied:
            self._staging.write(path, hub.folder.read(path))
        self._record["copied"] = copied

    def _add_series(self, signal: Signal) -> str:
        from epiblend.hub.target_writing import series_file

        path, content = series_file(signal, self._template.config)
        if self._staging.read(path) not in (None, content):
            stored = open_hub(self.path).observations.signals.get(signal.name, signal)
            kept = ~np.isnan(signal.at(stored.locations, stored.dates))
            if lost := int((~np.isnan(stored.values) & ~kept).sum()):
                logger.warning(
                    "%s is replaced by data that lacks %d of its values. Earlier rounds are now "
                    "scored against the new data; another --out would keep them apart.",
                    *(self.path / path, lost),
                )
        self._write(path, content)
        return path

    def describe(self, model_id: str, methods: str, *, member: bool, ensemble: bool) -> None:
        """Write a model's metadata, unless someone has edited the file since."""
        first, *others = self._template.metadata_paths(model_id)
        if any(map(self._staging.read, others)) or (
            self._staging.read(first) and not self._intact(first)
        ):
            return
        about = metadata.metadata_file(
            self._template, model_id, methods, member=member, ensemble=ensemble
        )
        self._write(first, about)

    def add(self, forecast: Forecast, run: Mapping[str, Any]) -> None:
        """Store a round. `run` has at least `command`, `team` and `targets`, and replaces what
        the same team made for these targets."""
        entry = {"round": forecast.round_id, "models": list(forecast.model_ids), **run}
        targets = set(entry["targets"])
        affected = dict.fromkeys(forecast.model_ids)
        shares_files = False
        for old in self._runs(forecast.round_id, entry["team"]):
            shares_files |= bool(set(old["targets"]) - targets)
            if not targets & set(old["targets"]):
                continue
            if (old["command"] == "ensemble") == (entry["command"] == "ensemble"):
                affected |= dict.fromkeys(old["models"])
                old["targets"] = [name for name in old["targets"] if name not in targets]
            old.pop("fingerprint", None)
        for model_id in affected:
            blocks = forecast.only([model_id]).blocks if model_id in forecast.model_ids else ()
            if shares_files:
                blocks += self._other_targets(forecast.round_id, model_id, targets).blocks
            path = self._path(forecast.round_id, model_id)
            if blocks:
                ordered = tuple(sorted(blocks, key=lambda block: block.target.name))
                own = replace(forecast, model_ids=(model_id,), blocks=ordered)
                self._write(path, self._template.encode(own, path.rpartition(".")[2]))
            else:
                logger.warning("%s is removed: this run replaces it.", self.path / path)
                self._staging.remove(path)
                self._record["files"].pop(path, None)
        runs = [old for old in self._record["runs"] if old["targets"]] + [entry]
        self._record["runs"] = sorted(runs, key=lambda each: (each["round"], each["targets"]))

    def finished(self, round_id: str, team: str, fingerprint: str) -> dict[str, Any] | None:
        """The round's entry, if it was made with this fingerprint and its files are untouched."""
        for run in self._runs(round_id, team):
            paths = (self._path(round_id, model_id) for model_id in run["models"])
            if run.get("fingerprint") == fingerprint and all(map(self._intact, paths)):
                return run
        return None

    def write_report(self, content: bytes) -> None:
        self._staging.write("report.html", content)
        self._staging.commit()

    def commit(self) -> None:
        self._record["files"] = dict(sorted(self._record["files"].items()))
        self._staging.write(RECORD, to_json(self._record))
        self._staging.commit()

    def _runs(self, round_id: str, team: str) -> list[dict[str, Any]]:
        return [r for r in self._record["runs"] if (r["round"], r["team"]) == (round_id, team)]

    def _other_targets(self, round_id: str, model_id: str, targets: set[str]) -> Forecast:
        hub = open_hub(self.path)
        files = [file for file in hub.submissions(round_id) if file.model_id == model_id]
        return hub.read(
            round_id, files, wanted=lambda _model, target, _place: target not in targets
        )

    def _path(self, round_id: str, model_id: str) -> str:
        if not (_SAFE_NAME.fullmatch(round_id) and _SAFE_NAME.fullmatch(model_id)):
            raise InputError(f"Round {round_id!r} and model {model_id!r} make no safe file name.")
        formats = self._template.file_formats(self._template.config.round(round_id))
        suffix = next((name for name in ("csv", "parquet") if name in formats), "arrow")
        return f"{self._template.output_folder}/{model_id}/{round_id}-{model_id}.{suffix}"

    def _write(self, path: str, content: bytes) -> None:
        self._staging.write(path, content)
        self._record["files"][path] = sha256(content)

    def _intact(self, path: str) -> bool:
        return sha256(self._staging.read(path) or b"") == self._record["files"].get(path)
