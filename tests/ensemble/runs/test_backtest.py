"""`epiblend backtest`: resuming, being killed, and sharing its folder."""

import signal
import subprocess
import time
from contextlib import suppress
from importlib import import_module, metadata

import pandas as pd
import pytest

from epiblend import CommandModel
from epiblend.builtin import Trend
from epiblend.engine.execution.process import Process
from epiblend.hub import validate
from epiblend_ensemble import backtest, forecast
from epiblend_ensemble.runs import code
from support.cli import COMMAND, epiblend, snapshot

QUICK = {"jobs": 0, "report": False, "models": ["baseline", "trend"]}
OPTIONS = (
    "--from",
    "2024-11-01",
    "--to",
    "2024-11-30",
    "--model",
    "baseline",
    "--model",
    "trend",
    "--no-report",
)


@pytest.mark.parametrize("method", ["median", "trained"])
def test_a_round_equals_the_forecast_of_that_round(tmp_path, method):
    options = QUICK | {"method": method, "options": {"simulated.places": 2}}
    result = backtest(
        "simulated", start="2024-11-30", end="2024-12-14", out=tmp_path / "all", **options
    )
    forecast("simulated", round="2024-12-14", out=tmp_path / "one", **options)
    assert (
        snapshot(tmp_path / "one", "2024-12-14*") == snapshot(tmp_path / "all", "2024-12-14*") != {}
    )
    assert result.leaderboard.n.tolist() == [24] * 3
    assert result.forecasts.reference_date.nunique() == 3


def test_finished_rounds_are_reused_only_while_nothing_has_changed(table, tmp_path):
    def run(*more):
        return epiblend(
            "backtest", table, *OPTIONS, "--jobs", 0, "--out", tmp_path / "out", *more
        ).ok()

    first = run()
    assert "no versions" in first.err
    assert "relative_wis" in first.out
    assert (first.err.count("is done"), run().err.count("is done")) == (5, 0)
    next(tmp_path.glob("out/model-output/*/2024-11-09*")).write_text("damaged")
    assert run().err.count("is done") == 1
    data = pd.read_csv(table)
    data.loc[data.date == "2024-11-16", "cases"] += 1
    data.to_csv(table, index=False)
    assert run().err.count("is done") == 2
    assert run("--set", "trend.damping=0.1").err.count("is done") == 5
    assert (
        run("--set", "trend.damping=0.1", "--set", "conformal.origins=9").err.count("is done") == 5
    )


def test_rounds_before_the_data_are_skipped_visibly(table, tmp_path, caplog):
    result = backtest(table, start="2023-09-16", end="2023-09-30", out=tmp_path / "out", **QUICK)
    assert [run["round"] for run in result.runs] == ["2023-09-23", "2023-09-30"]
    assert "Round 2023-09-16 has no ensemble" in caplog.text


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_leaves_whole_files_and_is_finished_by_the_next(table, tmp_path, how):
    out = tmp_path / "out"
    arguments = ["backtest", table, *OPTIONS, "--from", "2024-03-01", "--jobs", "1"]
    with subprocess.Popen(
        [*COMMAND, *arguments, "--out", out], stderr=subprocess.PIPE, text=True
    ) as running:
        while not (out / "run.json").exists():
            assert running.poll() is None, running.stderr.read()
            time.sleep(0.01)
        running.send_signal(signal.SIGSTOP)
        second = epiblend(*arguments, "--out", out)
        running.send_signal(how)
        running.send_signal(signal.SIGCONT)
        # This returns only once the workers, which share the pipe, have ended too.
        assert "Traceback" not in running.communicate(timeout=60)[1]
    second.refused("Another run is writing")
    assert running.returncode != 0
    left = snapshot(out / "model-output")
    assert "Reused" in epiblend(*arguments, "--out", out).ok().err
    epiblend(*arguments, "--out", tmp_path / "whole").ok()
    whole = snapshot(tmp_path / "whole/model-output")
    assert left.items() < whole.items()
    assert snapshot(out / "model-output") == whole
    assert validate(out).ok


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_worker_can_be_closed_the_moment_that_it_gets_a_call():
    for _ in range(5):
        worker = Process()
        assert worker._submit(abs, -1).result(60) == 1
        worker._submit(abs, -1)
        worker.close()


def test_a_round_is_run_again_if_code_that_the_model_imports_has_changed(
    table, tmp_path, monkeypatch, caplog
):
    (tmp_path / "own_model.py").write_text(
        "import numpy as np\nfrom epiblend import Fit, Model\n"
        "class Own(Model):\n    name = 'own'\n    def fit(self, history):\n"
        "        import own_helper, yaml\n"
        "        return Fit(paths=np.full((1, history.ahead), own_helper.LEVEL))\n"
    )
    (tmp_path / "own_helper.py").write_text("from own_constants import LEVEL\n")
    (tmp_path / "own_constants.py").write_text("LEVEL = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    caplog.set_level("INFO")

    def reused(**more):
        caplog.clear()
        options = QUICK | {"models": import_module("own_model").Own} | more
        result = backtest(
            table, start="2024-11-30", end="2024-11-30", out=tmp_path / "out", **options
        )
        assert result.runs[0]["versions"]["pyyaml"] == metadata.version("pyyaml")
        return "Reused" in caplog.text

    assert [reused(), reused(), reused(force=True)] == [False, True, False]
    (tmp_path / "own_constants.py").write_text("LEVEL = 2\n")
    assert [reused(), reused()] == [False, True]
    real = code._about
    monkeypatch.setattr(code, "_about", lambda name: ("0", []) if name == "scipy" else real(name))
    assert not reused()


def test_a_script_that_a_model_runs_is_part_of_its_code(tmp_path):
    script, helper = tmp_path / "model.R", tmp_path / "helper.R"

    class Scripted(CommandModel):
        name = "scripted"
        command = ("Rscript", script, "-" * 5000)

    digests = []
    for edited in (script, helper, tmp_path / "notes.txt"):
        for text in ("1", "2"):
            edited.write_text(text)
            digests.append(code.CodeFingerprint([Scripted()]).digest)
    assert [digests.index(digest) for digest in digests] == [0, 1, 2, 3, 3, 3]


def test_a_ctrl_c_that_a_library_swallows_still_ends_the_run(table, tmp_path, monkeypatch):
    fit = Trend.fit

    def swallowing(self, history):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return fit(self, history)

    monkeypatch.setattr(Trend, "fit", swallowing)
    ran = epiblend("forecast", table, "--model", "trend", "--jobs", 0, "--out", tmp_path / "out")
    assert ran.status != 0
    assert "Traceback" not in ran.err
    assert not (tmp_path / "out").exists()
