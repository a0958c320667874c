"""All that is released together has one version, so that a plugin can ask for what it needs."""

import tomllib
from importlib.metadata import version

import pytest
import yaml

from epiblend import new_plugin
from support import ROOT


def project(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]


RELEASE = project(ROOT)["version"]
PLUGINS = sorted(path.parent for path in ROOT.glob("plugins/*/pyproject.toml"))


@pytest.mark.parametrize("folder", PLUGINS, ids=lambda folder: folder.name)
def test_a_plugin_has_the_version_of_the_core_and_asks_for_it(folder):
    assert project(folder)["version"] == RELEASE
    assert f"epiblend>={RELEASE.rpartition('.')[0]}" in project(folder)["dependencies"]


def test_the_citation_has_that_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == RELEASE


@pytest.mark.parametrize("language", ["python", "r"])
def test_a_scaffold_asks_for_the_release_that_wrote_it(tmp_path, language):
    folder = new_plugin("mine", parent=tmp_path, language=language)
    assert project(folder)["dependencies"] == [f"epiblend>={version('epiblend')}"]
