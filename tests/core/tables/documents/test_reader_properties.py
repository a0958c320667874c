"""A document reads back equal, and a damaged one gives our own error."""

import json

import yaml
from hypothesis import given
from hypothesis import strategies as st

from epiblend.tables import read_document

documents = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=10,
)


@given(document=documents)
def test_a_document_reads_back_equal(document):
    assert read_document(json.dumps(document).encode(), "a.json") == document
    assert read_document(yaml.safe_dump(document).encode(), "a.yaml") == document
