"""The functions that a rule's formula is written with, for one seller or for an array of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from marketsim._types import Floats


@dataclass(frozen=True, slots=True)
class Functions:
    """Python's own in `ON_FLOATS`. In `ON_ARRAYS` they take arrays, whatever the types here say."""

    exp: Callable[[float], float]
    expm1: Callable[[float], float]
    copysign: Callable[[float, float], float]
    min: Callable[[float, float], float]
    max: Callable[[float, float], float]


def _on_each(function: Callable[[float], float]) -> Any:
    """NumPy's own exp can differ from Python's in the last digit, and a run must not."""

    def on_each(values: Floats) -> Floats:
        found = np.fromiter(map(function, values.ravel().tolist()), np.float64, values.size)
        return found.reshape(values.shape)

    return on_each


ON_FLOATS = Functions(math.exp, math.expm1, math.copysign, min, max)
ON_ARRAYS = Functions(_on_each(math.exp), _on_each(math.expm1), np.copysign, np.minimum, np.maximum)
