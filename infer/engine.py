"""Runs one plan: builds its kernels, lays out its tables, and keeps sums in range."""

from __future__ import annotations

import math
import os
from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.emit import Semiring, emit, is_small
from scfgc.codegen.pipeline import plan_for
from scfgc.codegen.steps import UNBOUNDED, Bounds
from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.grammar import Grammar
from scfgc.dsl.lengths import interval_index
from scfgc.errors import TooLarge
from scfgc.infer import extension
from scfgc.infer.constraints import FREE, Restriction
from scfgc.infer.emissions import Emissions
from scfgc.infer.memory import Budget, amount
from scfgc.infer.weights import Weights, bind
from scfgc.runtime.build import Unit, build_all, load

Codes = NDArray[np.int32]
Result = TypeVar("Result")

UNDERFLOWED, OVERFLOWED = 1, 2
_WIDEST_VECTOR = 64  # bytes
_RESCALINGS = 3
# An upper bound this near to a sum, in nats, shows that what underflowed did not matter.
_AGREEMENT = 1e-9


def cancel_all() -> None:
    """Make the native work on every thread raise KeyboardInterrupt soon."""
    if extension.native.cache_info().currsize:
        extension.native().cancel_all()


def blocking(n: int, lanes: int) -> tuple[int, int, int]:
    """The width of a strip, and the side of a tile (0 for none) for inside and for outside.

    Larger tiles load less for each product, but leave more splits to the slower kernels.
    """
    small, large = max(8, 2 * lanes), max(16, 2 * lanes)
    if n < 256:
        return 256, 0, small if n >= 8 * small else 0
    return (64, 0, small) if n < 600 else (64, large, large)


