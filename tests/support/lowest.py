"""Prints pip constraints that hold each dependency of these projects at its lower bound."""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version


def bounds(paths):
    for path in paths:
        project = tomllib.loads(Path(path).read_text("utf-8"))["project"]
        for listed in (project["dependencies"], *project.get("optional-dependencies", {}).values()):
            for requirement in map(Requirement, listed):
                for own in requirement.specifier:
                    if own.operator == ">=" and requirement.name != "epiblend":
                        yield requirement.name, Version(own.version)


if __name__ == "__main__":
    for name, version in dict(sorted(bounds(sys.argv[1:]))).items():
        print(f"{name}=={version}")
