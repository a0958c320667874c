import json

from support.cli import fake_install, in_subprocess
from support.plugins import forecast, install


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


def test_a_misspelt_hook(tmp_path):
    site = install(tmp_path, hook="epiblend_model")
    in_subprocess("plugins", path=site).refused("epiblend-faulty", "Did you mean 'epiblend_models'")


def test_a_plugin_adds_a_command_and_a_bad_one_harms_no_other(tmp_path):
    code = "from epiblend import hookimpl\ndef {}: print('hi')\n"
    code += "@hookimpl\ndef epiblend_commands(): return [{}]"
    fake_install(tmp_path, "good", code.format("say_hi()", "say_hi"))
    fake_install(tmp_path, "bad", code.format("odd(given: dict)", "odd"))
    assert in_subprocess("say-hi", path=tmp_path).ok().out == "hi\n"


def test_a_model_with_an_impossible_declaration_fails_to_load(tmp_path):
    install(tmp_path, name='faulty"; steps = ("year",); note = "')
    assert "steps = ('year',)" in forecast(tmp_path, models=["baseline"]).ok().err
