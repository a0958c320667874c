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
from epiblend.errors import InputError, log
from epiblend.hub.forecast import Forecast
from epiblend.hub.hub import TASKS, Hub
from epiblend.hub.layouts.detection import hub_in
from epiblend.hub.layouts.generated import GeneratedHub
from epiblend.hub.output.kept_tasks import widen_tasks
from epiblend.hub.output.metadata import metadata_file
from epiblend.hub.output.record import RECORD, SAFE_NAME, Run, RunRecord
from epiblend.hub.storage.file_formats import to_json
from epiblend.hub.storage.folder import sha256
from epiblend.hub.storage.memory import MemoryFolder
from epiblend.hub.storage.transaction import Transaction
from epiblend.hub.targets.datasets import dataset_files
from epiblend.hub.targets.series_file import former_path, series_file

REPORT = "report.html"
_SOMEONES_FILES = (TASKS, "data-processed", "data-truth", "target-data", "auxiliary-data")


class OutputHub:
    """A folder being written in the image of `template`. Use it in a `with` block.

    Earlier rounds and other targets in it are kept, and a file that epiblend did not write is never
    replaced. Nothing changes until `commit`. Without a `path`, it stays in memory.
    """

    def __init__(
        self, path: str | PathLike[str] | None, template: Hub, signal: Signal | None = None
    ) -> None:
        self.path = Path(template.name if path is None else path)
        self._changes = MemoryFolder(template.name) if path is None else Transaction(self.path)
        try:
            stored = self._changes.get(RECORD)
            if stored is None and any(map(self._changes.has, _SOMEONES_FILES)):
                raise InputError(
                    f"{path} is a hub that epiblend did not write, and its files would be "
                    "replaced. Choose another --out, and copy the files that you want to submit."
                )
            self._record = RunRecord.parse(stored, str(self.path / RECORD))
            self._hashes = dict(self._record.files)
            # The first release kept no hashes of the files that it copied.
            self._copies = set(self._record.copied)
            if stored and not any(path.startswith("hub-config/") for path in self._hashes):
                self._copies |= template.config_files().keys()
            self._added: dict[str, Signal] = {}
            self.follow(template, signal)
        except BaseException:
            self._changes.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._changes.close()

    def follow(self, template: Hub, signal: Signal | None = None) -> None:
        """Copy the template's config and target data, with `signal` added or put in its place."""
        self._template = template
        self._add_config()
        self._add_target_data(signal)

    def open(self) -> Hub:
        """The hub as it will be after `commit`."""
        self._stage_record()
        return replace(hub_in(self._changes), stated_shift=self._template.stated_shift)

    def _add_config(self) -> None:
        files = self._template.config_files()
        generated = isinstance(self._template, GeneratedHub)
        kind = "generated" if generated else self._template.admin.get("name", "")
        if self._record.hub not in (None, kind):
            raise InputError(f"{self.path} holds forecasts for another hub. Choose another --out.")
        self._update(hub=kind)
        if generated and (old := self._changes.get(TASKS)):
            try:
                tasks = widen_tasks(json.loads(files[TASKS]), json.loads(old), str(self.path))
            except (ValueError, LookupError, TypeError):
                raise InputError(
                    f"{self.path / TASKS} is damaged. Restore it, or choose another --out."
                ) from None
            files[TASKS] = to_json(tasks)
        for path, content in files.items():
            self._write(path, content)

    def _add_target_data(self, signal: Signal | None) -> None:
        hub = self._template
        copied = dataset_files(hub.folder, "oracle-output")
        stale = set(self._record.copied)
        self._added |= {signal.name: signal} if signal else {}
        if not self._added or hub.output_folder == "data-processed":
            copied += hub.data_files()
            if hub.data_files():
                stale |= {path for path in self._hashes if path.startswith("target-data/")}
        else:
            others = hub.observations.signals if hub.data_files() else {}
            signals = {**others, **self._added}.values()
            stale -= {
                self._add_series(signal) for signal in signals if signal.name in hub.config.targets
            }
        for path in sorted(stale - set(copied)):
            self._remove(path)
        for path in copied:
            self._write(path, hub.folder.read(path))
        self._update(copied=copied)

    def _add_series(self, signal: Signal) -> str:
        path, content = series_file(signal, self._template.config)
        if (former := former_path(signal.name)) != path and former in self._hashes:
            self._remove(former)
        if self._changes.get(path) not in (None, content):
            stored = hub_in(self._changes).observations.signals.get(signal.name, signal)
            kept = ~np.isnan(signal.at(stored.locations, stored.dates))
            if lost := int((~np.isnan(stored.values) & ~kept).sum()):
                log.warning(
                    "%s is replaced by data that lacks %d of its values. Earlier rounds are now "
                    "scored against the new data; another --out would keep them apart.",
                    *(self.path / path, lost),
                )
        self._write(path, content)
        return path

    def describe(self, model_id: str, methods: str, *, member: bool, ensemble: bool) -> None:
        """Write a model's metadata, unless someone has edited the file since."""
        first, *others = self._template.metadata_paths(model_id)
        is_edited = self._changes.get(first) and not self._intact(first)
        if is_edited or any(map(self._changes.get, others)):
            return
        about = metadata_file(self._template, model_id, methods, member=member, ensemble=ensemble)
        self._write(first, about)

    def add(self, forecast: Forecast, run: Run | Mapping[str, Any]) -> None:
        """Store a round. `run` has at least `command`, `team` and `targets`, and replaces all that
        the same team's earlier run for these targets made. An empty forecast only removes that."""
        known = {"round": forecast.round_id, "models": forecast.model_ids}
        entry = run if isinstance(run, Run) else Run.model_validate(known | dict(run))
        targets, affected, runs = set(entry.targets), dict.fromkeys(forecast.model_ids), []
        for old in self._record.runs:
            if (old.round, old.team) == (entry.round, entry.team) and targets & set(old.targets):
                kept = old.targets
                if (old.command == "ensemble") == (entry.command == "ensemble"):
                    affected |= dict.fromkeys(old.models)
                    targets |= set(old.targets if old.target in entry.targets else ())
                    kept = [name for name in kept if name not in targets]
                old = old.model_copy(update={"targets": kept, "fingerprint": None})
            runs += [old] if old.targets else []
        self._update(runs=runs)
        shares_files = any(
            set(old.targets) - targets for old in self._runs(entry.round, entry.team)
        )
        for model_id in affected:
            blocks = forecast.only([model_id]).blocks if model_id in forecast.model_ids else ()
            if shares_files:
                blocks += self._other_targets(forecast.round_id, model_id, targets).blocks
            path = self._path(forecast.round_id, model_id)
            if blocks:
                ordered = tuple(sorted(blocks, key=lambda block: block.target.name))
                alone = replace(forecast, model_ids=(model_id,), blocks=ordered)
                self._write(path, self._template.encode(alone, path.rpartition(".")[2]))
            elif path in self._hashes:
                log.warning("%s is removed: this run replaces it.", self.path / path)
                self._remove(path)
        runs += [entry] if forecast.blocks else []
        self._update(runs=sorted(runs, key=lambda each: (each.round, each.targets)))
        if affected and is_report(self._changes.get(REPORT)):
            self._changes.remove(REPORT)  # it shows forecasts that are gone

    def finished(self, round_id: str, team: str, fingerprint: str) -> dict[str, Any] | None:
        """The round's entry, if it was made with this fingerprint and its files are untouched."""
        run = self._reusable_run(round_id, team, fingerprint)
        return run.to_dict() if run else None

    def _reusable_run(self, round_id: str, team: str, fingerprint: str) -> Run | None:
        for run in self._runs(round_id, team):
            paths = (self._path(round_id, model_id) for model_id in run.models)
            if run.fingerprint == fingerprint and all(map(self._intact, paths)):
                return run
        return None

    def write_report(self, content: bytes) -> None:
        """Commit, with this as `report.html`."""
        self.check_report()
        self._changes.write(REPORT, content)
        self.commit()

    def check_report(self) -> None:
        """Refuse now if `write_report` would replace someone's page."""
        if (old := self._changes.get(REPORT)) and not is_report(old):
            raise self._not_ours(REPORT)

    def commit(self) -> None:
        self._stage_record()
        self._changes.commit()

    def _stage_record(self) -> None:
        self._update(files=dict(sorted(self._hashes.items())))
        self._changes.write(RECORD, to_json(self._record.to_dict()))

    def _runs(self, round_id: str, team: str) -> list[Run]:
        return [run for run in self._record.runs if (run.round, run.team) == (round_id, team)]

    def _other_targets(self, round_id: str, model_id: str, targets: set[str]) -> Forecast:
        hub = self.open()
        files = [file for file in hub.submissions(round_id) if file.model_id == model_id]
        return hub.read(
            round_id, files, wanted=lambda _model, target, _place: target not in targets
        )

    def _path(self, round_id: str, model_id: str) -> str:
        if not (re.fullmatch(SAFE_NAME, round_id) and re.fullmatch(SAFE_NAME, model_id)):
            raise InputError(f"Round {round_id!r} and model {model_id!r} make no safe file name.")
        # Of several targets in a table, each has a hub with its own rounds.
        round_ = self._template.config.rounds.get(round_id)
        formats = self._template.file_formats(round_) if round_ else ("csv",)
        suffix = next((name for name in ("csv", "parquet") if name in formats), "arrow")
        return f"{self._template.output_folder}/{model_id}/{round_id}-{model_id}.{suffix}"

    def _write(self, path: str, content: bytes) -> None:
        old = self._changes.get(path)
        if old not in (None, content) and path not in self._copies:
            if path not in self._hashes:
                raise self._not_ours(path)
            if not self._intact(path) and path != TASKS:
                log.warning("%s was changed by hand, and is written anew.", self.path / path)
        self._changes.write(path, content)
        self._hashes[path] = sha256(content)

    def _not_ours(self, path: str) -> InputError:
        return InputError(
            f"{self.path / path} is a file that epiblend did not write, and would be replaced. "
            "Move it, or choose another --out."
        )

    def _remove(self, path: str) -> None:
        self._changes.remove(path)
        self._hashes.pop(path, None)

    def _update(self, **fields: Any) -> None:
        self._record = self._record.model_copy(update=fields)

    def _intact(self, path: str) -> bool:
        return sha256(self._changes.get(path) or b"") == self._hashes.get(path)


def is_report(content: bytes | None) -> bool:
    """Whether a page is one that epiblend made."""
    return b"<p>Made with epiblend." in (content or b"")