class Numbers(NamedTuple):
    longest: int
    weights: Weights
    native: Any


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
        self._specialised = parent is None and not shared and is_small(self.plan)
        self._kernels: dict[Semiring, Any] = {}
        self._numbers: dict[Semiring, Numbers] = {}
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
        own = self._specialised and semiring != Semiring.LOG
        source = emit(semiring, self.grammar, self.plan) if own else emit(semiring)
        return Unit(semiring.name.lower(), source, portable)

    def kernels(self, semiring: Semiring) -> Any:
        if semiring not in self._kernels:
            unit = self.unit(semiring)
            if extension.units() and not extension.native.cache_info().currsize:
                build_all([*extension.units(), unit])
            own = self._specialised and semiring != Semiring.LOG
            self._kernels[semiring] = extension.native().Kernels(load(unit), semiring, own)
        return self._kernels[semiring]

    @cached_property
    def emissions(self) -> Emissions:
        return Emissions(self.grammar, self.plan, self.encoder)

    def numbers(self, semiring: Semiring, longest: int) -> Numbers:
        known = self._numbers.get(semiring)
        if known is not None and known.longest >= longest:
            return known
        longest = max(64, 1 << longest.bit_length()) if self.plan.varying else UNBOUNDED
        lengths = min(longest, 1 << 22) if self.grammar.length_dependent else 0
        weights = bind(self.grammar, self.plan, longest % UNBOUNDED, semiring == Semiring.BEST)
        own: tuple[NDArray[Any], ...] = weights.slots, weights.empty, self.emissions.values
        with np.errstate(divide="ignore"):
            logs = tuple(np.log(values) for values in own)
        if semiring != Semiring.INSIDE:
            own = logs if semiring == Semiring.LOG else tuple(v.astype(np.float32) for v in logs)
        interval = interval_index(self.grammar, lengths).astype(np.int32)
        known = Numbers(longest, weights, extension.native().Numbers(own, logs, interval))
        self._numbers[semiring] = known
        return known

    # ---- Tables ----

    @cached_property
    def _schedule(self) -> Any:
        striped = [cut and not self._fleeting for cut in self.plan.striped()]
        leaves, codes = self.emissions.leaves, self.emissions.code_count
        return extension.native().Schedule(
            self.plan, striped, leaves, codes, self.max_span or UNBOUNDED
        )

    def take(self) -> Any:
        try:
            return self._shelf.pop()
        except IndexError:
            tables = extension.native().Tables(self._schedule)
            tables.poison = os.environ.get("SCFGC_POISON") == "1"
            return tables

    def put_back(self, tables: Any) -> None:
        self.budget.put_back(tables, self._shelf)

    def memory(self, n: int, semiring: Semiring, outside: bool, ceiling: float = 1e9) -> float:
        """The bytes for n residues with the widest vectors; past `ceiling`, an estimate."""
        lanes = _WIDEST_VECTOR // (4 if semiring == Semiring.BEST else 8)
        tables = self.take()
        try:
            if not (self.plan.tables and tables.bound(n)):
                return 0
            return self._arrange(tables, n, semiring, lanes, outside, ceiling)
        finally:
            self.put_back(tables)

    def _arrange(
        self, tables: Any, n: int, semiring: Semiring, lanes: int, outside: bool, ceiling: float
    ) -> float:
        sizes = (n + 1, 0, 0) if self._fleeting else blocking(n, lanes)
        need: float = tables.arrange(semiring, lanes, outside, self._fleeting, sizes, ceiling)
        return need

    def prepare(
        self, tables: Any, codes: Codes, semiring: Semiring, outside: bool, tags: Codes | None
    ) -> bool:
        """Lay `tables` out for a sequence, and load it. False if it surely has no parse."""
        n = len(codes)
        if not (self.plan.tables and tables.bound(n, codes)):
            return False
        if semiring not in self._kernels:  # refuse before building
            self._require(tables, n, semiring, 1, outside)
        lanes = self.kernels(semiring).lanes
        need = self._arrange(tables, n, semiring, lanes, outside, tables.capacity)
        if need > tables.capacity:
            need = self._require(tables, n, semiring, lanes, outside)
            try:
                self.budget.grow(tables, need)
            except MemoryError:
                raise TooLarge(
                    f"{n:,} residues need {amount(need)} of tables, which the system refused"
                ) from None
        tables.load(codes, tags)
        return True

    def _require(self, tables: Any, n: int, semiring: Semiring, lanes: int, outside: bool) -> float:
        def result(length: int) -> int:
            return 8 * length * min(length, self.max_span or length) if outside else 0

        limit = self.budget.limit(0)
        need = self._arrange(tables, n, semiring, lanes, outside, limit)
        if need + result(n) > limit and (limit := self.budget.limit(math.inf)) >= need:
            need = self._arrange(tables, n, semiring, lanes, outside, limit)
        if need + result(n) <= limit:
            return need
        fits = bisect_right(
            range(n), limit, key=lambda m: self.memory(m, semiring, outside, limit) + result(m)
        )
        need = max(need, self.memory(n, semiring, outside, limit)) + result(n)
        advice = "Raise --max-memory" if self.budget.chosen else "Use a machine with more memory"
        if any(marked for _, _, marked, _ in self.emissions.leaves.values()):
            advice += ", bound the span of pairs with --max-span"
        raise TooLarge(
            f"{n:,} residues need {amount(need)} of memory, and the limit is {amount(limit)}; "
            f"the longest sequence that fits has {max(0, fits - 1):,}. "
            f"{advice}, or use shorter pieces."
        )

    # ---- Filling ----

    def prepare_best(self, tables: Any, codes: Codes, restriction: Restriction = FREE) -> bool:
        if not self.prepare(tables, codes, Semiring.BEST, False, restriction.tags):
            return False
        numbers = self.numbers(Semiring.BEST, tables.longest).native
        tables.set_factors(numbers, Semiring.BEST, self.scale, restriction.factors)
        return True

    def best(self, codes: Codes, restriction: Restriction = FREE, threads: int = 1) -> Any:
        """What `Tables.derive` returns for the best parse, or None."""
        tables = self.take()
        try:
            if not self.prepare_best(tables, codes, restriction):
                return None
            return tables.fill_best(self._kernels[Semiring.BEST], threads)
        finally:
            self.put_back(tables)

    def inside(
        self,
        tables: Any,
        codes: Codes,
        restriction: Restriction = FREE,
        threads: int = 1,
        outside: Callable[[Any], tuple[int, Result]] | None = None,
    ) -> tuple[float, Result | None]:
        """Fill `tables`, and return the log of the sum over all parses.

        If there is a parse, `outside` then fills the outside values, and returns the kernel's
        flags and a result. It is called again if those values go out of range.
        """
        n, scale = len(codes), self.scale
        for semiring in (*[Semiring.INSIDE] * _RESCALINGS, Semiring.LOG):
            if semiring == Semiring.INSIDE and math.isnan(scale):
                continue
            if not self.prepare(tables, codes, semiring, outside is not None, restriction.tags):
                return -math.inf, None
            used = scale if semiring == Semiring.INSIDE else self.scale
            numbers = self.numbers(semiring, tables.longest).native
            tables.set_factors(numbers, semiring, used, restriction.factors)
            flags = tables.fill(self._kernels[semiring], threads, False)
            total: float = tables.total()
            if flags and semiring == Semiring.INSIDE and not self._holds(tables, flags, threads):
                growth = total / n if math.isfinite(total) else tables.growth()
                scale = scale - growth if abs(growth) * n > 50 else math.nan
                continue
            if outside is None or total == -math.inf:
                return total - n * used, None
            flags, result = outside(tables)
            if semiring == Semiring.LOG or not flags & OVERFLOWED:
                return total - n * used, result
            scale = scale - total / n if abs(total) > 50 else math.nan
        raise AssertionError("logarithms stay in range")

    def _holds(self, tables: Any, flags: int, threads: int) -> bool:
        """Whether a sum is right in spite of `flags`: a fill that rounds upwards must agree."""
        total = tables.total()
        if flags & OVERFLOWED or abs(total) > 650:
            return False
        flags = tables.fill(self._kernels[Semiring.INSIDE], threads, True)
        return not flags & OVERFLOWED and bool(tables.total() - total <= _AGREEMENT)

    def prepare_forest(self, tables: Any, codes: Codes, known: Restriction) -> bool:
        """Get `tables` ready for `sum_forest`. False if there surely is no parse."""
        if not (self.plan.tables and tables.bound(len(codes), codes)):
            return False
        tables.load(codes, known.tags)
        numbers = self.numbers(Semiring.LOG, tables.longest).native
        tables.set_factors(numbers, Semiring.LOG, 0.0, known.factors)
        return True
