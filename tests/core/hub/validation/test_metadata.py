import pytest

from epiblend.hub import open_hub, validate
from support.hubs import (
    ROUND,
)
from support.validation import Q, only_problem, warned


@pytest.mark.parametrize(
    ("text", "check"),
    [
        (None, "metadata_missing"),
        ("team_abbr: a\n", "metadata"),
        ("team_abbr: a\nmodel_abbr: b\ndesignated_model: maybe\n", "metadata"),
        ("team_abbr: [a\n", "metadata"),
        ("team_abbr: a\nmodel_abbr: c\n", "metadata_name"),
    ],
)
def test_metadata(hub, text, check):
    hub.submit("a-b", Q)
    file = hub.write("model-metadata/a-b.yml", text or "")
    if text is None:
        file.unlink()
    assert only_problem(hub).check == check


def test_faulty_metadata_only_warns_beside_a_named_submission(hub):
    file = hub.submit("a-b", Q)
    about = hub.write("model-metadata/a-b.yml", "team_abbr: a\n")
    assert warned(hub, file) == ["metadata"]
    assert only_problem(hub, file, about).check == only_problem(hub, round=ROUND).check


def test_a_list_of_one_counts_as_its_item(hub):
    hub.submit("a-b", Q)
    hub.write("model-metadata/a-b.yml", "team_abbr: [a]\nmodel_abbr: b\ndesignated_model: [no]\n")
    assert validate(hub).ok
    assert open_hub(hub).metadata("a-b")["designated_model"] is False
