"""Runs a grammar's batch kernel: which sequences go through it together, and with what numbers."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from types import ModuleType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from scfgc.codegen import lanes as kernel
from scfgc.codegen.emit import lanes_unit
from scfgc.errors import TooLarge
from scfgc.infer.engine.budget import Budget, Loan
from scfgc.infer.engine.code import Code
from scfgc.infer.engine.engine import Engine
from scfgc.infer.engine.lane_numbers import Indices, lane_numbers
from scfgc.native import batch as native
from scfgc.native.batch import Task
from scfgc.native.contract import Given, Kind, Semiring
from scfgc.runtime.cpu import cache_bytes

Job = Callable[[], object]

# Rough costs in seconds. What lanes save on short sequences decides when to compile.
_SAVED_BY_STEP_AND_RESIDUE = 3e-8
_SHORT = 150
_BY_STEP_AND_CELL = 1e-9
_SECONDS_IN_A_JOB = 0.001

# Lanes win where rows are short, and lose where products of two long operands take the time.
_LONGEST = 499
_LONGEST_WITH_WIDE = 200
_LONGEST_BACKWARD = 25
_MOST_BYTES = 16 << 20
_LEAST_FULL = 0.25


class Request(NamedTuple):
    """What is wanted of each sequence. A decoded structure has a log probability if `scored`."""

    task: Task
    gamma: float = 1.0
    scored: bool = False

    @property
    def best(self) -> bool:
        return self.task in (Task.STRUCTURE, Task.PARSE)


class Shape(NamedTuple):
    """A table of the plan. Its cells are derived by the steps `terms`, at lengths `low` to `high`.

    It is `wanted` if the pairs need its outside values, and is read at most `depth` lengths back.
    """

    kind: int
    given: int
    marked: bool
    cycle: int
    terms: range
    low: int
    high: int
    zone: Any
    every_start: bool
    banded: bool
    wanted: bool
    depth: int


def jobs(
    engine: Engine, batch: native.Batch, order: Indices, lengths: Indices, request: Request
) -> list[Job]:
    """Work on the sequences that lanes suit. `order` has them longest first, with `lengths`."""
    steps = len(engine.plan.steps)
    saving = lengths[lengths <= _SHORT].sum() * steps * _SAVED_BY_STEP_AND_RESIDUE
    module = engine.code.module(lanes_unit, Semiring.BEST, saving)
    if module is None:
        return []
    if engine.code not in _kernels:
        _kernels[engine.code] = _Kernel(engine, module)
    own = _kernels[engine.code]
    width = own.plan.cell_bytes // (4 if request.best else 8)
    groups, longest, shortest = _groups(order, lengths, width, own.limit(request.task))
    if not len(groups):
        return []
    numbers = lane_numbers(engine, own.plan, request.best, batch.present, int(longest[0]))

    def run(part: slice) -> None:
        with own.chart(engine.budget) as chart:
            need = chart.need(request.task, shortest[part][-1], longest[part][0])
            if chart.capacity < need <= engine.budget.limit(need):
                with suppress(TooLarge):
                    engine.budget.grow(chart, need, wait=True)
            chart.run(batch, groups[part], numbers, request.task, request.gamma)

    return [partial(run, part) for part in cut(longest, steps)]


class _Kernel:
    """A batch kernel with its idle charts, for every engine that has the same code."""

    def __init__(self, engine: Engine, module: ModuleType) -> None:
        terms = [(step.form, *step.term.operands, -1, -1)[:3] for step in engine.plan.steps]
        self.plan = native.LanePlan(module, _shapes(engine), terms, engine.plan.root)
        self._idle = engine.budget.pool()
        wide = sum(table.wide for table in engine.plan.tables)
        self._steps_to_a_wide = wide and len(terms) / wide
        self._limits: dict[Task, int] = {}

    def chart(self, budget: Budget) -> Loan:
        try:
            chart = self._idle.pop()
        except IndexError:
            chart = native.LaneChart(self.plan)
            chart.poison = os.environ.get("SCFGC_POISON") == "1"
        return Loan(budget, self._idle, chart)

    def limit(self, task: Task) -> int:
        """The greatest length at which lanes are faster than a whole chart for each sequence."""
        if task not in self._limits:
            chart, n = native.LaneChart(self.plan), _LONGEST
            if self._steps_to_a_wide:
                n = _LONGEST_WITH_WIDE
                if task in (Task.MEA, Task.CENTROID):  # Going backward, lanes sum no bands.
                    n = min(n, int(_LONGEST_BACKWARD * math.sqrt(self._steps_to_a_wide)))
            while n > 16 and chart.need(task, n, n) > min(cache_bytes() // 2, _MOST_BYTES):
                n = n * 15 // 16
            self._limits[task] = n
        return self._limits[task]


_kernels: WeakKeyDictionary[Code, _Kernel] = WeakKeyDictionary()


def _shapes(engine: Engine) -> list[Shape]:
    plan, leaves = engine.plan, engine.emissions.leaves
    every_start = kernel.with_every_start(plan)
    wanted, depths = kernel.pairing(engine.grammar, plan), kernel.depths(plan, every_start)
    firsts = np.cumsum([0, *(len(table.steps) for table in plan.tables)]).tolist()
    shapes = []
    for index, table in enumerate(plan.tables):
        given, _, marked, _ = leaves.get(index, (Given.PLAIN, 0, False, False))
        low, high = table.total
        if table.node.kind == Kind.CLOSING:
            uses = [kernel.lengths_of(plan, s) for s in plan.steps if index in s.term.operands]
            low, high = min(low for low, _ in uses), max(high for _, high in uses)
        shape = Shape(
            table.node.kind,
            Given.PLAIN if given == Given.EXACT else given,
            marked,
            table.cycle,
            range(firsts[table.source], firsts[table.source + 1]),
            low,
            high,
            table.zone,
            every_start[index],
            table.wide,
            wanted[index] and table.node.kind == Kind.SUM,
            depths[index],
        )
        shapes.append(shape)
    return shapes


def cut(lengths: Indices, steps: int) -> list[slice]:
    """Stretches of `lengths` that each take about a millisecond, for threads to share."""
    seconds = np.cumsum((lengths + 8.0) ** 2) * (steps * _BY_STEP_AND_CELL)
    cuts = (np.flatnonzero(np.diff(seconds // _SECONDS_IN_A_JOB)) + 1).tolist()
    return [slice(*ends) for ends in pairwise([0, *cuts, len(lengths)]) if len(lengths)]


def _groups(
    order: Indices, lengths: Indices, width: int, limit: int
) -> tuple[Indices, Indices, Indices]:
    """Rows of `width` sequences or -1, with the longest and the shortest length in each.

    A row takes as long as its longest sequence does, so one that is mostly padding is left out.
    The longer its sequences, the less lanes gain, and the fuller it must be.
    """
    suited = lengths <= limit
    padding = -int(suited.sum()) % width
    groups = np.append(order[suited], np.full(padding, -1)).reshape(-1, width)
    sizes = np.append(lengths[suited], np.zeros(padding, np.int64)).reshape(-1, width)
    longest = sizes[:, 0]
    fullness = np.square(sizes).sum(axis=1) / (width * np.square(longest))
    full = fullness >= _LEAST_FULL * (1 + 2.8 * longest / limit)
    shortest = np.where(groups[:, -1] < 0, lengths[-1], sizes[:, -1])
    return groups[full], longest[full], shortest[full]
