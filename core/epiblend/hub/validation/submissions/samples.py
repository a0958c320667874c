"""Rules for samples, which hold across all the targets of a model task."""

from collections.abc import Iterator, Sequence

import numpy as np

from epiblend.contracts.arrays import IntArray
from epiblend.errors import Problem
from epiblend.hub.config.model_tasks import OutputSpec
from epiblend.hub.forecast import Block
from epiblend.hub.keys import describe, group
from epiblend.hub.reading.rows import Rows
from epiblend.hub.reading.value_rules import broken_samples
from epiblend.hub.validation.verdict import Validation


def check_samples(
    rows: Rows, blocks: Sequence[Block], derived: Sequence[str], ids_recur: bool
) -> Validation:
    """With `ids_recur`, as in scenario hubs, an id names a sample only within its unit."""
    verdict = Validation()
    by_task: dict[int, list[Block]] = {}
    for block in (block for block in blocks if block.output_type == "sample"):
        if block.spec.lists_ids:
            verdict.problems += broken_samples(rows, block)
        else:
            by_task.setdefault(id(block.model_task), []).append(block)
    for file in range(len(rows.origins)):
        parts = []
        for task_blocks in by_task.values():
            # Backwards, as `group` shows a group by its last member.
            index = np.concatenate([block.rows[file].ravel() for block in task_blocks])[::-1]
            if len(index := index[index >= 0]):
                spec = task_blocks[0].model_task.outputs["sample"]
                parts.append(_Samples(rows, index, spec, derived, ids_recur))
        faults = [] if ids_recur else list(_shared_ids(rows, parts))
        for part in parts:
            faults += list(part.finer()) or list(part.straying()) or list(part.uneven())
            verdict.warnings += part.coarser()
        for alike in [[part] for part in parts] if ids_recur else [parts]:
            faults = faults or list(_counts(alike))
        verdict.problems += faults
    return verdict


class _Samples:
    """One file's samples of one model task, with the compound set that most of them show."""

    def __init__(
        self, rows: Rows, index: IntArray, spec: OutputSpec, derived: Sequence[str], recur: bool
    ) -> None:
        self.rows, self.index, self.spec = rows, index, spec
        keys = {name: key.take(index) for name, key in rows.tasks.items() if name not in derived}
        stated = keys if spec.compound is None else spec.compound
        self._configured = [name for name in keys if name in stated]
        within = [keys[name] for name in self._configured] if recur else []
        self._sample, self._firsts = group(rows.output_id.take(index), *within)
        self._strays = np.zeros(len(self._firsts), bool)
        self._compound: list[str] = []
        self._strayed: list[str] = []
        varying = {name: key for name, key in keys.items() if (key.codes != key.codes[0]).any()}
        for name in keys:
            spans = np.zeros(len(self._firsts), bool)
            if name in varying:
                codes = keys[name].codes
                spans[self._sample[codes != codes[self._firsts][self._sample]]] = True
            # Where the samples are divided evenly, the config decides.
            is_fixed = spans.mean() <= 0.5 if name in self._configured else spans.mean() < 0.5
            if is_fixed and (name in self._configured or name in varying):
                self._compound.append(name)
                self._strays |= spans
                if spans.any():
                    self._strayed.append(name)
        self._spanned = {name: key for name, key in varying.items() if name not in self._compound}
        fixed = (keys[name].take(self._firsts) for name in self._compound)
        unit, units = group(np.zeros(len(self._firsts), int), *fixed)
        self.counts = np.bincount(unit)
        """[unit]: the number of samples."""
        self.unit_rows = index[self._firsts[units]]

    def finer(self) -> Iterator[Problem]:
        if extra := [name for name in self._compound if name not in self._configured]:
            cause = f"each sample has one {' and '.join(extra)}, which the hub wants it to span"
            remedy = f"Use the same ids for all tasks with one {', '.join(self._configured)}."
            yield from self._whole("sample_compound", cause, remedy)

    def coarser(self) -> Iterator[Problem]:
        if joint := [name for name in self._configured if name not in self._compound]:
            cause = f"each sample spans {' and '.join(joint)}, which the hub does not ask for"
            remedy = "If they were not drawn jointly, give each its own ids."
            yield from self._whole("sample_compound", cause, remedy)

    def straying(self) -> Iterator[Problem]:
        if not self._strays.any():
            return
        for row, problem in self.rows.faults("sample_id", self.index[self._strays[self._sample]]):
            cause = (
                f"the sample id {self.rows.output_id[row]!r} stands for "
                f"{self.unit(row)}, and also for another {' or '.join(self._strayed)}"
            )
            yield problem(cause, "Give each of them sample ids of their own.")

    def uneven(self) -> Iterator[Problem]:
        step, steps = group(np.zeros(len(self.index), int), *self._spanned.values())
        sizes = np.bincount(self._sample)
        # With derived columns aside, a sample may have a task twice.
        covered = np.bincount(self._sample[group(self._sample, step)[1]])
        short = (covered < len(steps)) | (sizes != covered)
        for row, problem in self.rows.faults("sample_coverage", self.index[self._firsts[short]]):
            cause = (
                f"the sample {self.rows.output_id[row]!r} for {self.unit(row)} does not cover "
                f"each of the {len(steps)} tasks that the file's samples span"
            )
            yield problem(
                cause, f"Let every sample cover the same values of {', '.join(self._spanned)}."
            )

    def miscounted(self, usual: int) -> Iterator[Problem]:
        fewest, most = self.spec.sample_limits
        faulty = (self.counts < fewest) | (self.counts > most) | (self.counts != usual)
        for row, problem in self.rows.faults("sample_count", self.unit_rows[faulty]):
            count = self.counts[self.unit_rows == row][0]
            others = f", and {usual} for others" if count != usual else ""
            number = f"the same number, from {fewest} to {most},"
            yield problem(
                f"there are {count} samples for {self.unit(row)}{others}",
                f"Give {f'exactly {most}' if fewest == most else number} for every task.",
            )

    def unit(self, row: int) -> str:
        keys = {name: self.rows.tasks[name] for name in self._compound}
        return describe(keys, row) or "the model task"

    def _whole(self, check: str, cause: str, remedy: str) -> Iterator[Problem]:
        for _, problem in self.rows.faults(check, self.index.min(keepdims=True)):
            yield problem(cause, remedy)


def _counts(parts: Sequence[_Samples]) -> Iterator[Problem]:
    for part in parts:
        usual = np.bincount(np.concatenate([other.counts for other in parts])).argmax()
        yield from part.miscounted(int(usual))


def _shared_ids(rows: Rows, parts: Sequence[_Samples]) -> Iterator[Problem]:
    taken = np.zeros(len(rows.output_id.labels), bool)
    for part in parts if len(parts) > 1 else ():
        ids = rows.output_id.codes[part.index]
        for row, problem in rows.faults("sample_id", part.index[taken[ids]]):
            cause = f"the sample id {rows.output_id[row]!r} is used in more than one model task"
            yield problem(cause, "Give each target's samples ids of their own.")
        taken[ids] = True
