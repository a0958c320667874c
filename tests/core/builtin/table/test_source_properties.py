"""However a truth is written, reading it gives the truth, or a question whose answer does."""

import re
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st

from epiblend import Registry
from epiblend.engine.planning.sources import open_source, signal_named
from epiblend.tables.questions import OpenQuestion, flags
from support.truths import ADDITIONS, LAST_VERSION, VERSIONS, Writer, truths, warnings_given


def read(source, writer):
    """As a user would who knows the truth, and gives only the options that epiblend asks for."""
    chosen = {}
    if "cases" in writer.layout:
        # Nothing shows that these are wanted, since cases can be added up over any column.
        chosen |= {"by": "age"} if writer.truth.groups else {}
        chosen |= {"table.location_column": writer.place} if writer.has_places else {}
    for _ in writer.options:
        note(str(chosen))
        found, warnings = attempt(source, writer.truth.name, chosen)
        if isinstance(found, OpenQuestion):
            right = [answer for answer in found.answers if is_right(answer, writer)]
            assert right, found
            assert flags(found.answers[0]) in str(found)
            chosen |= right[0]
        # Small increments may never fall, and an old commit that is open to doubt is skipped.
        elif named := re.search(r"(to restate earlier|is left out).*?--set ([\w.]+)=", warnings):
            assert named[2] not in chosen
            chosen[named[2]] = writer.options[named[2]]
        else:
            note(found.columns)
            return signal_named(found, writer.truth.name)
    pytest.fail(f"the questions never end: {chosen}")


def attempt(source, target, chosen):
    registry = Registry(options={k: v for k, v in chosen.items() if "." in k}, kinds=["source"])
    by = {"by": [chosen["by"]]} if "by" in chosen else None
    with warnings_given() as said:
        try:
            found = open_source(source, registry, target=target, options=by).observations
        except OpenQuestion as question:
            found = question
    return found, "\n".join(said)


def is_right(answer, writer):
    return all(
        value.lower().replace("_", " ") == writer.options.get(option, "").lower().replace("_", " ")
        for option, value in answer
    )


def facts(cells, truth, with_zeros):
    unnamed = {"", "all", *(truth.places if len(truth.places) == 1 else ())}
    return {
        (frozenset((part or "").lower() for part in parts) - unnamed, day): value
        for (*parts, day), value in cells
        if not np.isnan(value) and (value or with_zeros)
    }


@pytest.mark.parametrize("layout", [*LAST_VERSION, *VERSIONS, *ADDITIONS])
@settings(max_examples=settings().max_examples // 4, phases=[Phase.generate])  # slow to shrink
@given(data=st.data())
def test_every_way_of_writing_a_truth_reads_as_that_truth(layout, data):
    truth = data.draw(truths(layout))
    writer = Writer(data.draw, truth, layout)
    with tempfile.TemporaryDirectory() as folder:
        source = writer.source(Path(folder))
        texts = [file.read_text("utf-8") for file in sorted(Path(folder).glob("*.csv"))]
        note(texts[-1][:400] if texts else source)
        signal = read(source, writer)
    assert signal.step == truth.step
    # Where only what was added is written, a gap and a zero look the same.
    with_zeros = layout not in ADDITIONS and "cases" not in layout
    for day in [date.max] if layout in LAST_VERSION else truth.versions:
        known = signal.as_of(day)
        found = (
            ((*series.split("|"), end), value)
            for series, values in zip(known.locations, known.values.tolist(), strict=True)
            for end, value in zip(known.dates.tolist(), values, strict=True)
        )
        assert facts(found, truth, with_zeros) == facts(truth.as_of(day).items(), truth, with_zeros)
