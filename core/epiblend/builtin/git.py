"""The commits of a file as the versions of one source."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from datetime import date
from pathlib import Path

from epiblend import InputError
from epiblend.builtin.snapshots import Snapshots
from epiblend.engine.planning.archive import Archive, Copy
from epiblend.errors import log
from epiblend.tables import fetch


class Git(Archive):
    """Each commit's copy of a file in a local clone: git:FILE, or git:SOURCE:FILE."""

    name = "git"

    def copies(self, path: str) -> Iterator[Copy]:
        if "://" in path or not (file := fetch(path).resolve()).is_file():
            raise InputError(
                "git: needs a file in a clone on this machine. Clone it, and name one."
            )
        commits = _last_of_each_day(file)
        if not commits:
            raise InputError(f"{path} has never been committed. Commit it, or leave out git:.")
        if _git(file.parent, "rev-parse", "--is-shallow-repository").strip() == b"true":
            log.warning(
                f"{path} is in a shallow clone. For all versions, run git fetch --unshallow."
            )
        newest = max(commits)
        with tempfile.TemporaryDirectory() as folder:
            # Some readers go by the name of a file.
            copy = Path(folder, file.name)
            for day, (commit, name) in commits.items():
                content = _git(file.parent, "cat-file", "blob", f"{commit}:{name}")
                copy.write_bytes(content)
                yield Copy(day, str(copy), f"{path} at {commit[:8]}", may_skip=day != newest)
        if content.splitlines() != file.read_bytes().splitlines():
            log.warning(f"{path} has changes that are not committed, and these are not read.")

    def write_example(self, folder: Path) -> str:
        Snapshots().write_example(folder)
        _git(folder, "init", "--quiet")
        file = folder / "admissions.csv"
        for snapshot in sorted(folder.glob("2*.csv")):
            snapshot.replace(file)
            _git(folder, "add", "--force", file.name)
            settings = ("user.name=example", "user.email=", "commit.gpgsign=false")
            _git(
                folder,
                *(part for setting in settings for part in ("-c", setting)),
                *("commit", "--quiet", "--no-verify", "--message", "Update"),
                GIT_COMMITTER_DATE=f"{snapshot.stem}T12:00:00Z",
            )
        return str(file)


def _last_of_each_day(file: Path) -> dict[date, tuple[str, str]]:
    """The commit and the file's path in it, by the day on which the current branch got it."""
    listed = _git(
        file.parent,
        *("--literal-pathspecs", "log", "--first-parent", "-m", "--follow", "--no-show-signature"),
        *("--diff-filter=ACMRT", "--name-status", "-z", "--format=%H %cI", "--", file.name),
    )
    fields = (os.fsdecode(field).strip("\n") for field in listed.split(b"\0") if field.strip())
    history = []
    for about in fields:
        change, name = next(fields)[0], next(fields)
        history.append((about, next(fields) if change in "CR" else name))
        if change == "C":  # --follow goes on to any file that this one resembled when it was new.
            break
    commits, day = {}, date.min
    for about, name in reversed(history):
        commit, time = about.split()
        # A clock that was wrong must not date a copy before the one that it was made from.
        day = max(day, date.fromisoformat(time[:10]))
        commits[day] = commit, name
    return commits


def _git(folder: Path, *arguments: str, **variables: str) -> bytes:
    # Inside a git hook, these would point at another repository than the file's.
    elsewhere = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")
    environment = {name: value for name, value in os.environ.items() if name not in elsewhere}
    try:
        done = subprocess.run(
            ["git", *arguments], cwd=folder, env=environment | variables, capture_output=True
        )
    except FileNotFoundError:
        raise InputError("git: needs the program git. Install it, or use snapshots:.") from None
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().partition("\n")[0]
        raise InputError(f"git cannot read the history in {folder} ({reason}). Check the clone.")
    return done.stdout
