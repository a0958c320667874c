"""Whatever is public says what it is, and its examples run."""

import doctest
import inspect
import re
from importlib import import_module
from pkgutil import resolve_name

import pytest

PUBLIC = ["epiblend_ensemble", "epiblend"]
PUBLIC += [f"epiblend.{name}" for name in ("cli", "engine", "hub", "tables", "testing")]
MOST_CALLED = [
    *(f"epiblend_ensemble:{name}" for name in ("forecast", "nowcast", "backtest", "ensemble")),
    *(f"epiblend_ensemble:{name}" for name in ("score", "importance", "report")),
    *("epiblend.hub:validate", "epiblend.hub:template", "epiblend.engine:inspect"),
    *("epiblend:new_plugin", "epiblend:Signal.from_rows"),
    *("epiblend.tables:read_table", "epiblend.testing:check"),
]


@pytest.mark.parametrize("module", PUBLIC)
def test_public_classes_and_functions_have_a_docstring(module):
    for name in import_module(module).__all__:
        public = getattr(import_module(module), name)
        if inspect.isclass(public) or inspect.isfunction(public):
            assert not (public.__doc__ or f"{name}(").startswith(f"{name}("), name


def with_examples():
    for module in map(import_module, PUBLIC):
        for name in module.__all__:
            public = getattr(module, name)
            if inspect.isclass(public) or inspect.isfunction(public):
                home = import_module(public.__module__)
                found = doctest.DocTestFinder().find(public, name, home)
                yield from (pytest.param(test, id=test.name) for test in found if test.examples)


@pytest.mark.parametrize("test", list(with_examples()))
def test_an_example_gives_what_it_shows(test, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failures = []
    doctest.DocTestRunner(verbose=False).run(test, out=failures.append)
    assert not failures, "".join(failures)


@pytest.mark.parametrize("name", MOST_CALLED)
def test_what_users_call_most_has_every_parameter_a_result_and_an_example(name):
    function = resolve_name(name)
    parameters, returns = function.__doc__.split("Parameters\n")[1].split("Returns\n")
    assert set(inspect.signature(function).parameters) <= set(re.findall(r"\w+", parameters))
    assert ">>> " in returns
