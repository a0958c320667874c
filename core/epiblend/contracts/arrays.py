"""Array types, and the read-only records that hold them."""

from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

FloatArray: TypeAlias = NDArray[np.float64]
"""Numbers, with NaN for what is missing."""
IntArray: TypeAlias = NDArray[np.integer[Any]]
BoolArray: TypeAlias = NDArray[np.bool_]
DateArray: TypeAlias = NDArray[np.datetime64]
"""Days."""

DAY = "datetime64[D]"


def read_only(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An array that nobody can change: a locked copy, unless it is locked already."""
    # One memory layout everywhere, since the order of a sum decides its last bit.
    array = np.asarray(values, dtype=dtype, order="C")
    if array.flags.writeable:
        array = array.copy()
        array.flags.writeable = False
    return array


class Record:
    """Base of frozen dataclasses that lock their arrays, also after a trip to a worker."""

    def _set(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return _rebuild, (type(self), state)


def _rebuild(cls: type, state: dict[str, object]) -> object:
    return cls(**state)
