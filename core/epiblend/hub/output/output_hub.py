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
from epiblend.hub.forecast import Forecast
from epiblend.hub.hub import TASKS, Hub, logger
from epiblend.hub.layouts.detection import open_hub
from epiblend.hub.layouts.generated import GeneratedHub, widen_tasks
from epiblend.hub.output import metadata
from epiblend.hub.output.record import RECORD, SAFE_NAME, Run, RunRecord
from epiblend.hub.storage.file_formats import to_json
from epiblend.hub.storage.folder import sha256
from epiblend.hub.storage.transaction import WORK_FOLDER, Transaction
from epiblend.hub.targets.datasets import dataset_files
from epiblend.hub.targets.series_file import series_file

_SOMEONES_FILES = (TASKS, "data-processed", "data-truth", "target-data", "auxiliary-data")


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
        self._changes = Transaction(self.path)
        try:
            self._record = RunRecord.parse(self._changes.read(RECORD), str(self.path / RECORD))
            self._hashes = dict(self._record.files)
            self._add_config()
            self._add_target_data(signal)
        except BaseException:
            self._changes.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._changes.close()

    def _add_config(self) -> None:
        files = self._template.config_files()
        generated = isinstance(self._template, GeneratedHub)
        kind = "generated" if generated else self._template.admin.get("name", "")
        if self._record.hub not in (None, kind):
            raise InputError(f"{self.path} holds forecasts for another hub. Choose another --out.")
        self._update(hub=kind)
        if generated and (old := self._changes.read(TASKS)):
            try:
                tasks = widen_tasks(json.loads(files[TASKS]), json.loads(old), str(self.path))
            except (ValueError, LookupError, TypeError):
                raise InputError(
                    f"{self.path / TASKS} is damaged. Restore it, or choose another --out."
                ) from None
            files[TASKS] = to_json(tasks)
        for path, content in files.items():
            self._changes.write(path, content)

    def _add_target_data(self, signal: Signal | None) -> None:
        hub = self._template
        copied = dataset_files(hub.folder, "oracle-output")
        stale = set(self._record.copied)
        if signal is None or hub.output_folder == "data-processed":
            copied += hub.data_files()
            if hub.data_files():
                stale |= {path for path in self._hashes if path.startswith("target-data/")}
        else:
            others = hub.observations.signals if hub.data_files() else {}
            stale -= {self._add_series(own) for own in {**others, signal.name: signal}.values()}
        for path in sorted(stale - set(copied)):
            self._remove(path)
        for path in copied:
            self._changes.write(path, hub.folder.read(path))
        self._update(copied=copied)

    def _add_series(self, signal: Signal) -> str:
        path, content = series_file(signal, self._template.config)
        if self._changes.read(path) not in (None, content):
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
        if any(map(self._changes.read, others)) or (
            self._changes.read(first) and not self._intact(first)
        ):
            return
        about = metadata.metadata_file(
            self._template, model_id, methods, member=member, ensemble=ensemble
        )
        self._write(first, about)

    def add(self, forecast: Forecast, run: Mapping[str, Any]) -> None:
        """Store a round. `run` has at least `command`, `team` and `targets`, and replaces what
        the same team made for these targets."""
        entry = Run.model_validate(
            {"round": forecast.round_id, "models": forecast.model_ids, **run}
        )
        targets, affected, runs = set(entry.targets), dict.fromkeys(forecast.model_ids), []
        shares_files = any(
            set(old.targets) - targets for old in self._runs(entry.round, entry.team)
        )
        for old in self._record.runs:
            if (old.round, old.team) == (entry.round, entry.team) and targets & set(old.targets):
                kept = old.targets
                if (old.command == "ensemble") == (entry.command == "ensemble"):
                    affected |= dict.fromkeys(old.models)
                    kept = [name for name in kept if name not in targets]
                old = old.model_copy(update={"targets": kept, "fingerprint": None})
            runs += [old] if old.targets else []
        self._update(runs=sorted([*runs, entry], key=lambda each: (each.round, each.targets)))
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
                self._remove(path)

    def finished(self, round_id: str, team: str, fingerprint: str) -> dict[str, Any] | None:
        """The round's entry, if it was made with this fingerprint and its files are untouched."""
        for run in self._runs(round_id, team):
            paths = (self._path(round_id, model_id) for model_id in run.models)
            if run.fingerprint == fingerprint and all(map(self._intact, paths)):
                return run.to_dict()
        return None

    def write_report(self, content: bytes) -> None:
        self._changes.write("report.html", content)
        self._changes.commit()

    def commit(self) -> None:
        self._update(files=dict(sorted(self._hashes.items())))
        self._changes.write(RECORD, to_json(self._record.to_dict()))
        self._changes.commit()

    def _runs(self, round_id: str, team: str) -> list[Run]:
        return [run for run in self._record.runs if (run.round, run.team) == (round_id, team)]

    def _other_targets(self, round_id: str, model_id: str, targets: set[str]) -> Forecast:
        hub = open_hub(self.path)
        files = [file for file in hub.submissions(round_id) if file.model_id == model_id]
        return hub.read(
            round_id, files, wanted=lambda _model, target, _place: target not in targets
        )

    def _path(self, round_id: str, model_id: str) -> str:
        if not (re.fullmatch(SAFE_NAME, round_id) and re.fullmatch(SAFE_NAME, model_id)):
            raise InputError(f"Round {round_id!r} and model {model_id!r} make no safe file name.")
        formats = self._template.file_formats(self._template.config.round(round_id))
        suffix = next((name for name in ("csv", "parquet") if name in formats), "arrow")
        return f"{self._template.output_folder}/{model_id}/{round_id}-{model_id}.{suffix}"

    def _write(self, path: str, content: bytes) -> None:
        self._changes.write(path, content)
        self._hashes[path] = sha256(content)

    def _remove(self, path: str) -> None:
        self._changes.remove(path)
        self._hashes.pop(path, None)

    def _update(self, **fields: Any) -> None:
        self._record = self._record.model_copy(update=fields)

    def _intact(self, path: str) -> bool:
        return sha256(self._changes.read(path) or b"") == self._hashes.get(path)
