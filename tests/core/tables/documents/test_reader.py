"""JSON and YAML documents."""

import pytest

from epiblend import InputError
from epiblend.tables import read_document


def test_documents_hold_plain_values():
    text = "\ufeffday: 2024-01-06\nr: !expr Sys.Date()\nbase: &b {x: 1}\nown: {<<: *b, x: 2}\n"
    assert read_document(text.encode(), "a.yml") == {
        "day": "2024-01-06",
        "r": "Sys.Date()",
        "base": {"x": 1},
        "own": {"x": 2},
    }
    assert read_document('{"a": ["é", null]}'.encode("utf-16"), "a.JSON") == {"a": ["é", None]}


LAUGHS = "a0: &a0 [x]\n" + "".join(
    f"a{level + 1}: &a{level + 1} [{', '.join([f'*a{level}'] * 9)}]\n" for level in range(12)
)


CHAIN = "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(200))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.yml", "a: !!python/name:os.getcwd", "could not determine a constructor"),
        ("a.yml", "a: 1\n b: 2", "line 2 is not valid YAML"),
        ("a.yml", "a: 1\na: 2", "line 2 .* 'a' has two values"),
        ("a.yml", "a: !!int x", "not valid YAML"),
        ("a.yml", "[" * 100_000, "100 levels of nesting"),
        ("a.yml", CHAIN, "100 levels of nesting"),
        ("a.yml", LAUGHS, "1,000,000 values"),
        ("a.yml", "a: &a [*a]", r"alias \*a"),
        ("a.yml", "- &a x\n" + "- *a\n" * 10_001, "10,000 aliases"),
        ("a.json", '{"a": 1,}', "line 1, column . is not valid JSON"),
        ("a.json", '{"a": 1, "a": 2}', "'a' has two values"),
        ("a.json", "[" * 101 + "]" * 101, "100 levels of nesting"),
        ("a.json", "[" * 100_000, "100 levels of nesting"),
        ("a.json", " " * 10_000_001, "10,000,000 bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_document_is_refused_with_the_cause(name, text, cause):
    with pytest.raises(InputError, match=f"^{name}.*{cause}"):
        read_document(text.encode(), name)
