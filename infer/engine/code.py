"""The code that runs a plan: the library, and the grammar's own once it is worth compiling."""

from __future__ import annotations

import os
import time
import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from types import ModuleType
from typing import Literal, cast

from scfgc.codegen.emit import lanes_unit, loops_unit
from scfgc.codegen.plan import Plan
from scfgc.dsl.grammar import Grammar
from scfgc.errors import BuildError
from scfgc.native import chart as native
from scfgc.native.contract import Semiring
from scfgc.native.load import library
from scfgc.runtime import build
from scfgc.runtime.build import Unit

# "built" is for a module of `scfgc build`: as "always", but it may have been moved to a machine
# with no compiler, which is no cause for a warning.
Policy = Literal["auto", "always", "never", "built"]
Generator = Callable[[Grammar, Plan, Semiring], Unit | None]

# All that is generated for a grammar.
GENERATORS: tuple[Generator, ...] = (loops_unit, lanes_unit)

# Rough costs in seconds, which only decide when to compile: a build, and what own loops save.
_TO_BUILD = 2.0
_TO_BUILD_A_STEP = 0.025
_SAVED_BY_STEP_AND_RESIDUE = 1e-8

# A trial is of a short sequence, for which the loops matter most. Noise must not decide it.
_LONGEST_TRIAL = 150
_ROUNDS_OF_A_TRIAL = 4
_CLEARLY_SLOWER = 1.15

# What each module would have saved so far, by its name. Training makes many parsers of one plan.
_forgone: dict[str, float] = defaultdict(float)


def policy() -> Policy:
    """What SCFGC_COMPILE says."""
    value = os.environ.get("SCFGC_COMPILE", "").strip().lower() or "auto"
    if value not in ("auto", "always", "never"):
        raise BuildError(f"SCFGC_COMPILE is {value!r}, and must be auto, always or never.")
    return cast(Policy, value)


class Code:
    """A plan's kernels. Under "auto", a module is compiled once it would have saved its cost."""

    def __init__(self, grammar: Grammar, plan: Plan, when: Policy) -> None:
        self.when = when
        self._grammar, self._plan = grammar, plan
        self._kernels: dict[Semiring, native.Kernels] = {}
        self._settled: dict[tuple[Generator, Semiring], ModuleType | None] = {}
        self._waiting: dict[tuple[Generator, Semiring], Unit] = {}
        self.untried: set[Semiring] = set()  # own loops that have not been timed
        self._final: dict[Semiring, native.Kernels] = {}

    def units(self) -> list[Unit]:
        """All the modules that the plan can have."""
        found = (make(self._grammar, self._plan, kind) for make in GENERATORS for kind in Semiring)
        return [unit for unit in found if unit is not None]

    def kernels(self, semiring: Semiring, n: int) -> native.Kernels:
        """The kernels with which to fill a chart of n residues."""
        if semiring in self._final:
            return self._final[semiring]
        if semiring not in self._kernels:
            self._kernels[semiring] = native.Kernels(library(semiring.name.lower()), semiring)
        saving = n * len(self._plan.steps) * _SAVED_BY_STEP_AND_RESIDUE
        own = self.module(loops_unit, semiring, saving)
        if (loops_unit, semiring) in self._settled:
            fixed = library(semiring.name.lower())
            self._final[semiring] = native.Kernels(fixed, semiring, own)
            # The time of tuples is the library's either way.
            if own is not None and self.when != "always" and not self._plan.has_tuples:
                self.untried.add(semiring)
            return self._final[semiring]
        return self._kernels[semiring]

    def try_out(self, semiring: Semiring, chart: native.Chart, n: int) -> None:
        """Keep the own loops unless the library fills a prepared chart faster.

        It can where the words of a sentence rule out most terms, which only the library skips.
        """
        if n > _LONGEST_TRIAL:
            return
        self.untried.discard(semiring)
        own, fixed = self._final[semiring], self._kernels[semiring]
        seconds = dict.fromkeys((own, fixed), float("inf"))
        for kernels in (own, fixed) * _ROUNDS_OF_A_TRIAL:
            chart.use(kernels)
            started = time.thread_time()
            chart.fill(1, False)
            seconds[kernels] = min(seconds[kernels], time.thread_time() - started)
        if seconds[own] > _CLEARLY_SLOWER * seconds[fixed]:
            self._final[semiring] = fixed
        chart.use(self._final[semiring])

    def module(self, generator: Generator, semiring: Semiring, saving: float) -> ModuleType | None:
        """The generator's module, if it is at hand or due. It would now save `saving` seconds."""
        key = generator, semiring
        if key in self._settled:
            return self._settled[key]
        if key not in self._waiting:
            unit = None if self.when == "never" else generator(self._grammar, self._plan, semiring)
            ready = None if unit is None else _at_hand(unit, semiring)
            if unit is None or ready is not None:
                return self._settled.setdefault(key, ready)
            self._waiting[key] = unit
        unit = self._waiting[key]
        _forgone[unit.module] += saving
        cost = _TO_BUILD + _TO_BUILD_A_STEP * len(self._plan.steps)
        if self.when == "auto" and _forgone[unit.module] < cost:
            return None
        return self._settled.setdefault(key, self._compiled(unit, semiring))

    def _compiled(self, unit: Unit, semiring: Semiring) -> ModuleType | None:
        try:
            return _if_it_fits(build.load(unit), semiring)
        except BuildError as error:
            if self.when == "always":
                warnings.warn(f"Running on the library alone. {error}", stacklevel=1)
            return None


def _at_hand(unit: Unit, semiring: Semiring) -> ModuleType | None:
    """The module from the cache or from `scfgc build`, which may have been for any CPU."""
    try:
        own = build.load_ready(unit) or build.load_adopted(replace(unit, portable=True))
    except BuildError:
        return None
    return own and _if_it_fits(own, semiring)


def _if_it_fits(own: ModuleType, semiring: Semiring) -> ModuleType | None:
    """Own code must have the library's vectors, to share its rows and to give the same bits."""
    fixed = library(semiring.name.lower())
    alike = all(getattr(own, name) == getattr(fixed, name) for name in ("lanes", "fused"))
    return own if alike else None
