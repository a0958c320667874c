"""Versions from commits."""

import os
import subprocess
from datetime import date

import numpy as np
import pytest

from epiblend import InputError, Registry
from epiblend.engine.planning.sources import open_source

FIRST = "date,location,cases\n2024-01-06,a,1\n2024-01-13,a,2\n"
SECOND = "date,location,cases\n2024-01-13,A,5\n2024-01-20,A,3\n2024-01-20,b,9\n"


def read(source, **options):
    return open_source(source, Registry(kinds=["source"]), options=options).observations


def assert_two_versions(signal):
    assert signal.versions.tolist() == [date(2024, 1, 17), date(2024, 1, 24)]
    assert signal.as_of(date(2024, 1, 23)).values.tolist() == [[1, 2]]
    assert signal.locations == ("a", "b")
    np.testing.assert_equal(signal.values, [[1, 5, 3], [np.nan, np.nan, 9]])


def test_each_days_last_commit_is_a_version_also_under_an_earlier_name(tmp_path, caplog):
    def git(*arguments, time="2024-01-01T00:00:00Z"):
        command = ["git", "-c", "user.name=a", "-c", "user.email=a@example.org", *arguments]
        subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"GIT_COMMITTER_DATE": time}, check=True
        )

    def commit(name, text, time):
        (tmp_path / "data" / name).write_text(text)
        git("add", "-A")
        git("commit", "-qm", "Update", time=time)

    (tmp_path / "data").mkdir()
    git("init", "-q")
    commit("old.csv", "not a table", "2024-01-10T10:00:00Z")
    commit("old.csv", FIRST.replace(",2\n", ",7\n"), "2024-01-17T10:00:00Z")
    commit("old.csv", FIRST, "2024-01-17T23:00:00-05:00")
    git("mv", "data/old.csv", "data/new é.csv")
    commit("new é.csv", FIRST, "2024-01-24T09:00:00Z")
    commit("new é.csv", SECOND, "2024-01-24T10:00:00Z")
    (tmp_path / "data/new é.csv").write_text(FIRST)
    assert_two_versions(read(f"git:{tmp_path}/data/new é.csv")["cases"])
    assert "The version of 2024-01-10 is left out" in caplog.text
    assert "not committed" in caplog.text
    (tmp_path / "other.csv").write_text(FIRST)
    with pytest.raises(InputError, match="never been committed"):
        read(f"git:{tmp_path}/other.csv")
