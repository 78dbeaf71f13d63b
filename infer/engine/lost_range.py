"""The one policy for sums that leave the range of a float.

Sums are taken over scaled probabilities, and kernels report the CPU's flags.

1. With no flag, the sums are right.
2. After an underflow the chart is filled again, rounding upwards. If those upper bounds agree
   with the sums, what was lost did not matter.
3. Otherwise a whole sequence gets a new scale from its chart's growth, a few times.
4. The last resort is logarithms, which are many times slower.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from scfgc.native.contract import Semiring, Status

Sums = TypeVar("Sums")

_AGREEMENT = 1e-9  # nats
_IN_RANGE = 650
_WORTH_RESCALING = 50
_LARGEST_SCALE = 500
_SCALES = 3


class Reader(NamedTuple, Generic[Sums]):
    """`read` takes what is wanted from a filled chart.

    `rise` is the most, in nats, by which a second reading exceeds the first.
    """

    read: Callable[[Any], Sums]
    rise: Callable[[Sums, Sums], float]


class Filled(NamedTuple, Generic[Sums]):
    """What was read from a chart, and how that chart was filled."""

    sums: Sums
    semiring: Semiring
    scale: float


def _total_rise(lower: float, upper: float) -> float:
    return upper - lower if abs(lower) <= _IN_RANGE else math.inf


TOTAL: Reader[float] = Reader(lambda chart: chart.total(), _total_rise)


def fill_in_range(
    chart: Any,
    load: Callable[[Semiring, float], bool],
    reader: Reader[Sums] | None,
    semiring: Semiring,
    scale: float,
    threads: int = 1,
    outside: Callable[[], int] | None = None,
    length: int = 0,
) -> Filled[Any] | None:
    """Fill `chart` until its sums can be trusted. None if `load` finds that there is no parse.

    `load(semiring, scale)` gets the chart ready. There is no `reader` if the sums are known to
    hold. `outside` then fills the outside values, and returns the kernel's flags. Only the chart
    of a whole sequence, whose `length` is given, can take a new scale.
    """
    first_scale = scale
    for scales_left in range(_SCALES, -1, -1):
        if not load(semiring, scale):
            return None
        flags = chart.fill(threads, False)
        sums = reader.read(chart) if reader else None
        exact = semiring == Semiring.LOG
        if not flags or exact or reader is None or _holds(chart, flags, threads, reader, sums):
            overflowed = outside is not None and outside() & Status.OVERFLOWED
            if exact or not overflowed:
                return Filled(sums, semiring, scale)
        growth = _growth(chart, length) if length else 0.0
        scale -= growth
        helps = abs(growth) * length >= _WORTH_RESCALING and abs(scale) < _LARGEST_SCALE
        if scales_left == 1 or not helps:
            semiring, scale = Semiring.LOG, first_scale
    raise AssertionError("logarithms stay in range")


def _holds(chart: Any, flags: int, threads: int, reader: Reader[Any], sums: Any) -> bool:
    if flags & Status.OVERFLOWED or not reader.rise(sums, sums) < math.inf:
        return False
    if chart.fill(threads, True) & Status.OVERFLOWED:
        return False
    return reader.rise(sums, reader.read(chart)) <= _AGREEMENT


def _growth(chart: Any, length: int) -> float:
    """By how much the scaled values grow for each residue, in nats."""
    total: float = chart.total()
    return total / length if math.isfinite(total) else float(chart.growth())
