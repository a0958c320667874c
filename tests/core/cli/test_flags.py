import inspect
import re

import pytest

import epiblend_ensemble
from epiblend.options.declaration import options_of
from epiblend_ensemble import settings
from support.cli import epiblend

COMMANDS = {
    "forecast": settings.ForecastSettings,
    "backtest": settings.BacktestSettings,
    "ensemble": settings.EnsembleSettings,
    "score": settings.ScoreSettings,
    "report": settings.ReportSettings,
}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_option_is_a_keyword_a_flag_and_documented(name):
    function, shown = getattr(epiblend_ensemble, name), epiblend(name, "--help").ok().out
    for option in options_of(COMMANDS[name]):
        assert option.keyword in inspect.signature(function).parameters
        assert f"\n{option.keyword} : " in function.__doc__
        assert option.flag is None or option.flag.lower() in shown.lower()


def test_help_groups_the_flags_by_topic():
    shown = epiblend("forecast", "--help").ok().out
    sections = dict(re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", shown, re.MULTILINE))
    assert "--grace" in sections["Rounds"]
    assert "--method" in sections["Ensemble"]


def test_a_flag_has_the_limits_of_its_option():
    refused = epiblend("forecast", "simulated", "--grace", 400)
    assert refused.status == 2
    assert "--grace" in refused.err
    assert "366" in refused.err


def test_help_gives_arguments_and_limits_in_plain_words():
    shown = " ".join(epiblend("ensemble", "--help").ok().out.split())
    assert shown.startswith("Usage: epiblend ensemble [OPTIONS] HUB|FILE... ")
    assert "[default: 0; from 0 to 366]" in shown
    assert "[default: 1; at least 1]" in shown
    assert "<str>" not in shown
