"""Finding plugins, scaffolding them, and surviving bad ones."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

from epiblend import Decline, Fit, InputError, Model, Registry, list_plugins, new_plugin
from epiblend.testing import check
from support import ROOT
from support.cli import epiblend, fake_install, in_subprocess
from support.hubs import read_submission, weekly_table

MODEL = """
import os, time
import numpy as np
from epiblend import Fit, Model, hookimpl

class Faulty(Model):
    name = "{name}"

    def fit(self, history):
        quantiles = np.tile(history.levels, (history.ahead, 1))
        if history.location == "place-3":
            {fault}
        return Fit(quantiles=quantiles)

@hookimpl
def {hook}():
    return [Faulty]
"""


def install(folder, package="faulty", fault="pass", name="faulty", hook="epiblend_models"):
    return fake_install(folder / "site", package, MODEL.format(name=name, fault=fault, hook=hook))


def forecast(folder, *options, models=("faulty", "baseline")):
    weekly_table([f"place-{number}" for number in range(1, 10)]).to_csv(
        folder / "t.csv", index=False
    )
    chosen = [part for name in models for part in ("--model", name)]
    arguments = "forecast", "t.csv", *chosen, "--jobs", 1, "--no-report", *options
    return in_subprocess(*arguments, path=folder / "site", cwd=folder)


def locations(folder, name):
    [file] = folder.glob(f"out/model-output/epiblend-{name}/*.csv")
    return set(read_submission(file).location)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("raise KeyError('oops')", "raised KeyError: 'oops'"),
        ("raise SystemExit(3)", "raised SystemExit"),
        ("quantiles[0, 0] = np.nan", "NaN"),
        ("quantiles = quantiles[:, ::-1]", "crossing"),
        ("time.sleep(600)", "timed out after 2 s"),
        ("os._exit(1)", "killed its worker"),
    ],
)
def test_a_failing_model_is_left_out_only_where_it_fails(tmp_path, fault, reason):
    install(tmp_path, fault=fault)
    ran = forecast(tmp_path, "--timeout", 2 if "sleep" in fault else 60).ok()
    assert reason in ran.err
    assert "Traceback" not in ran.err
    assert locations(tmp_path, "ensemble") - locations(tmp_path, "faulty") == {"place-3"}
    [entry] = json.loads((tmp_path / "out/run.json").read_text())["runs"][0]["left_out"]
    assert (entry["model_id"], entry["locations"], entry["failed"]) == (
        "epiblend-faulty",
        ["place-3"],
        True,
    )
    assert reason in entry["reason"]


def test_strict_makes_a_failure_fatal(tmp_path):
    install(tmp_path, fault="1 / 0")
    forecast(tmp_path, "--strict").refused("epiblend-faulty", "ZeroDivisionError")
    assert not (tmp_path / "out").exists()


def test_min_members_drops_the_thin_tasks_and_refuses_when_all_are(tmp_path):
    install(tmp_path, fault="print('chatter'); 1 / 0")
    ran = forecast(tmp_path, "--min-members", 2).ok()
    assert "chatter" not in ran.out
    assert locations(tmp_path, "baseline") - locations(tmp_path, "ensemble") == {"place-3"}
    forecast(tmp_path, "--min-members", 3).refused("fewer than 3 members")


def test_a_plugin_that_fails_on_import_is_named_and_the_rest_go_on(tmp_path):
    site = fake_install(tmp_path / "site", "broken", "import not_there")
    assert "epiblend-broken" in forecast(tmp_path, models=["baseline"]).ok().err
    assert "not_there" in (tmp_path / "out/run.json").read_text()
    forecast(tmp_path, "--strict", models=["baseline"]).refused("epiblend-broken")
    listed = json.loads(in_subprocess("plugins", "--json", path=site).ok().out)
    assert (listed[-1]["kind"], listed[-1]["package"], listed[-1]["version"]) == (
        "failed",
        "epiblend-broken",
        "1.2",
    )


def test_one_name_in_two_packages(tmp_path):
    install(tmp_path, package="one")
    site = install(tmp_path, package="two")
    forecast(tmp_path).refused("epiblend-one and epiblend-two", "'faulty'")
    in_subprocess("plugins", path=site).refused("epiblend-one and epiblend-two")


def test_a_misspelt_hook(tmp_path):
    site = install(tmp_path, hook="epiblend_model")
    in_subprocess("plugins", path=site).refused("epiblend-faulty", "Did you mean 'epiblend_models'")


def test_a_plugin_adds_a_command_and_a_bad_one_harms_no_other(tmp_path):
    code = "from epiblend import hookimpl\ndef {}: print('hi')\n"
    code += "@hookimpl\ndef epiblend_commands(): return [{}]"
    fake_install(tmp_path, "good", code.format("say_hi()", "say_hi"))
    fake_install(tmp_path, "bad", code.format("odd(given: dict)", "odd"))
    assert in_subprocess("say-hi", path=tmp_path).ok().out == "hi\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trend.dampng": 1}, "Did you mean 'damping'"),
        ({"trend.damping": 2}, "trend.damping cannot be 2"),
        ({"trennd.damping": 1}, "Did you mean 'trend'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        Registry(options=options)


def test_the_listing_shows_needs_and_options():
    trend = list_plugins().set_index("name").loc["trend"]
    assert (trend.kind, trend.package, trend.needs["min_history"]) == ("model", "epiblend", 2)
    assert "damping" in trend.options
    assert "model trend (epiblend " in epiblend("plugins").ok().out


@pytest.mark.parametrize(
    ("command", "also_unwanted"), [("plugins", []), ("--help", ["numpy", "pydantic"])]
)
def test_listing_imports_no_heavy_library(command, also_unwanted):
    trace = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "epiblend", command],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in trace.stderr.splitlines()}
    heavy = [
        "pandas",
        "pyarrow",
        "scipy",
        "sklearn",
        "statsmodels",
        "lightgbm",
        "numba",
        "plotly",
        "joblib",
    ]
    assert "typer" in imported
    assert not imported & {*heavy, *also_unwanted}


@pytest.mark.parametrize("kind", ["model", "source", "interval", "scorer", "combiner"])
def test_a_scaffold_keeps_its_contract(tmp_path, kind):
    folder = new_plugin("my-own", kind, tmp_path)
    code = (folder / "src/epiblend_my_own/__init__.py").read_text()
    site = fake_install(tmp_path / "site", "my_own", code)
    assert (
        "my-own keeps its contract"
        in in_subprocess("check", "my-own", path=site, cwd=tmp_path).ok().out
    )


@pytest.mark.parametrize(
    ("name", "message"), [("../up", "will not do"), ("trend", "taken"), ("there", "exists")]
)
def test_a_scaffold_refuses_bad_names(tmp_path, name, message):
    (tmp_path / "epiblend-there").mkdir()
    with pytest.raises(InputError, match=message):
        new_plugin(name, parent=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["epiblend-there"]


def test_the_tutorial(tmp_path):
    """Its first attempt fails the check as the page says, and its mended model passes."""
    page = (ROOT / "docs/plugins.md").read_text()
    first, mended, notebook = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[:3]
    failed = in_subprocess(
        "check", "average", path=fake_install(tmp_path / "first", "average", first), cwd=tmp_path
    )
    assert failed.status == 1
    assert "FAILED  finite" in failed.out
    assert "Smallest example: Epidemic(" in failed.out
    code = first[: first.index("    def fit")] + mended + first[first.index("\n\n@hookimpl") :]
    in_subprocess(
        "check", "average", path=fake_install(tmp_path / "mended", "average", code), cwd=tmp_path
    ).ok()
    names = {"__name__": "notebook"}
    exec(code + notebook, names)
    assert "epiblend-average" in set(names["result"].forecasts.model_id)


def test_a_model_with_an_impossible_declaration_fails_to_load(tmp_path):
    install(tmp_path, name='faulty"; steps = ("year",); note = "')
    assert "steps = ('year',)" in forecast(tmp_path, models=["baseline"]).ok().err


def test_a_bare_attribute_is_a_constant_and_an_annotated_one_an_option():
    class Slow(type(Registry().get("model", "trend"))):
        floor = 3
        window: int = 4

    slow = Slow().with_options(window="5")
    assert (slow.floor, slow.window) == (3, 5)
    with pytest.raises(InputError, match="no option 'floor'"):
        slow.with_options(floor=1)


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("import time; time.sleep(99)", "its import took over 4 s"),
        ("import os; os._exit(0)", "ended with status 0"),
        ("import os\ndef epiblend_models(): os.kill(os.getpid(), 9)", "SIGKILL"),
    ],
)
def test_a_plugin_that_hangs_or_ends_the_process_on_import(tmp_path, monkeypatch, code, reason):
    monkeypatch.setenv("EPIBLEND_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("EPIBLEND_IMPORT_SECONDS", "4")
    count = f"open({str(tmp_path / 'imports')!r}, 'a').write('.')\n"
    site = fake_install(tmp_path / "site", "bad", count + code)
    install(tmp_path)
    ran = in_subprocess("plugins", path=site).ok()
    assert "model faulty" in ran.out
    assert re.search(f"epiblend-bad failed to load: .*{reason}", ran.err)
    in_subprocess("--help", path=site).ok()
    assert (tmp_path / "imports").read_text() == "."


def test_a_plugin_is_tried_again_only_after_a_change_or_a_failed_import(tmp_path, monkeypatch):
    monkeypatch.setenv("EPIBLEND_CACHE", str(tmp_path / "cache"))
    log, switch = tmp_path / "imports", tmp_path / "switch"
    code = f"import os\nwith open({str(log)!r}, 'a') as log: log.write('.')\n"
    code += f"if os.path.exists({str(switch)!r}): os._exit(7)\n"
    site = fake_install(tmp_path / "site", "moody", code)

    def status_and_imports():
        log.write_text("")
        return in_subprocess("--version", path=site).status, len(log.read_text())

    assert [status_and_imports() for _ in range(2)] == [(0, 2), (0, 1)]
    switch.touch()
    assert [status_and_imports() for _ in range(3)] == [(7, 1), (0, 1), (0, 0)]
    (site / "epiblend_moody.py").write_text(code.replace("os._exit(7)", "pass"))
    assert status_and_imports() == (0, 2)


def test_the_checks_supply_a_covariate_that_an_option_names():
    class Follower(Model):
        name = "follower"
        covariate: str | None = "visits"

        def fit(self, history):
            if self.covariate is None:
                raise Decline("needs a covariate")
            last = history.filled(self.covariate)[-1]
            return Fit(point=history.clip(np.full(history.ahead, last)))

    def failed(*arguments, **keywords):
        return [r.name for r in check(*arguments, examples=2, **keywords) if r.status != "passed"]

    assert failed(Follower) == []
    assert failed(Follower(covariate=None)) == ["forecasts_an_ordinary_epidemic"]
    assert failed(Follower(covariate=None), options={"follower.covariate": "rain"}) == []
    epiblend("check", "trend", "--set", "trend.damping=2").refused("trend.damping cannot be")
