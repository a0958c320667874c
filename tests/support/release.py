"""Fresh checkouts, for benchmarks against the first release."""

import subprocess

from support import ROOT

FIRST_RELEASE = "8ad2476"


def checkout(commit, folder):
    folder.mkdir()
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder
