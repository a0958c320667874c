"""Runs a page's commands in an empty folder."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path

from support import ROOT

BLOCK = re.compile(
    r"^(?:<!-- (?P<note>[^\n]*) -->\n)?```(?P<language>\w+)\n(?P<code>.*?)^```\n"
    r"(?:\n```text\n(?P<shown>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)
PICTURE = re.compile(
    r"<!-- picture of (?P<page>\S+): (?P<selector>.+) -->\n!\[.*\]\((?P<file>.+)\)"
)
PROGRESS = re.compile(r"^(Round \S+ is done.\n)(?:.*\n)+(Round \S+ is done.\n)", re.MULTILINE)


@dataclass
class Step:
    commands: str
    shown: str
    printed: str
    span: tuple[int, int]
    """Where `shown` stands in the page."""


class Reader:
    def __init__(self, folder):
        self.folder, self.site = folder, folder / "site"
        self.paths = [self.site]
        (folder / "docs").mkdir()
        shutil.copy(ROOT / "docs/examples.py", folder / "docs")

    def follow(self, text):
        """The steps whose output the page shows."""
        steps = []
        for block in BLOCK.finditer(text):
            note, code = block["note"] or "", block["code"]
            if note.startswith("save as "):
                (self.folder / note.removeprefix("save as ")).write_text(code, "utf-8")
            elif block["language"] == "sh" and note != "not run":
                commands = code.replace("\\\n", "").splitlines()
                printed = "".join(self.run(line, int(note == "fails")) for line in commands)
                if block["shown"] is not None:
                    steps.append(Step(code, block["shown"], printed, block.span("shown")))
        return steps

    def run(self, command, status):
        if command.startswith("cd "):
            self.folder /= command.split()[1]
            return ""
        if command.startswith("pip install -e "):
            self.install(self.folder / command.split()[3])
            return ""
        env = os.environ | {
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "PYTHONPATH": os.pathsep.join(map(str, self.paths)),
            "PYTHONUNBUFFERED": "1",  # results and warnings in the order that a terminal shows
        }
        done = subprocess.run(
            command,
            shell=True,
            cwd=self.folder,
            env=env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=600,
        )
        assert done.returncode == status, f"{command}\n{done.stdout}"
        printed = "".join(f"{line.rstrip()}\n" for line in done.stdout.splitlines())
        return PROGRESS.sub(r"\1...\n\2", printed)

    def install(self, package):
        """For this reader alone: pip would put the package into the environment of all tests."""
        project = tomllib.loads((package / "pyproject.toml").read_text("utf-8"))["project"]
        name, version = project["name"], project["version"]
        [(key, module)] = project["entry-points"]["epiblend"].items()
        about = self.site / f"{module}-{version}.dist-info"
        about.mkdir(parents=True)
        (about / "METADATA").write_text(
            f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        )
        (about / "entry_points.txt").write_text(f"[epiblend]\n{key} = {module}\n")
        self.paths.append(package / "src")
