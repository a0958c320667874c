"""Each rule of `epiblend validate`, with a planted fault."""

import json
from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiblend.hub import open_hub, validate
from support.cli import epiblend
from support.hubs import (
    COLUMNS,
    LEVELS,
    ROUND,
    TestHub,
    model_task,
    optional,
    output,
    pmf,
    rows,
    sampled,
    samples,
)

Q = rows([1, 2, 3])
PEAK = rows([1, 2, 3], target="peak", horizon=None)


def changed(table, column, value, at=slice(None)):
    table = [list(row) for row in table]
    for row in table[at]:
        row[COLUMNS.index(column)] = value
    return table


def only_problem(hub, *files, **options):
    problems = validate(hub, files, **options).problems
    assert len(problems) == 1, "\n".join(map(str, problems))
    return problems[0]


@pytest.mark.parametrize(
    "table",
    [
        Q + PEAK + pmf([0.2, 0.3, 0.5]),
        rows([4, 4, 4]),
        Q[::-1],
        rows([1, 2, 3], location="NA"),
        Q + sampled([1, 2], ids=["a", "longer than max_length"]),
        Q + rows([2], [None], "median") + rows([2], ["NA"], "mean"),
        Q + sampled([1, 2], ids=["1", "01"]),
    ],
)
def test_valid_tables(hub, table):
    hub.submit("a-b", table)
    assert validate(hub).problems == []


@pytest.mark.parametrize(
    ("table", "check", "at", "says"),
    [
        (changed(Q, "location", "6"), "task_value", (2, 3, 4), "Write '06'"),
        (changed(Q, "location", "06 "), "task_value", (2, 3, 4), "Write '06', exactly"),
        (Q + changed(Q, "horizon", "-"), "task_value", (5, 6, 7), "'-'"),
        (changed(Q, "horizon", 1.5), "task_value", (2, 3, 4), "'1.5'"),
        (changed(Q, "target_end_date", "11/30/2024"), "task_value", (2, 3, 4), "YYYY-MM-DD"),
        (changed(Q, "reference_date", "2024-12-07"), "round_id", (2, 3, 4), ROUND),
        (changed(PEAK, "horizon", 1), "task", (2, 3, 4), "horizon must be NA"),
        (changed(Q, "output_type", "pmf"), "output_type", (2, 3, 4), "quantile, median"),
        (PEAK + changed(PEAK[:1], "output_type_id", 0.3), "output_type_id", (5,), "'0.3'"),
        (Q + rows([2], [0.5], "median"), "output_type_id", (5,), "Write NA"),
        (Q + rows([0]), "duplicate", (2, 5), "values 1 and 0"),
        (changed(Q, "output_type_id", "0.250", slice(1)), "output_type_id", (2,), "Write 0.25:"),
        (changed(Q, "horizon", "0.0"), "task_value", (2, 3, 4), "Write 0:"),
        (rows([4, 8, 7]), "value_order", (3, 4), "8 at 0.5 to 7 at 0.75"),
        (rows([-1, 2, 3]), "value_bounds", (2,), "minimum of 0"),
        (rows([1, None, 3]), "value_missing", (3,), "missing"),
        (rows([1, 2, "inf"]), "value_missing", (4,), "infinite"),
        (rows([1, "2,5", 3]), "value_missing", (3,), "'2,5' is not a number"),
        (Q[:2], "required", (2,), "lacks the quantile id 0.75"),
        (pmf([0.333] * 3), "pmf_total", (2, 3, 4), "total 0.999"),
        (pmf(["NaN"] * 3), "value_missing", (2, 3, 4), "missing"),
        (
            changed(Q, "target_end_date", "2024-12-07"),
            "end_date",
            (2, 3, 4),
            f"{ROUND} was expected",
        ),
        (Q + sampled([1]), "sample_count", (5,), "from 2 to 4"),
    ],
)
def test_faulty_tables(hub, table, check, at, says):
    hub.submit("a-b", table)
    problem = only_problem(hub)
    assert (problem.check, tuple(sorted(problem.rows))) == (check, at)
    assert says in str(problem)


