"""Runs one plan: builds its kernels, lays out its tables, and keeps sums in range."""

from __future__ import annotations

import math
import os
from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.emit import Semiring, describe, is_small
from scfgc.codegen.ir import UNBOUNDED, Bounds
from scfgc.codegen.pipeline import plan_for
from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.analysis.lengths import interval_index
from scfgc.dsl.grammar import Grammar
from scfgc.errors import TooLarge
from scfgc.infer.constraints import FREE, Restriction
from scfgc.infer.engine.bind import bind
from scfgc.infer.engine.budget import Budget, amount
from scfgc.infer.engine.emissions import Emissions
from scfgc.native import load as extension
from scfgc.runtime.build import Unit, build_all, load

Codes = NDArray[np.int32]
Result = TypeVar("Result")

BEST, INSIDE, LOG, BOUND = Semiring
UNDERFLOWED, OVERFLOWED = 1, 2  # as in codegen/templates/layout.pxi
WHOLE, LOCAL, GLOBAL = range(3)  # as in native/memory.pxi

# In nats. An upper bound this near to a sum shows that what underflowed did not matter.
AGREEMENT = 1e-9
_IN_RANGE = 650
_WORTH_RESCALING = 50
_SCALES = 3
_WIDEST_VECTOR = 64  # bytes
_WIDEST_PAD = 48  # cells


def cancel_all() -> None:
    """Make the native work on every thread raise KeyboardInterrupt soon."""
    if extension.native.cache_info().currsize:
        extension.native().cancel_all()


