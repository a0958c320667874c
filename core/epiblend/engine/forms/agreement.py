"""Makes an ensemble's output types describe one distribution: that of its quantiles."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from epiblend.engine.fitting.question import Answer
from epiblend.engine.forms.coupling import ranks
from epiblend.engine.forms.distribution import evenly
from epiblend.engine.forms.form import Answers, Form
from epiblend.engine.forms.output import Output
from epiblend.hub.forecast import Block


def agreeing(form: Form, blocks: Sequence[Block], members: Answers) -> list[Block]:
    """An ensemble's blocks. Those that are not the form's stay as they are."""
    outputs = {(id(o.task), o.target.name, o.spec.output_type): o for o in form.outputs}
    pairs = [(b, outputs.get((id(b.model_task), b.target.name, b.output_type))) for b in blocks]
    following = {
        block: output
        for block, output in pairs
        if output and (output.from_quantiles or block.output_type == "sample")
    }
    quantiles = [block for block, output in pairs if output and block.output_type == "quantile"]
    answers = _as_answers(form, quantiles, members) if following else {}
    return [_set(form, b, following[b], answers) if b in following else b for b in blocks]


def _as_answers(form: Form, blocks: Sequence[Block], members: Answers) -> dict[str, Answer]:
    """The ensemble's quantiles as one more model's. Where it has none, the members' median."""
    answers: dict[str, Answer] = {}
    for block in blocks:
        for location, (tasks, steps) in _places(form, block, form.horizons).items():
            if location not in answers:
                given = [own[location] for own in members.values() if location in own]
                stack = np.ma.masked_invalid([own.quantiles for own in given])
                quantiles = np.ma.median(stack, axis=0).filled(np.nan)
                answers[location] = replace(given[0], quantiles=quantiles, paths=None)
            answers[location].quantiles[form.asked[steps]] = [
                np.interp(form.levels, block.levels, own) for own in block.values[0, tasks]
            ]
    return answers


def _set(form: Form, block: Block, output: Output, answers: Mapping[str, Answer]) -> Block:
    values = block.values.copy()
    for location, (tasks, steps) in _places(form, block, output.horizons).items():
        if location not in answers:
            continue
        if output.from_quantiles:
            if not isinstance(own := output.values_of(location, answers[location]), str):
                values[0, tasks] = own[steps]
            continue
        # Each of the members' paths keeps its ranks, and takes the ensemble's values at them.
        quantiles, pooled = answers[location].quantiles[form.asked[steps]], values[0, tasks]
        grid = evenly(quantiles, form.levels, pooled.shape[1])
        paths = np.take_along_axis(grid, ranks(pooled), axis=1)
        if form.plan.signal.kind == "cumulative":
            paths = np.maximum.accumulate(paths, axis=0)
        values[0, tasks] = form.as_samples(paths, output.spec, location)
    return replace(block, values=values)


def _places(
    form: Form, block: Block, horizons: Sequence[int | None]
) -> dict[str, tuple[list[int], list[int]]]:
    """Each series' tasks in the block, and their positions among the horizons."""
    plan = form.plan
    horizon_of = dict(zip(plan.end_dates.tolist(), plan.horizons, strict=True))
    series = form.hub.config.series(block.tasks, block.size)
    ends = form.hub.end_dates(block, plan.round.id).tolist()
    places: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for task, (location, end) in enumerate(zip(series, ends, strict=True)):
        places[location][0].append(task)
        places[location][1].append(horizons.index(horizon_of[end]) if len(horizons) > 1 else 0)
    return places