def test_ten_bins_of_a_tenth_total_one(tmp_path):
    hub = TestHub(tmp_path, [model_task("trend", {"pmf": output(range(10))})])
    hub.submit("a-b", pmf([0.1] * 10, range(10)))
    assert validate(hub).ok


def test_cdf_values_follow_the_order_of_the_config(tmp_path):
    hub = TestHub(tmp_path, [model_task("cases", {"cdf": output(["w9", "w10"], maximum=1)})])
    hub.submit("a-b", rows([0.9, 0.2], ["w10", "w9"], "cdf"))
    assert validate(hub).ok
    hub.submit("a-b", rows([0.2, 0.9], ["w10", "w9"], "cdf"))
    assert only_problem(hub).check == "value_order"


def test_integers(tmp_path):
    hub = TestHub(tmp_path, [model_task("cases", {"quantile": output(LEVELS, type="integer")})])
    hub.submit("a-b", rows([1, 2.5, 3]))
    assert (only_problem(hub).check, only_problem(hub).rows) == ("value_type", (3,))


def test_each_optional_value_comes_with_the_required_ones(tmp_path):
    horizons = {"required": [0, 1], "optional": [2]}
    hub = TestHub(
        tmp_path, [model_task("cases", {"quantile": output(LEVELS, True)}, horizon=horizons)]
    )
    whole = Q + rows([1, 2, 3], horizon=1)
    hub.submit("a-b", whole)
    assert validate(hub).ok
    hub.submit("a-b", whole + rows([1, 2, 3], location="36"))
    assert only_problem(hub).cause.endswith(
        "quantile rows for target cases, horizon 1, location 36"
    )


def test_the_schemas_before_v4(tmp_path):
    outputs = {
        "quantile": {
            "output_type_id": {"required": [0.5], "optional": [0.25, 0.75]},
            "value": {"type": "double"},
        },
        "mean": {
            "output_type_id": {"required": None, "optional": ["NA"]},
            "value": {"type": "double"},
        },
    }
    hub = TestHub(tmp_path, [model_task("cases", outputs)])
    hub.submit("a-b", Q[1:] + rows([2], ["NA"], "mean"))
    assert validate(hub).ok
    hub.submit("a-b", rows([2], ["NA"], "mean"))
    assert only_problem(hub).check == "required"


@pytest.mark.parametrize(
    ("table", "check"),
    [
        (sampled([1, 2], ["a", "b"]) + sampled([1, 2], ["a", "c"], location="36"), "sample_id"),
        (sampled([1, 2], ["a", "b"]) + sampled([1, 2], ["c", "d"], horizon=1), "sample_compound"),
        (sampled([1, 2]) + sampled([1, 2, 3], "abc", target="deaths"), "sample_count"),
        (sampled([1, 2], ["a", "b"]) + sampled([1, 2], ["a", "b"], target="deaths"), "sample_id"),
        (sampled([1, 2]) + sampled([1, 2, 3], location="36"), "sample_count"),
        (sampled([1, 2, 3], "abc") + sampled([1, 2], "ab", horizon=1), "sample_coverage"),
        (
            sampled([1, 2]) + sampled([1, 2], horizon=1) + sampled([1, 2], location="36"),
            "sample_coverage",
        ),
    ],
)
def test_the_structure_of_samples(tmp_path, table, check):
    hub = TestHub(
        tmp_path, [model_task(name, {"sample": samples()}) for name in ("cases", "deaths")]
    )
    hub.submit("a-b", table)
    assert only_problem(hub).check == check


def typed(table):
    frame = pd.DataFrame(table, columns=COLUMNS).astype({"output_type_id": str, "value": float})
    for name in ("reference_date", "target_end_date"):
        frame[name] = frame[name].map(date.fromisoformat)
    return frame


