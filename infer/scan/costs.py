"""Estimates of a scan's time, in seconds on one core of a recent x86 server.

They are counted and never timed, so that a scan makes the same choices on every machine.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from scfgc.codegen.ir import Bounds
from scfgc.codegen.plan import Plan
from scfgc.codegen.zones import between

FILTER_EDGE = 1e-10  # for each residue, across vector lanes
GUIDE_EDGE = 4e-9  # for each residue of a region, forward and backward
BANDED_TERM = 3.5e-8
CALL = 1e-4  # of Python, around a call of native code
_EXACT_TERM = 2.5e-10
_PLANNED_STEP = 6e-4


def exact_start(plan: Plan, longest: int) -> float:
    """The exact score of all the windows that start at one residue."""
    terms = 0.0
    for table in plan.tables:
        points = range(1, len(table.zone) - 2)
        cell = _widths((between(table.zone, point, point + 1) for point in points), longest)
        for step in table.steps:
            free = list(cell)
            for pieces in step.term.pattern:
                parts = (plan.tables[step.term.operands[o]].lengths[c] for o, c in pieces)
                free += _widths(parts, longest)[:-1]
            # Lengths that can each fill most of a window cannot all do so at once.
            terms += math.prod(free) / math.factorial(sum(2 * width > longest for width in free))
    return terms * _EXACT_TERM


def planning(plan: Plan) -> float:
    """Making the plans for windows, or those of an approximation."""
    return len(plan.steps) * _PLANNED_STEP


def _widths(lengths: Iterable[Bounds], longest: int) -> list[int]:
    return sorted(max(0, min(high, longest) - low + 1) for low, high in lengths)


def spoken(seconds: float) -> str:
    """
    >>> spoken(45), spoken(4000), spoken(9e5)
    ('45 seconds', '67 minutes', '10 days')
    """
    for unit, size in ("days", 86400), ("hours", 3600), ("minutes", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{seconds:.0f} seconds"
