"""One region's borders, and what it is called."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from epiblend.contracts.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Shape:
    name: str
    labels: Mapping[str, str]
    """Its id and its properties, any of which may be a location's code or name."""
    rings: Sequence[FloatArray]
    """Each [point, 2]. Outer borders and holes alike, wound either way."""
