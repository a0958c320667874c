"""Rules for samples, which hold across all the targets of a model task."""

from collections.abc import Iterator, Sequence

import numpy as np

from epiblend.contracts.arrays import IntArray
from epiblend.errors import Problem
from epiblend.hub.config.model_tasks import OutputSpec
from epiblend.hub.keys import describe, group
from epiblend.hub.reading.rows import Rows
from epiblend.hub.reading.sheets import Sheet


def sample_problems(rows: Rows, sheets: Sequence[Sheet]) -> Iterator[Problem]:
    by_task: dict[int, list[Sheet]] = {}
    for sheet in sheets:
        if sheet.spec.output_type == "sample" and not sheet.spec.lists_ids:
            by_task.setdefault(id(sheet.model_task), []).append(sheet)
    owned = [np.concatenate([s.index[s.index >= 0] for s in own]) for own in by_task.values()]
    for [first, *_], own in zip(by_task.values(), owned, strict=True):
        spec = first.model_task.outputs["sample"]
        yield from _bad_ids(rows, own, spec)
        yield from _bad_counts(rows, by_task[id(first.model_task)], spec)
        if spec.compound is not None:
            yield from _bad_structure(
                rows, own, [name for name in spec.compound if name in rows.tasks]
            )
    if len(owned) > 1:
        everywhere = np.concatenate(owned)
        model_task = np.repeat(np.arange(len(owned)), [len(own) for own in owned])

        def explain(row: int) -> tuple[str, str]:
            cause = f"the sample id {rows.output_id[row]!r} is used in more than one model task"
            return cause, "Give each target's samples ids of their own."

        yield from rows.problems("sample_id", _straying(rows, everywhere, model_task), explain)


def _straying(rows: Rows, own: IntArray, key: IntArray) -> IntArray:
    """The rows whose key is not that of their sample's first row."""
    sample, examples = group(rows.file[own][::-1], rows.output_id.codes[own][::-1])
    return own[key != key[::-1][examples][sample][::-1]]


def _bad_ids(rows: Rows, own: IntArray, spec: OutputSpec) -> Iterator[Problem]:
    longest = 255 * spec.text_sample_ids

    def is_bad(label: str | None) -> bool:
        text = label or ""
        return (
            len(text) > longest
            if longest
            else not text.removeprefix("-").removesuffix(".0").isdecimal()
        )

    def explain(row: int) -> tuple[str, str]:
        rule = f"at most {longest} characters" if longest else "integers"
        return f"the sample id {rows.output_id[row]!r} is not allowed", f"Use {rule}."

    yield from rows.problems("sample_id", own[rows.output_id.take(own).where(is_bad)], explain)


def _bad_counts(rows: Rows, sheets: Sequence[Sheet], spec: OutputSpec) -> Iterator[Problem]:
    counts = np.concatenate([(sheet.index >= 0).sum(axis=2) for sheet in sheets], axis=1)
    first_rows = np.concatenate([sheet.index[..., 0] for sheet in sheets], axis=1)
    fewest, most = spec.sample_limits
    usual = np.array([np.bincount(own[own > 0], minlength=1).argmax() for own in counts])
    outside = (counts < fewest) | (counts > most)
    faulty = (counts > 0) & (outside | (counts != usual[:, np.newaxis]))

    def explain(row: int) -> tuple[str, str]:
        cause = f"there are {counts[first_rows == row][0]} samples for {describe(rows.tasks, row)}"
        number = (
            f"exactly {most}" if fewest == most else f"the same number, from {fewest} to {most},"
        )
        return cause, f"Give {number} for every task."

    yield from rows.problems("sample_count", first_rows[faulty], explain)


def _bad_structure(rows: Rows, own: IntArray, compound: list[str]) -> Iterator[Problem]:
    file = rows.file[own]
    unit, units = group(file, *(rows.tasks[name].take(own) for name in compound))

    def explain_id(row: int) -> tuple[str, str]:
        cause = (
            f"the sample id {rows.output_id[row]!r} stands for {describe(rows.tasks, row)}, and "
            f"also for another {' or '.join(compound)}"
        )
        return cause, "Give each of them sample ids of their own."

    yield from rows.problems("sample_id", _straying(rows, own, unit), explain_id)

    spanned = [name for name in rows.tasks if name not in compound]
    step, steps = group(file, *(rows.tasks[name].take(own) for name in spanned))
    covered = np.bincount(unit[group(unit, step)[1]])
    short = covered < np.bincount(file[steps])[file[units]]

    def explain_span(row: int) -> tuple[str, str]:
        keys = {name: rows.tasks[name] for name in compound}
        cause = f"the samples for {describe(keys, row)} span fewer tasks than others in the file"
        return cause, f"Let every sample cover the same values of {', '.join(spanned)}."

    yield from rows.problems("sample_coverage", own[units[short]], explain_span)
