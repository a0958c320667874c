"""The elbow method, which the paper applies by eye."""

import numpy as np
from numpy.typing import ArrayLike


def elbow(losses: ArrayLike) -> int:
    """The position at which a falling curve lies farthest below the line between its ends."""
    curve = np.asarray(losses, float)
    below = np.linspace(curve[0], curve[-1], len(curve)) - curve
    # Without a bend, the last step is as much worth taking as the first.
    return int(below.argmax()) if below.max() > 1e-9 * np.abs(curve).max() else len(curve) - 1
