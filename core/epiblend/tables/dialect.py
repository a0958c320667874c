"""What a user can say about a file whose content leaves something open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from epiblend.tables.questions import OpenQuestion, advice

DecimalMark: TypeAlias = Literal["point", "comma"]
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
WeekSystem: TypeAlias = Literal["mmwr", "iso"]


@dataclass(frozen=True)
class Dialect:
    """None leaves the matter to the content."""

    encoding: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    weeks: WeekSystem | None = None
    owner: str | None = None
    """The component whose options these are, if the user can set them."""

    def remedy(self, option: str, values: Sequence[str], otherwise: str) -> str:
        """A sentence that tells the user how to settle the matter, the likeliest value first."""
        if self.owner is None:
            return f"{otherwise[0].upper()}{otherwise[1:]}."
        return advice(f"{self.owner}.{option}", values, otherwise)

    def ask(self, problem: str, option: str, values: Sequence[str], otherwise: str) -> OpenQuestion:
        answers = [[(f"{self.owner}.{option}", value)] for value in values if self.owner]
        return OpenQuestion(f"{problem} {self.remedy(option, values, otherwise)}", answers)
