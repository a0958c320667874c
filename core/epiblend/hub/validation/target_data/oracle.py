"""Rules for the oracle's ids and values."""

from collections.abc import Iterator

import numpy as np

from epiblend.contracts.arrays import BoolArray, IntArray
from epiblend.errors import Problem
from epiblend.hub.config.hub_config import HubConfig
from epiblend.hub.keys import describe, group
from epiblend.hub.reading.rows import Rows
from epiblend.hub.validation.target_data.columns import PROBABILITIES


def oracle_problems(rows: Rows, config: HubConfig) -> Iterator[Problem]:
    probable = rows.output_type.where(PROBABILITIES.__contains__)
    for row, problem in rows.faults("oracle_id", ~probable & ~rows.output_id.equals(None)):
        cause = f"a {rows.output_type[row]} row has the output_type_id {rows.output_id[row]!r}"
        yield problem(cause, "Write NA: only pmf and cdf rows have ids.")
    if probable.any():
        yield from _distribution_problems(rows.take(probable), config)


def _distribution_problems(rows: Rows, config: HubConfig) -> Iterator[Problem]:
    keys = {name: key for name, key in rows.tasks.items() if name != "output_type_id"}
    unit, examples = group(*keys.values())

    def problems(check: str, faulty: BoolArray, fault: str, remedy: str) -> Iterator[Problem]:
        for row, problem in rows.faults(check, faulty):
            yield problem(f"{fault} for {describe(keys, row)}", remedy)

    position, incomplete = _positions(rows, config, unit, examples)
    remedy = "Give each id in tasks.json, and no other."
    yield from problems("oracle_id", incomplete[unit], "the ids are not the hub's", remedy)
    odd = ~np.isin(rows.value, (0, 1))
    yield from problems("oracle_value", odd, "a value is neither 0 nor 1", "Write 0 or 1.")
    is_pmf = rows.output_type.equals("pmf")
    wrong = is_pmf & (np.bincount(unit, rows.value) != 1)[unit]
    remedy = "Write 1 at the observed category alone."
    yield from problems("oracle_value", wrong, "the pmf does not total 1", remedy)
    order = np.lexsort((position, unit))
    order = order[~is_pmf[order] & (position[order] >= 0)]
    falls = np.zeros(len(rows), bool)
    falls[order[1:]] = (np.diff(rows.value[order]) < 0) & (np.diff(unit[order]) == 0)
    yield from problems("oracle_value", falls, "the cdf falls", "Write 1 from the outcome on.")


def _positions(
    rows: Rows, config: HubConfig, unit: IntArray, examples: IntArray
) -> tuple[IntArray, BoolArray]:
    """[row]: where its id stands in the config. [unit]: whether no model task has just its ids."""
    tasks = {n: key.take(examples) for n, key in rows.tasks.items() if n in config.columns}
    types = rows.output_type.take(examples)
    ids = rows.output_id
    distinct = group(unit, ids)[1]
    position = np.full(len(rows), -1)
    fitting, complete = np.zeros((2, len(examples)), bool)
    for task in config.model_tasks:
        for spec in (task.outputs[name] for name in PROBABILITIES if name in task.outputs):
            matching = task.fits(tasks) & types.equals(spec.output_type) & ~complete
            listed = {label: at for at, label in enumerate(spec.order)}
            places = np.array([listed.get(label, -1) for label in ids.labels])[ids.codes]
            position = np.where(matching[unit], places, position)
            known = np.bincount(unit[distinct], places[distinct] >= 0)
            complete |= matching & (known == len(listed)) & (known == np.bincount(unit[distinct]))
            fitting |= matching
    return position, fitting & ~complete
