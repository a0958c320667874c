"""What keeps the source easy to find one's way in. import-linter holds the order of imports."""

import ast
import inspect
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = [ROOT / "core/epiblend", ROOT / "ensemble/epiblend_ensemble"]
PLUGINS = list(ROOT.glob("plugins/*/src/epiblend_*"))
PUBLIC = ["epiblend_ensemble", "epiblend"]
PUBLIC += [f"epiblend.{name}" for name in ("cli", "engine", "hub", "tables", "testing")]


def test_no_package_has_more_than_14_entries():
    for start in (start for source in SOURCES + PLUGINS for start in source.rglob("__init__.py")):
        entries = [path.name for path in start.parent.iterdir() if path.name != "__pycache__"]
        assert len(entries) <= 14, start.parent


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_bytes()) for source in SOURCES for path in source.rglob("*.py"))
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]


@pytest.mark.parametrize("module", PUBLIC)
def test_public_classes_and_functions_have_a_docstring(module):
    for name in import_module(module).__all__:
        public = getattr(import_module(module), name)
        if inspect.isclass(public) or inspect.isfunction(public):
            assert not (public.__doc__ or f"{name}(").startswith(f"{name}("), name
