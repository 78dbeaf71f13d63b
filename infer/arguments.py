"""Checks on the numbers that callers pass."""

from __future__ import annotations

import math
from numbers import Real
from random import Random
from typing import Any

from scfgc.errors import ArgumentError


def whole(name: str, value: Any, least: int = 0) -> int:
    """`value` as an `int`, which must be `least` or more."""
    if not _is_whole(value) or value < least:
        raise ArgumentError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def positive(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ArgumentError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def seeded(seed: Any) -> Random:
    """A source of draws, which differ from call to call if `seed` is None."""
    if seed is not None and not _is_whole(seed):
        raise ArgumentError(f"seed must be a whole number, not {seed!r}")
    return Random(None if seed is None else int(seed))


def _is_whole(value: Any) -> bool:
    return isinstance(value, Real) and bool(value % 1 == 0)
