"""Finding plugins, scaffolding them, and surviving bad ones."""

import json
import re
import subprocess
import sys

import pytest

from epiblend import InputError, Registry, list_plugins, new_plugin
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