@pytest.mark.parametrize(
    "types", [{"horizon": float}, {"value": str}, {"value": int}, {"output_type_id": float}]
)
def test_the_types_in_a_parquet_file(hub, types):
    hub.submit("a-b", typed(Q), suffix="gz.parquet")
    assert validate(hub).ok
    hub.submit("a-b", typed(Q).astype(types), suffix="gz.parquet")
    assert only_problem(hub).check == "column_type"
    assert open_hub(hub).read(ROUND).blocks[0].values.tolist() == [[[1, 2, 3]]]


def test_ids_that_validate_refuses_are_still_read(hub):
    hub.submit("a-b", rows([1, 2, 3], ids=["0.250", "0.5000000000000002", "7.5e-1"]))
    assert only_problem(hub).rows == (2, 3, 4)
    assert open_hub(hub).read(ROUND).blocks[0].values.tolist() == [[[1, 2, 3]]]


def test_a_hub_of_integers_reads_and_writes_them_as_such(tmp_path):
    hub = TestHub(tmp_path, [model_task("cases", {"quantile": output(LEVELS, type="integer")})])
    file = hub.submit("a-b", rows([1, "2.0", 3]))
    assert (only_problem(hub).check, only_problem(hub).rows) == ("column_type", (3,))
    opened = open_hub(hub)
    file.with_suffix(".parquet").write_bytes(opened.encode(opened.read(ROUND), "parquet"))
    file.unlink()
    assert validate(hub).ok


def test_sample_ids_must_read_as_the_columns_type(tmp_path):
    hub = TestHub(tmp_path, [model_task("cases", {"sample": samples(type="integer")})])
    hub.submit("a-b", sampled([1, 2], ["1", "b"]))
    assert (only_problem(hub).check, only_problem(hub).rows) == ("column_type", (3,))


def warned(hub, *files):
    outcome = validate(hub, files)
    assert outcome.ok, str(outcome)
    return [warning.check for warning in outcome.warnings]


def test_coarser_samples_pass_with_a_warning(hub):
    quantiles = Q + changed(Q, "location", "36")
    hub.submit("a-b", quantiles + sampled([1, 2], "ab") + sampled([1, 2], "ab", "36"))
    assert warned(hub) == ["sample_compound"]


def test_samples_that_span_targets_are_written_so(tmp_path):
    outputs = {"sample": samples(compound_taskid_set=["reference_date", "location"])}
    task = model_task("cases", outputs)
    task["task_ids"]["target"] = optional(["cases", "deaths"])
    task["target_metadata"] += model_task("deaths", outputs)["target_metadata"]
    hub = TestHub(tmp_path, [task])
    parts = [(target, place) for target in ("cases", "deaths") for place in ("06", "36")]
    file = hub.submit("a-b", [r for t, p in parts for r in sampled([1, 2], None, p, target=t)])
    opened = open_hub(hub)
    file.write_bytes(opened.encode(opened.read(ROUND)))
    assert warned(hub) == []


def test_a_derived_column_need_only_hold_listed_values(tmp_path):
    hub = TestHub(tmp_path, derived_task_ids=["target_end_date"])
    dated = changed(PEAK, "target_end_date", ROUND)
    hub.submit("a-b", dated)
    assert validate(hub).ok
    hub.submit("a-b", dated + PEAK)
    assert only_problem(hub).check == "duplicate"
    hub.submit("a-b", changed(PEAK, "target_end_date", "1999-01-02"))
    assert only_problem(hub).check == "task_value"


def test_unlikely_values_get_a_warning(tmp_path):
    outputs = {"quantile": output(LEVELS)}
    tasks = [model_task("cum cases", outputs), model_task("share", outputs, units="proportion")]
    hub = TestHub(tmp_path, tasks)
    first = rows([1, 2, 3], target="cum cases")
    hub.submit("a-b", first + rows([1, 2, 3], target="cum cases", horizon=2))
    assert warned(hub) == []
    hub.submit("a-b", first + rows([1, 1, 3], target="cum cases", horizon=2))
    assert warned(hub) == ["cumulative"]
    hub.submit("a-b", rows([0.5, 1, 3], target="share"))
    assert warned(hub) == ["proportion"]


