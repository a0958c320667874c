import pytest

from support.cli import epiblend
from support.hubs import (
    rows,
)
from support.validation import PEAK, Q, only_problem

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
