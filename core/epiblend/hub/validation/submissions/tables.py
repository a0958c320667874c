"""Rules for a submission's table that combining and scoring can do without."""

from collections.abc import Iterator, Sequence

import numpy as np

from epiblend.contracts.arrays import BoolArray
from epiblend.errors import Problem, listing
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.config.model_tasks import Round
from epiblend.hub.forecast import Block
from epiblend.hub.keys import Label, describe, group
from epiblend.hub.reading.rows import Rows
from epiblend.hub.validation.submissions.required import SubmittedTasks, gaps
from epiblend.hub.validation.verdict import Validation


def fractional_values(rows: Rows, block: Block) -> Iterator[Problem]:
    def explain(row: int) -> tuple[str, str]:
        what = f"{block.output_type} values of '{block.target.name}'"
        return f"the value {rows.value[row]:g} is not an integer, as {what} must be", "Round it."

    if block.spec.integer:
        fractional = np.isfinite(block.values) & (block.values != np.rint(block.values))
        yield from rows.problems("value_type", block.rows[fractional], explain)


def missing_ids(rows: Rows, block: Block) -> Iterator[Problem]:
    present = block.rows >= 0
    required = np.array([label in block.spec.ids.required for label in block.ids])
    lacking = required & ~present & present.any(axis=2, keepdims=True)
    file, task = np.nonzero(lacking.any(axis=2))
    first_rows = block.rows[file, task, present[file, task].argmax(axis=1)]

    def explain(row: int) -> tuple[str, str]:
        at = np.argmax(first_rows == row)
        ids = listing(
            str(block.ids[position]) for position in np.flatnonzero(lacking[file[at], task[at]])
        )
        cause = f"the task {describe(rows.tasks, row)} lacks the {block.output_type} id {ids}"
        return cause, "Give all required ids for each task that you forecast."

    yield from rows.problems("required", first_rows, explain)


def derived_repeats(rows: Rows, block: Block, derived: Sequence[str]) -> Iterator[Problem]:
    """Rows that differ in nothing but a derived column have the same key."""
    keys = [key for name, key in block.tasks.items() if name not in derived]
    task, examples = group(*keys)
    if len(examples) == len(task) or block.output_type == "sample":
        return
    file, sheet_task, position = np.nonzero(block.rows >= 0)
    key, _ = group(file, task[sheet_task], position)

    def explain(row: int) -> tuple[str, str]:
        cause = (
            f"one key stands twice, but for its {', '.join(derived)}: {describe(rows.tasks, row)}"
        )
        return cause, "Keep one row per key."

    repeated = block.rows[file, sheet_task, position][np.bincount(key)[key] > 1]
    yield from rows.problems("duplicate", repeated, explain)


def missing_tasks(
    rows: Rows, blocks: Sequence[Block], config: HubConfig, round_: Round
) -> Validation:
    verdict = Validation()
    for file, origin in enumerate(rows.origins):
        found = list(gaps(config, round_, (part for s in blocks for part in _given(s, file))))
        if lacking := [gap.rows for gap in found if gap.refused]:
            cause, remedy = "required rows are missing", "Add them, or leave those tasks out whole."
            verdict.problems.append(
                Problem(origin, "required", f"{cause}: {_few(lacking)}", remedy)
            )
        if lacking := [gap.rows for gap in found if not gap.refused]:
            cause = f"a task lacks an output type that the hub requires: {_few(lacking)}"
            verdict.warnings.append(Problem(origin, "required", cause, "Add those rows."))
    return verdict


def _given(block: Block, file: int) -> Iterator[SubmittedTasks]:
    present = block.rows[file] >= 0
    parts: dict[Label, BoolArray] = {None: present.any(axis=1)}
    if block.spec.ids.optional and any(
        allowed.required for allowed in block.model_task.columns.values()
    ):
        ids = enumerate(block.ids)
        parts |= {label: present[:, at] for at, label in ids if label in block.spec.ids.optional}
    for label, submitted in parts.items():
        if submitted.any():
            tasks = {name: key.take(submitted) for name, key in block.tasks.items()}
            yield SubmittedTasks(block.model_task, block.output_type, tasks, label)


def _few(lacking: Sequence[str]) -> str:
    return "; ".join(lacking[:3]) + (f" and {len(lacking) - 3:,} more" if len(lacking) > 3 else "")
