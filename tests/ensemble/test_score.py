"""`epiblend score` on small hubs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiblend import InputError, Predictions, Registry, Scorer
from epiblend_ensemble import score
from support.cli import epiblend
from support.hubs import ROUND, TestHub, model_task, optional, output, pmf, rows, sampled

REGISTRY = Registry(kinds=["scorer"])


def one(name, values, observed, levels=(0.25, 0.5, 0.75), output_type="quantile"):
    predictions = Predictions(
        values=[values], observed=[observed], levels=levels, output_type=output_type
    )
    return REGISTRY.get("scorer", name).score(predictions)[0]


@pytest.mark.parametrize(
    ("name", "observed", "expected"),
    [
        *[("wis", 2, 1 / 3), ("wis", 5, 8 / 3), ("pinball", 5, 4 / 3), ("dispersion", 5, 1 / 3)],
        *[("underprediction", 5, 7 / 3), ("overprediction", 0, 4 / 3), ("mape", 4, 0.5)],
        *[("bias", 2, 0), ("bias", 1, 0.5), ("bias", 0, 1), ("bias", 2.5, -0.5), ("bias", 4, -1)],
    ],
)
def test_scores_of_one_forecast(name, observed, expected):
    assert one(name, [1, 2, 3], observed) == pytest.approx(expected)


@given(st.lists(st.integers(0, 99), min_size=5, max_size=5).map(sorted), st.integers(0, 120))
def test_the_parts_sum_to_the_wis(values, observed):
    given = values, observed, (0.1, 0.25, 0.5, 0.75, 0.9)
    parts = sum(one(part, *given) for part in ("dispersion", "overprediction", "underprediction"))
    assert parts == pytest.approx(one("wis", *given), abs=1e-9)


@given(st.lists(st.integers(0, 99), min_size=1, max_size=9).map(np.array), st.integers(0, 120))
def test_crps_is_its_definition(draws, observed):
    expected = np.abs(draws - observed).mean() - np.abs(draws[:, None] - draws).mean() / 2
    assert one("crps", draws, observed, (), "sample") == pytest.approx(expected, abs=1e-9)


def certain(value, **task):
    return rows([value] * 3, **task)


@pytest.fixture
def rivals(hub):
    """Scores of A = (1, 3), B = (2, none) and the baseline's (4, 4)."""
    hub.observe([(ROUND, "06", 10), (ROUND, "36", 10), ("2024-11-23", "06", 10)])
    hub.submit("t-a", certain(11) + certain(13, location="36") + certain(99, horizon=-1))
    hub.submit("t-b", certain(12))
    hub.submit("hub-baseline", certain(14) + certain(14, location="36"))
    return hub


@pytest.mark.parametrize(
    ("relative", "expected"), [("scoringutils", [0.3969, 0.63, 1]), ("cramer", [0.3536, 0.7071, 1])]
)
def test_relative_wis(rivals, relative, expected):
    table = score(rivals, "cases", relative=relative)
    assert table.model_id.tolist() == ["t-a", "t-b", "hub-baseline"]
    assert table.relative_wis.tolist() == pytest.approx(expected, abs=1e-4)
    assert (table.n.tolist(), table.share.tolist()) == ([2, 1, 2], [1, 0.5, 1])


def test_a_single_model_and_a_group_without_the_baseline(rivals, caplog):
    assert score(rivals, "cases", exclude=["t-b", "hub-*"]).relative_wis.tolist() == [1]
    table = score(rivals, "cases", by="location", baseline="t-b")
    assert table.relative_wis.isna().tolist() == (table.location == "36").tolist()
    assert "lacks the baseline" in caplog.text


def test_other_scorers_by_name_or_passed_in(rivals):
    class Excess(Scorer):
        name = "excess"

        def score(self, predictions):
            return predictions.point - predictions.observed

    table = score(rivals, "cases", scorers=["rmse", "coverage_50", Excess], exclude_locations=[])
    assert table.set_index("model_id").loc["t-a", ["rmse", "coverage_50", "excess"]].tolist() == [
        5**0.5,
        0,
        2,
    ]


