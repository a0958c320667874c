import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiblend.hub import validate
from support.hubs import (
    COLUMNS,
    TestHub,
    pmf,
    rows,
)
from support.validation import Q, only_problem, typed


@pytest.mark.parametrize(
    ("damage", "check"),
    [
        (lambda text: text.replace(",", ";").encode(), "separator"),
        (lambda text: text.encode("utf-16"), "encoding"),
        (lambda text: text.replace("cases", "casés").encode("cp1252"), "encoding"),
        (lambda text: b"Our forecast\n" + text.encode(), "columns"),
        (lambda text: text.replace("horizon", "Horizon").encode(), "columns"),
        (lambda text: text.encode()[:-12], "row_length"),
        (lambda text: text.splitlines()[0].encode() + b"\n", "empty"),
        (lambda text: b"", "empty"),
    ],
)
def test_files_that_are_not_a_hubs_csv(hub, damage, check):
    file = hub.submit("a-b", Q)
    file.write_bytes(damage(file.read_text()))
    assert only_problem(hub).check == check


def test_a_bom_and_blank_lines_are_fine_and_keep_the_row_numbers(hub):
    file = hub.submit("a-b", rows([-1, 2, 3]))
    file.write_text(file.read_text().replace("\n", "\r\n\r\n"), "utf-8-sig")
    assert only_problem(hub).rows == (3,)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@given(st.data())
def test_a_damaged_file_never_raises(tmp_path_factory, suffix, data):
    hub = TestHub(tmp_path_factory.mktemp("hub"))
    file = hub.submit("a-b", typed(Q + pmf([0.2, 0.3, 0.5])), suffix=suffix)
    content = file.read_bytes()
    start = data.draw(st.integers(0, len(content)))
    patch = data.draw(st.binary(max_size=6))
    file.write_bytes(
        content[:start] + patch + content[start + data.draw(st.sampled_from([len(patch), 0, 50])) :]
    )
    assert all(problem.remedy for problem in validate(hub).problems)


def test_an_extra_column_hides_no_other_problem(hub):
    hub.submit("a-b", pd.DataFrame(rows([3, 2, 4]), columns=COLUMNS).assign(note="ours"))
    assert [problem.check for problem in validate(hub).problems] == ["columns", "value_order"]
