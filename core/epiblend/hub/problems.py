"""One kind of fault in one file."""

from dataclasses import dataclass

_ROWS_SHOWN = 6


@dataclass(frozen=True)
class Problem:
    file: str
    check: str
    cause: str
    remedy: str
    rows: tuple[int, ...] = ()
    """As a text editor counts them in a CSV file; from 1 in other formats."""

    @property
    def where(self) -> str:
        if not self.rows:
            return ""
        shown = ", ".join(map(str, self.rows[:_ROWS_SHOWN]))
        more = len(self.rows) - _ROWS_SHOWN
        plural = "s" * (len(self.rows) > 1)
        return f"row{plural} {shown}" + (f" and {more:,} more" if more > 0 else "")

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.file, self.where) if part)
        return f"{place}: {self.cause}. {self.remedy}"


class Unreadable(Exception):
    """A file whose rows cannot even be told apart."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(str(problem))
        self.problem = problem
