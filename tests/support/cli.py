"""Runs the command line, in this process or in one of its own."""

import io
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from epiblend.cli import main

COMMAND = [sys.executable, "-m", "epiblend"]


@dataclass
class Ran:
    status: int
    out: str
    err: str

    def ok(self):
        assert self.status == 0, self.err + self.out
        return self

    def refused(self, *phrases):
        """Exit status 1, with one foreseen message that has all the phrases."""
        assert self.status == 1, self.err + self.out
        assert "Traceback" not in self.err
        assert "EPIBLEND_DEBUG" not in self.err
        [message] = [line for line in self.err.splitlines() if line.startswith("Error: ")]
        for phrase in phrases:
            assert phrase in message
        return self


def epiblend(*arguments):
    out, err, status = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code or 0
    return Ran(status, out.getvalue(), err.getvalue())


def in_subprocess(*arguments, path=None, cwd=None):
    """`path` is a folder of further packages."""
    env = os.environ | ({"PYTHONPATH": str(path)} if path else {})
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=env,
        cwd=cwd,
        timeout=300,
    )
    return Ran(done.returncode, done.stdout, done.stderr)


def snapshot(folder, pattern="*"):
    """Every file's bytes, by its path below the folder."""
    paths = (path for path in sorted(folder.rglob(pattern)) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def fake_install(folder, name, code):
    """Make `folder` hold the distribution epiblend-NAME, whose entry point is this code."""
    about = folder / f"epiblend_{name}-1.2.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text(f"Metadata-Version: 2.1\nName: epiblend-{name}\nVersion: 1.2\n")
    (about / "entry_points.txt").write_text(f"[epiblend]\n{name} = epiblend_{name}\n")
    (folder / f"epiblend_{name}.py").write_text(code)
    return folder
