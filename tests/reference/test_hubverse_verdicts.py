"""The verdicts of the tests of hubValidations, hubUtils and hubAdmin, each for R's reason."""

import csv

import pytest

from epiblend.hub import validate
from support import DATA

LISTED = DATA / "hubverse-test-hubs/verdicts.csv"
VERDICTS = list(csv.DictReader(LISTED.read_text().splitlines())) if LISTED.exists() else []

# Our checks within a verdict's scope, by a word of that scope. With none, all of them count.
SCOPES = {
    "metadata file name": "metadata_name",
    "end date": "end_date",
    "column types": "column_type",
    "column names": "columns",
    "required rows": "required",
    "value order": "value_order",
    "allowed values": "task_value task output_type output_type_id",
    "unique rows": "duplicate",
    "time-series targets": "series_target",
    "output ids": "oracle_id",
    "oracle values": "oracle_value",
    "one model task": "sample_id",
    "one unit": "sample_id",
    "same coverage": "sample_coverage",
    "samples: number": "sample_count",
}
# By a word of R's reason: the check that must fail, and what its message must say.
REASONS = {
    "another model's folder": ("file_folder", "not in its model's folder"),
    "model_details": ("metadata", "'model_details' is a required"),
    "extra propert": ("metadata config_schema", "Additional properties"),
    "model_abbr missing": ("metadata", "'model_abbr' is a required"),
    "differs from model_id": ("metadata_name", "wrong-model_id"),
    "text in the integer": ("task_value", "holds numbers, not text"),
    "double in a text hub": ("column_type", "output_type_id is stored as double"),
    "24A": ("required", "clade 24A"),
    "24B": ("required", "clade 24B"),
    "quantile level": ("output_type_id", "not spelt as in tasks.json"),
    "and location": ("task_value", "Write '01'"),
    "no metadata file": ("metadata_missing", "no metadata file"),
    "target column missing": ("columns", "missing: 'target'"),
    "output_type_id missing": ("columns", "missing: 'target', 'output_type_id'"),
    "value column forbidden": ("columns", "not expected: 'value'"),
    "rows 2 and 3": ("duplicate", "rows 2, 3, 4:"),
    "row 2)": ("duplicate", "rows 2, 3:"),
    "not a step-ahead": ("series_target", "not a step-ahead"),
    "location and": ("task_value", "location 'random_location'"),
    "target not configured": ("task_value", "target 'random_target'"),
    "pmf id missing": ("oracle_id", "output_type pmf"),
    "row has an id": ("oracle_id", "quantile row has the output_type_id"),
    "value 2": ("oracle_value", "neither 0 nor 1"),
    "value 0.5": ("oracle_value", "neither 0 nor 1"),
    "total not 1": ("oracle_value", "does not total 1"),
    "cdf falls": ("oracle_value", "cdf falls"),
    "file and a folder": ("dataset", "both time-series and time-series.csv"),
    "differs between units": ("sample_count", "and 100 for others"),
    "than the minimum": ("sample_count", "99 samples"),
    "two locations": ("sample_id", "another location"),
    "lack a horizon": ("sample_coverage", "same values of horizon"),
    "shared by two": ("sample_id", "more than one model task"),
    "neither model_id": ("config_metadata_schema", "neither model_id"),
    "no date_col": ("config_schema", "'date_col' is a required"),
    "wrong types": ("config_schema", "is not of type"),
    "above the maximum": ("config_samples", "above the maximum"),
    "compound_taskid_set": ("config_samples", "is no task column"),
    "target_keys do not match": ("config_target_keys", "is no task column"),
    "columns and values": ("config_target_keys", "does not list"),
    "named model_id": ("config_column", "named model_id"),
    "model_id and value": ("config_column", "named value"),
    "twice in a list": ("config_schema", "non-unique"),
    "required and optional": ("config_value", "both required and optional"),
    "round column differs": ("config_round_column", "differs between model tasks"),
    "in two rounds": ("config_round_id", "two rounds have"),
    "null in every": ("config_column", "null in every model task"),
    "a list in v4": ("config_schema", "is not of type 'string'"),
    "is_required": ("config_schema", "'is_required' is a required"),
    "derived_task_ids unknown": ("config_derived", "is no task column"),
    "with required values": ("config_derived", "has required values"),
    "two target_keys": ("config_schema", "too many properties"),
    "hyphens in a round id": ("config_schema", "round_id: 'invalid-round-id' does not match"),
    "hyphens in round column": ("config_round_id", "invalid-round-id-in-var"),
    "key twice": ("config_json", "two values in one object"),
    "model_output_dir": ("config_schema", "'model_output_dir' was unexpected"),
    "no owner": ("config_schema", "'owner' is a required"),
}


def test_all_are_there(data):
    assert len(VERDICTS) == 99


@pytest.mark.parametrize("row", VERDICTS, ids=lambda row: f"{row['hub']}/{row['file']}")
def test_verdict(data, row):
    hub, scope = data / "hubverse-test-hubs" / row["hub"], row["scope"]
    file = hub / row["file"] / (scope.split()[0] if " alone" in scope else "")
    problems = validate(hub, [file], schemas=data / "hubverse-schemas").problems
    if checks := [c for word, own in SCOPES.items() if word in scope for c in own.split()]:
        problems = [problem for problem in problems if problem.check in checks]
    elif scope == "table checks":
        problems = [problem for problem in problems if problem.check != "metadata_missing"]
    assert bool(problems) == (row["verdict"] == "fail"), problems
    reasons = [reason for word, reason in REASONS.items() if word in row["rule"]]
    assert bool(reasons) == bool(problems)
    for check, says in reasons:
        assert any(p.check in check.split() and says in str(p) for p in problems), (says, problems)
