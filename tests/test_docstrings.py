"""Whatever is public says what it is."""

import inspect
from importlib import import_module

import pytest

PUBLIC = ["epiblend_ensemble", "epiblend"]
PUBLIC += [f"epiblend.{name}" for name in ("cli", "engine", "hub", "tables", "testing")]


@pytest.mark.parametrize("module", PUBLIC)
def test_public_classes_and_functions_have_a_docstring(module):
    for name in import_module(module).__all__:
        public = getattr(import_module(module), name)
        if inspect.isclass(public) or inspect.isfunction(public):
            assert not (public.__doc__ or f"{name}(").startswith(f"{name}("), name
