"""`epiblend.toml`, and the help texts."""

import json
import re

import pytest

from support.cli import epiblend

SETTINGS = """
version = 1
team = "ours"
min_members = 1

[forecast]
source = "cases.csv"
round = 2024-12-07
model = ["baseline", "trend"]
horizons = [0, 1]
jobs = 0
report = false
out = "weekly"

[forecast.set]
trend.damping = 0.5
trend.memory = 0.3
baseline.skip = [2024-05-04, 2024-06-01]
"""


def test_the_weekly_job_is_one_word_and_the_command_line_wins(table, monkeypatch):
    monkeypatch.chdir(table.parent)
    (table.parent / "epiblend.toml").write_text(SETTINGS)
    epiblend("forecast", "--set", "trend.memory=0.6", "--round", "2024-12-14").ok()
    [run] = json.loads((table.parent / "weekly/run.json").read_text())["runs"]
    assert (run["round"], run["horizons"]) == ("2024-12-14", [0, 1])
    assert run["models"] == ["ours-baseline", "ours-trend", "ours-ensemble"]
    trend, baseline = (run["components"][name]["options"] for name in ("trend", "baseline"))
    assert (trend["damping"], trend["memory"]) == (0.5, 0.6)
    assert baseline["skip"] == ["2024-05-04", "2024-06-01"]


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("version = 2", "format version 2"),
        ("teem = 'x'", "Did you mean 'team'"),
        ("[score]\njobs = 1", "[score] has no option 'jobs'"),
        ("team = ", "not valid TOML"),
    ],
)
def test_bad_files(tmp_path, text, phrase):
    (tmp_path / "job.toml").write_text(text)
    epiblend("plugins", "--config", tmp_path / "job.toml").refused("job.toml", phrase)


def test_every_help_has_an_example():
    overview = epiblend("--help").ok().out
    commands = re.findall(r"^  ([a-z-]+)  ", overview.partition("Commands:")[2], re.MULTILINE)
    assert len(commands) >= 10
    for command in commands:
        assert re.search(rf"Example:\s+epiblend {command}", epiblend(command, "--help").ok().out)
