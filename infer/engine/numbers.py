"""Weights as the kernels of each semiring take them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from scfgc.native.contract import Semiring

Arrays = tuple[NDArray[Any], ...]


def in_semiring(values: Arrays, semiring: Semiring, sharpness: float) -> tuple[Arrays, Arrays]:
    """The values for the kernels, and as float64 logarithms times `sharpness`."""
    with np.errstate(divide="ignore"):
        logs = tuple(np.log(array) * sharpness for array in values)
    if semiring == Semiring.BEST:
        return tuple(array.astype(np.float32) for array in logs), logs
    if semiring == Semiring.BOUND:
        return tuple(map(_rounded_up, values)), logs
    return logs if semiring == Semiring.LOG else values, logs


def _rounded_up(values: NDArray[np.float64]) -> NDArray[np.float32]:
    with np.errstate(over="ignore", under="ignore"):
        near = values.astype(np.float32)
        return np.where(near < values, np.nextafter(near, np.float32(np.inf)), near)
