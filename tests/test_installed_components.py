"""Every installed component keeps its contract."""

import pytest

from epiblend import Registry
from epiblend.testing import check
from support import ROOT

REGISTRY = Registry()


def test_every_plugin_in_the_repository_is_installed_and_loads():
    assert not REGISTRY.failures
    expected = {f"epiblend-{path.parent.name}" for path in ROOT.glob("plugins/*/pyproject.toml")}
    assert expected <= {entry.package.name for entry in REGISTRY.entries}


@pytest.mark.parametrize("entry", REGISTRY.entries, ids=lambda e: f"{e.kind}-{e.component.name}")
def test_contract(entry):
    failures = [str(result) for result in check(entry.component) if result.status == "failed"]
    assert not failures, "\n".join(failures)