def test_the_horizon_shift_can_be_stated(hub):
    hub.submit("a-b", changed(Q, "target_end_date", "2024-11-23"))
    assert only_problem(hub).check == "end_date"
    epiblend("validate", hub, "--horizon-shift", -7).ok()


def lacking(hub, table):
    hub.submit("a-b", table)
    return [problem.cause.partition(": ")[2] for problem in validate(hub).problems]


PLACES = {"location": {"required": ["06"], "optional": ["36"]}}
MEAN = rows([2], [None], "mean")


def test_from_v4_each_output_type_is_checked_by_itself(tmp_path):
    outputs = {"quantile": output(LEVELS, True), "mean": output()}
    hub = TestHub(tmp_path, [model_task("cases", outputs, **PLACES)])
    elsewhere = changed(MEAN, "location", "36")
    assert lacking(hub, Q + elsewhere) == ["mean rows for target cases, horizon 0, location 06"]
    assert lacking(hub, Q + elsewhere + MEAN) == []
    assert warned(hub) == ["required"]


def test_up_to_v3_an_optional_type_may_cover_some_tasks_only(tmp_path):
    outputs = {
        "quantile": {"output_type_id": {"required": [0.5], "optional": [0.25, 0.75]}},
        "mean": {"output_type_id": optional(["NA"])},
    }
    hub = TestHub(tmp_path, [model_task("cases", outputs, **PLACES)])
    median, mean = (changed(own, "location", "36") for own in (Q[1:2], MEAN))
    assert lacking(hub, Q + median + mean) == []
    assert lacking(hub, Q + mean) == ["quantile rows for target cases, horizon 0, location 36"]
    assert lacking(hub, Q[1:2] + changed(Q[:2], "location", "36")) == [
        "quantile 0.25 rows for target cases, horizon 0, location 06"
    ]


@pytest.mark.parametrize(("others", "missed"), [(None, 1), (["36"], 0)])
def test_an_absent_model_task_is_missed_only_if_all_its_columns_are_required(
    tmp_path, others, missed
):
    place = {"required": None if others else ["06"], "optional": others}
    peak = model_task("peak", {"quantile": output(LEVELS, True)}, False, location=place)
    peak["task_ids"]["target"] = {"required": ["peak"], "optional": None}
    hub = TestHub(tmp_path, [model_task("cases", {"quantile": output(LEVELS)}), peak])
    assert len(lacking(hub, Q)) == missed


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


@pytest.mark.parametrize(
    ("path", "check"),
    [
        (f"a-b/{ROUND}-a-b.xlsx", "file_format"),
        (f"a-b/{ROUND}_forecast.csv", "file_name"),
        (f"c-d/{ROUND}-a-b.csv", "file_folder"),
        (f"a-b/{ROUND}/{ROUND}-a-b.csv", "file_folder"),
        ("a-b/2024-12-01-a-b.csv", "round"),
    ],
)
def test_names_and_places(hub, path, check):
    file = hub.submit("a-b", Q)
    hub.write(f"model-output/{path}", file.read_text())
    file.unlink()
    assert only_problem(hub).check == check


def test_a_readme_is_ignored_and_a_second_format_is_not(hub):
    file = hub.submit("a-b", Q)
    hub.write("model-output/README.md", "Hello")
    assert validate(hub).ok
    hub.submit("a-b", typed(Q), suffix="parquet")
    assert only_problem(hub, file).check == "file_count"


def test_the_window_is_checked_on_request(hub):
    hub.submit("a-b", Q)
    assert "2024-11-24 to 2024-11-27" in only_problem(hub, check_window=True).cause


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


def test_the_window_may_go_by_another_date_in_the_file(tmp_path):
    due = {"relative_to": "target_end_date", "start": -1, "end": 1}
    hub = TestHub(tmp_path, submissions_due=due)
    hub.submit("a-b", rows([1, 2, 3], horizon=2))
    assert "2024-12-13 to 2024-12-15" in only_problem(hub, check_window=True).cause