class Engine:
    """A grammar's plan with its numbers. All methods are thread-safe.

    A `Tables` object comes from `take` and goes back by `put_back`.
    """

    def __init__(
        self,
        grammar: Grammar,
        encoder: Encoder,
        budget: Budget,
        *,
        max_span: int | None = None,
        window: Bounds | None = None,
        watched: str | None = None,
        parent: Engine | None = None,
        shared: bool = False,
        fleeting: bool = False,
    ) -> None:
        """A variant of a `parent` runs from its schedule, on the kernels of the parent.

        `fleeting` tables give their memory to later ones, so that only the root can be read.
        """
        self.grammar, self.encoder, self.budget = grammar, encoder, budget
        self.max_span, self._parent, self._fleeting = max_span, parent, fleeting
        self.plan = plan_for(grammar, max_span=max_span, window=window, watched=watched)
        own_loops = parent is None and not shared and is_small(self.plan)
        self._specialised = (BEST, INSIDE) if own_loops else ()
        self._kernels: dict[Semiring, Any] = {}
        self._numbers: dict[Semiring, Any] = {}
        self._shelf = budget.shelf()
        # Without a scale, a probability falls by about the size of the alphabet at each residue.
        self.scale = 0.0 if grammar.weights_free else math.log(len(grammar.alphabet.letters) or 1)

    def variant(self, **options: Any) -> Engine:
        return Engine(
            self.grammar, self.encoder, self.budget, max_span=self.max_span, parent=self, **options
        )

    # ---- Code and numbers ----

    def unit(self, semiring: Semiring, portable: bool = False) -> Unit:
        if self._parent is not None:
            return self._parent.unit(semiring, portable)
        own = semiring in self._specialised
        module = describe(semiring, self.grammar, self.plan) if own else describe(semiring)
        return Unit(semiring.name.lower(), extension.source_of(module), portable)

    def kernels(self, semiring: Semiring) -> Any:
        if semiring not in self._kernels:
            unit = self.unit(semiring)
            if extension.units() and not extension.native.cache_info().currsize:
                build_all([*extension.units(), unit])
            own = semiring in self._specialised
            self._kernels[semiring] = extension.native().Kernels(load(unit), semiring, own)
        return self._kernels[semiring]

    @cached_property
    def emissions(self) -> Emissions:
        return Emissions(self.grammar, self.plan, self.encoder)

    def numbers(self, semiring: Semiring, longest: int) -> Any:
        """The native `Numbers` for spans up to `longest`; its `weights` are those of `bind`."""
        known = self._numbers.get(semiring)
        if known is not None and known.longest >= longest:
            return known
        longest = max(64, 1 << longest.bit_length()) if self.plan.varying else 0
        weights = bind(self.grammar, self.plan, longest, semiring == BEST)
        own: tuple[NDArray[Any], ...] = weights.slots, weights.empty, self.emissions.values
        with np.errstate(divide="ignore"):
            logs = tuple(np.log(values) for values in own)
        if semiring == BOUND:
            own = tuple(map(_rounded_up, own))
        elif semiring != INSIDE:
            own = logs if semiring == LOG else tuple(v.astype(np.float32) for v in logs)
        interval = interval_index(self.grammar, longest).astype(np.int32)
        known = extension.native().Numbers(own, logs, interval, longest or UNBOUNDED, weights)
        self._numbers[semiring] = known
        return known

    # ---- Tables ----

    @cached_property
    def _schedule(self) -> Any:
        leaves, codes = self.emissions.leaves, self.emissions.code_count
        span = min(self.max_span or UNBOUNDED, UNBOUNDED)
        return extension.native().Schedule(self.plan, leaves, codes, span, self._fleeting)

    def take(self) -> Any:
        try:
            return self._shelf.pop()
        except IndexError:
            tables = extension.native().Tables(self._schedule)
            tables.poison = os.environ.get("SCFGC_POISON") == "1"
            return tables

    def put_back(self, tables: Any) -> None:
        self.budget.put_back(tables, self._shelf)

    def memory(
        self, n: int, semiring: Semiring, outside: bool, role: int = WHOLE, ceiling: float = 1e9
    ) -> float:
        """The bytes for n residues with the widest vectors; past `ceiling`, an estimate."""
        lanes = _WIDEST_VECTOR // semiring.cell_bytes
        tables = self.take()
        try:
            if not tables.bound(n, None, role):
                return 0
            return float(tables.arrange(semiring, lanes, _WIDEST_PAD, outside, ceiling))
        finally:
            self.put_back(tables)

    def prepare(
        self,
        tables: Any,
        codes: Codes,
        semiring: Semiring,
        scale: float,
        restriction: Restriction = FREE,
        outside: bool = False,
        role: int = WHOLE,
    ) -> bool:
        """Lay `tables` out for a sequence, and load it. False if it surely has no parse."""
        while True:
            kernels, numbers = self._kernels.get(semiring), self._numbers.get(semiring)
            ready = tables.prepare(codes, kernels, numbers, scale, restriction, outside, role)
            if ready is not None:
                return bool(ready)
            # Before anything is built, the narrowest vectors give a lower bound.
            shape = (1, 1) if kernels is None else (kernels.lanes, kernels.pad)
            need = self._require(tables, len(codes), semiring, shape, outside, role)
            self.kernels(semiring)
            self.numbers(semiring, tables.longest)
            if kernels is not None and need > tables.capacity:
                self.budget.grow(tables, need, wait=role != LOCAL)

    def _require(
        self, tables: Any, n: int, semiring: Semiring, shape: Bounds, outside: bool, role: int
    ) -> float:
        """The bytes that `tables` need. Raises `TooLarge` if they and the result do not fit."""

        def result(length: int) -> int:
            return 8 * length * min(length, self.max_span or length) if outside else 0

        def estimate(length: int) -> float:
            return self.memory(length, semiring, outside, role, limit) + result(length)

        for wanted in (0, math.inf):
            limit = self.budget.limit(wanted)
            need: float = tables.arrange(semiring, *shape, outside, limit)
            if need + result(n) <= limit:
                return need
        fits = max(0, bisect_right(range(n), limit, key=estimate) - 1)
        advice = "Raise --max-memory" if self.budget.chosen else "Use a machine with more memory"
        if any(marked for _, _, marked, _ in self.emissions.leaves.values()):
            advice += ", bound the span of pairs (--max-span, when folding)"
        longest = f"the longest sequence that fits has {fits:,}" if fits else "no sequence fits"
        raise TooLarge(
            f"{n:,} residues need {amount(max(need, estimate(n)))} of memory, and the limit is "
            f"{amount(limit)}; {longest}. {advice}, or use shorter pieces."
        )

    # ---- Filling ----

    def best(self, codes: Codes, restriction: Restriction = FREE, threads: int = 1) -> Any:
        """What `Tables.derive` returns for the best parse, or None."""
        tables = self.take()
        try:
            ready = self.prepare(tables, codes, BEST, self.scale, restriction)
            return tables.fill_best(threads) if ready else None
        finally:
            self.put_back(tables)

    def inside(
        self,
        tables: Any,
        codes: Codes,
        restriction: Restriction = FREE,
        threads: int = 1,
        outside: Callable[[Any], tuple[int, Result]] | None = None,
        only_pairs: bool = False,
    ) -> tuple[float, Result | None]:
        """Fill `tables`, and return the log of the sum over all parses.

        If there is a parse, `outside` then fills the outside values, and returns the kernel's
        flags and a result. Values that go out of range bring a new scale, or at last logarithms.
        """
        n, semiring, scale = len(codes), INSIDE, self.scale
        for attempts_left in range(_SCALES, -1, -1):
            if not self.prepare(tables, codes, semiring, scale, restriction, outside is not None):
                return -math.inf, None
            flags = tables.fill(threads, False)
            total: float = tables.total()
            if not flags or semiring == LOG or _holds(tables, flags, threads):
                if outside is None or total == -math.inf:
                    return total - n * scale, None
                tables.clear_outside(True, only_pairs)
                flags, result = outside(tables)
                if semiring == LOG or not flags & OVERFLOWED:
                    return total - n * scale, result
            growth = total / n if math.isfinite(total) else tables.growth()
            scale -= growth
            if attempts_left == 1 or abs(growth) * n < _WORTH_RESCALING:
                semiring, scale = LOG, self.scale
        raise AssertionError("logarithms stay in range")

    def prepare_forest(self, tables: Any, codes: Codes, known: Restriction) -> bool:
        """Get `tables` ready for `sum_forest`. False if there surely is no parse."""
        if not tables.bound(len(codes), codes, WHOLE):
            return False
        tables.load(codes, self.numbers(LOG, tables.longest), LOG, 0.0, known)
        return True


def _rounded_up(values: NDArray[np.float64]) -> NDArray[np.float32]:
    with np.errstate(over="ignore", under="ignore"):
        near = values.astype(np.float32)
        return np.where(near < values, np.nextafter(near, np.float32(np.inf)), near)


def _holds(tables: Any, flags: int, threads: int) -> bool:
    """Whether a sum is right in spite of `flags`: a fill that rounds upwards must agree."""
    total = tables.total()
    if flags & OVERFLOWED or abs(total) > _IN_RANGE:
        return False
    flags = tables.fill(threads, True)
    return not flags & OVERFLOWED and bool(tables.total() - total <= AGREEMENT)
