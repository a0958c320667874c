"""What would break on Windows, as far as another system can show it."""

import os
import re
import subprocess
import sys
from itertools import count
from pathlib import Path

import pandas as pd
import pytest

from epiblend import InputError, atomic
from epiblend.hub import validate
from epiblend_ensemble import ensemble, forecast
from support.cli import epiblend, snapshot
from support.hubs import ROUND, TestHub, rows, weekly_table

QUICK = {"models": "baseline", "jobs": 0, "report": False}


def test_no_text_is_read_or_written_in_the_systems_encoding(tmp_path):
    weekly_table(["Łódź", "東京"], weeks=20).to_csv(tmp_path / "t.csv", index=False)
    strict = "-X", "warn_default_encoding", "-W", "error::EncodingWarning:epiblend"
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "LC_ALL": "C", "PYTHONUTF8": "0"}

    def run(*arguments):
        command = [sys.executable, *strict, "-m", "epiblend", *arguments]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.decode("utf-8")

    run("forecast", "t.csv", "--round", "2024-12-07", "--model", "trend", "--jobs", "0")
    assert "Łódź" in run("score", "out", "--by", "location", "--format", "csv")


@pytest.mark.parametrize("target", ["aux", "COM1", "a:b", "ARE_Inzidenz", "x?*<y>", "dot."])
def test_file_names_suit_every_system_and_arrow(tmp_path, target):
    forecast(weekly_table(weeks=9).rename(columns={"cases": target}), out=tmp_path, **QUICK)
    for path in tmp_path.rglob("*"):
        assert not re.search(r'(?i)[<>:"|?*]|[. ]$|^(con|prn|aux|nul|com\d)(\.|$)', path.name)
    assert len(pd.read_parquet(tmp_path / "target-data/time-series")) == 18


@pytest.mark.parametrize("path", [r"C:\data\cases.csv", "C:/data/cases.csv", "C:cases.csv"])
def test_a_drive_is_not_taken_for_a_sources_name(tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="There is no hub folder or file C:"):
        forecast(path, **QUICK)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    weekly_table(weeks=9).to_csv(path, index=False)
    assert forecast(f"table:{path}", **QUICK).forecasts.equals(forecast(path, **QUICK).forecasts)


def test_patterns_and_backslashes_need_no_shell(tmp_path):
    hub = TestHub(tmp_path)
    for number in (1, 3):
        hub.submit(f"team-m{number}", rows([number] * 3))
    assert set(ensemble(f"{tmp_path}/model-output/*/*.csv").forecasts.value) == {2}
    assert validate(hub, [f"{tmp_path}/model-output/*/*.csv"]).ok
    assert validate(hub, [rf"model-output\team-m1\{ROUND}-team-m1.csv"]).ok


@pytest.mark.parametrize("refusals", [2, 1000], ids=["a virus scanner", "a spreadsheet"])
def test_a_file_that_is_open_is_waited_for_or_left_as_it_was(tmp_path, monkeypatch, refusals):
    table = weekly_table(weeks=9)
    forecast(table, out=tmp_path, **QUICK)
    before, replace, tries = snapshot(tmp_path, "*.csv"), os.replace, count()

    def refuse(source, target):
        if str(target).endswith("ensemble.csv") and next(tries) < refusals:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refuse)
    monkeypatch.setattr(atomic, "_PAUSES", (0, 0, 0))
    if refusals == 2:
        forecast(table.assign(cases=1), out=tmp_path, **QUICK)
        assert snapshot(tmp_path, "*.csv") != before
    else:
        with pytest.raises(InputError, match="Close it in other programs"):
            forecast(table.assign(cases=1), out=tmp_path, **QUICK)
        assert snapshot(tmp_path, "*.csv") == before
    assert validate(tmp_path).ok


def test_a_path_in_double_quotes_gets_a_hint(tmp_path):
    (tmp_path / "e.toml").write_text('version = 1\nout = "C:\\Users\\me"\n')
    epiblend("--config", tmp_path / "e.toml", "demo").refused("single quotes")