def test_the_columns_of_an_s3_copy_pass_only_in_such_a_copy(hub):
    copy = hub.submit("a-b", typed(Q).assign(round_id=ROUND, model_id="a-b"), suffix="parquet")
    assert only_problem(hub).check == "columns"
    sent = pd.DataFrame(rows([3, 2, 4]), columns=COLUMNS).to_csv(index=False)
    raw = hub.write(f"raw/model-output/a-b/{ROUND}-a-b.csv", sent)
    assert validate(hub, [copy]).ok
    assert (only_problem(hub).file, only_problem(hub).check) == (str(raw), "value_order")


def test_files_outside_the_hub(hub, tmp_path):
    file = hub.submit("a-b", Q).rename(tmp_path / f"{ROUND}-a-b.csv")
    about = (hub.path / "model-metadata/a-b.yml").rename(tmp_path / "a-b.yml")
    assert only_problem(hub, file).check == "metadata_missing"
    epiblend("validate", hub, file, about).ok()


RULES = """
default:
  validate_model_data:
    rule:
      fn: {}
      pkg: hubValidations
      args: {}
"""
DATES = "t0_colname: reference_date, t1_colname: target_end_date"


@pytest.mark.parametrize(
    ("function", "arguments", "check", "at"),
    [
        (
            "opt_check_tbl_horizon_timediff",
            f"{{{DATES}, timediff: !expr lubridate::days(1)}}",
            "end_date",
            (8, 9, 10),
        ),
        (
            "opt_check_tbl_col_timediff",
            f"{{{DATES}, timediff: !expr lubridate::weeks(1)}}",
            "end_date",
            (2, 3, 4),
        ),
        (
            "opt_check_tbl_counts_lt_popn",
            "\n        targets: !expr list(target = 'cases')",
            "population",
            (4, 10),
        ),
        ("opt_check_metadata_team_max_model_n", "{n_max: 0}", "team_models", ()),
    ],
)
def test_checks_that_the_hub_switches_on(hub, function, arguments, check, at):
    hub.write("hub-config/validations.yml", RULES.format(function, arguments))
    hub.write("auxiliary-data/locations.csv", "location,population\n06,3\n")
    hub.submit("a-b", Q + PEAK + rows([1, 2, 3], horizon=1))
    assert (only_problem(hub).check, only_problem(hub).rows) == (check, at)


def test_custom_r_checks_are_named(hub):
    hub.write("hub-config/validations.yml", RULES.format("their_own", "{x: !expr stop('no')}"))
    hub.submit("a-b", Q)
    assert "Not run, being the hub's own R code: rule" in epiblend("validate", hub).ok().out


def test_a_round_with_a_name(tmp_path):
    task = model_task("cases", {"quantile": output(LEVELS)}, reference_date=optional([ROUND]))
    hub = TestHub(tmp_path, [task], round_id_from_variable=False, round_id="round_1")
    hub.submit("a-b", Q, "round_1")
    assert validate(hub).ok


def test_all_problems_come_in_one_pass_and_as_json(hub):
    hub.submit("a-b", rows([-1, 3, 2]) + rows([1, 2, 3], location="6") + pmf([0.5, 0.5, 0.5]))
    hub.submit("c-d", Q[:1])
    ran = epiblend("validate", hub, "--format", "json")
    found = json.loads(ran.out)
    assert (ran.status, found["ok"], found["version"]) == (1, False, 1)
    checks = [problem["check"] for problem in found["problems"]]
    assert checks == ["value_bounds", "value_order", "task_value", "pmf_total", "required"]


def test_an_extra_column_hides_no_other_problem(hub):
    hub.submit("a-b", pd.DataFrame(rows([3, 2, 4]), columns=COLUMNS).assign(note="ours"))
    assert [problem.check for problem in validate(hub).problems] == ["columns", "value_order"]
