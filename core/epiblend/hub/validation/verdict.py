"""What a validation found, for people and for CI."""

import json
from dataclasses import asdict, dataclass, field, fields
from itertools import groupby
from typing import TYPE_CHECKING

from epiblend.errors import Problem

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@dataclass
class Validation:
    """The files that were checked, with their problems. Warnings do not fail a file."""

    files: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    not_run: list[str] = field(default_factory=list)
    """The hub's own R checks, which epiblend cannot run."""

    @property
    def ok(self) -> bool:
        return not self.problems

    def to_frame(self) -> "pd.DataFrame":
        """One row per problem: file, check, cause, remedy and rows."""
        import pandas as pd

        columns = [each.name for each in fields(Problem)]
        return pd.DataFrame([asdict(problem) for problem in self.problems], columns=columns)

    def to_json(self) -> str:
        return json.dumps({"version": FORMAT_VERSION, "ok": self.ok, **asdict(self)})

    def __str__(self) -> str:
        found = [(p, "") for p in self.problems] + [(p, "warning: ") for p in self.warnings]
        lines = []
        for file, own in groupby(sorted(found, key=lambda f: f[0].file), lambda f: f[0].file):
            lines.append(file)
            for problem, grade in own:
                place = f"{problem.where}: " if problem.rows else ""
                lines.append(f"  {grade}[{problem.check}] {place}{problem.cause}.")
                lines.append(f"      {problem.remedy}")
        if self.not_run:
            lines.append(f"Not run, being the hub's own R code: {', '.join(self.not_run)}.")
        faulty = len({problem.file for problem in self.problems})
        verdict = f"{_count(len(self.problems), 'problem')} in {faulty}" if faulty else "all valid"
        return "\n".join([*lines, f"Checked {_count(len(self.files), 'file')}: {verdict}."])


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