def test_the_newest_version_counts_and_is_named(hub):
    hub.observe([(ROUND, "06", 100, "2025-01-08"), (ROUND, "6", 150, "2025-01-15")], versioned=True)
    hub.submit("t-a", certain(150))
    ran = epiblend("score", hub, "--target", "cases", "--format", "csv").ok()
    assert ran.out.splitlines()[1].startswith("t-a,1,0.0,1.0")
    assert "2025-01-15" in ran.err


def test_two_values_for_one_week_are_refused(hub):
    hub.observe([(ROUND, "06", 100), (ROUND, "06", 150)])
    hub.submit("t-a", certain(150))
    epiblend("score", hub, "--target", "cases").refused("rows 2 and 3", "100 and 150")


def test_a_negative_outcome_is_kept_but_has_no_log_score(hub, caplog):
    hub.observe([(ROUND, "06", -4), (ROUND, "36", 0)])
    hub.submit("t-a", certain(1) + certain(1, location="36"))
    assert score(hub, "cases").wis.tolist() == pytest.approx([3])
    assert score(hub, "cases", scale="log").wis.tolist() == pytest.approx([np.log(2)])
    assert "a negative outcome and are not scored: 1." in caplog.text


def test_a_level_without_its_mirror(tmp_path):
    levels = [0.1, 0.25, 0.5, 0.75]
    hub = TestHub(tmp_path, [model_task("cases", {"quantile": output(levels)})])
    hub.observe([(ROUND, "06", 1)])
    hub.submit("t-a", rows([1, 2, 3, 4], levels))
    with pytest.raises(InputError, match=r"0\.1 lacks its mirror"):
        score(hub)
    assert score(hub, scorers="pinball").pinball.tolist() == pytest.approx([0.625])


def test_categories_are_ranked_in_the_order_of_the_config(hub):
    oracle = [
        f"trend,{ROUND},06,pmf,{name},{int(name == 'low')}" for name in ("low", "mid", "high")
    ]
    header = "target,target_end_date,location,output_type,output_type_id,oracle_value"
    hub.write(
        "target-data/oracle-output.csv", "\n".join([header, *oracle, "peak,NA,06,quantile,NA,5"])
    )
    hub.submit(
        "t-a",
        pmf([0.3, 0.5, 0.2], ["mid", "high", "low"]) + rows([1, 2, 3], target="peak", horizon=None),
    )
    assert score(hub, "trend")[["rps", "log_score"]].iloc[0].tolist() == pytest.approx(
        [0.89, -np.log(0.2)]
    )
    assert score(hub, "peak").wis.tolist() == pytest.approx([8 / 3])


def test_the_scorer_picks_the_output_type(hub):
    hub.observe([(ROUND, "06", 1)])
    hub.submit("t-a", certain(9) + sampled([0, 2]))
    assert score(hub, "cases", scorers="crps").crps.tolist() == [0.5]


def test_partitioned_target_data(hub):
    hub.write(
        "target-data/time-series/target=cases/as_of=2025-01-08/0.csv",
        f"date,location,observation\n{ROUND},06,7\n",
    )
    hub.submit("t-a", certain(9))
    table = score(hub, "cases")
    assert (table.wis.tolist(), table.attrs["data_version"]) == ([2], "2025-01-08")


def test_text_that_starts_like_a_formula_stays_text(tmp_path):
    hub = TestHub(
        tmp_path, [model_task("cases", {"quantile": output([0.5])}, location=optional(["=1+1"]))]
    )
    hub.observe([(ROUND, "=1+1", 1)])
    hub.submit("t-a", rows([1], [0.5], location="=1+1"))
    assert ",'=1+1," in epiblend("score", hub, "--by", "location", "--format", "csv").ok().out


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        (["--by", "place"], "location"),
        (["--baseline", "t-c"], "t-a, t-b"),
        (["--scorer", "wiss"], "Did you mean 'wis'"),
        (["--exclude-location", "US"], "06, 36"),
        (["--from", "soon"], "YYYY-MM-DD"),
        (["--from", "2025-01-01"], ROUND),
    ],
)
def test_bad_arguments(rivals, options, phrase):
    epiblend("score", rivals, "--target", "cases", *options).refused(phrase)


def test_two_models_alone_give_the_ratio_of_their_totals(rivals):
    assert score(rivals, "cases", only=["t-a", "hub-*"]).relative_wis.tolist() == pytest.approx(
        [0.5, 1]
    )
