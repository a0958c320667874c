"""Versions from commits."""

import os
import subprocess

import pytest

from epiblend import InputError
from support.copies import FIRST, SECOND, assert_two_versions, read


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
