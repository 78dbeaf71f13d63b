"""Runs one plan: lays out its tables and keeps sums in range."""

from __future__ import annotations

import math
import os
from bisect import bisect_right
from collections.abc import Callable
from copy import copy
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.ir import UNBOUNDED, Bounds
from scfgc.codegen.pipeline import plan_for
from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.analysis.lengths import interval_index
from scfgc.dsl.grammar import Grammar
from scfgc.errors import TooLarge
from scfgc.infer.constraints import Pair, exactly
from scfgc.infer.engine.bind import Binding
from scfgc.infer.engine.budget import Budget, Loan, amount
from scfgc.infer.engine.cell_scores import CellScores, check_names
from scfgc.infer.engine.code import Code, policy
from scfgc.infer.engine.emissions import Emissions
from scfgc.infer.engine.empty_spans import EmptySpans
from scfgc.infer.engine.large_scores import SHARPNESS, check_precision, is_coarse, is_extreme
from scfgc.infer.engine.lost_range import TOTAL, fill_in_range
from scfgc.infer.engine.numbers import in_semiring
from scfgc.infer.input import Codes, Input
from scfgc.infer.parameters import Parameters
from scfgc.native import chart as native
from scfgc.native.contract import Extent, Semiring

Result = TypeVar("Result")

BEST, INSIDE, LOG, BOUND = Semiring
WHOLE, LOCAL, GLOBAL, COMPACT = Extent

_WIDEST_VECTOR = 64  # bytes
_WIDEST_PAD = 48  # cells


# With fewer values of emissions than this, leaving out the ambiguity codes gains nothing.
_MANY_VALUES = 1 << 15
# Up to this length and these steps, Python's own work would be much of a call's time.
_SHORT, _FEW_STEPS = 255, 256
_NO_RESTRICTION = None, None


class _Variant(NamedTuple):
    """An engine's `watched` nonterminal, and the options of its `Emissions`."""

    watched: str | None
    letters_only: bool
    replaced: frozenset[str]


_LETTERS_ONLY = _Variant(None, True, frozenset())


def cancel_all() -> None:
    """Make the native work on every thread raise KeyboardInterrupt soon."""
    if "Chart" in vars(native):
        native.cancel_all()


class Engine:
    """A grammar's plan with its numbers. All methods are thread-safe, and it pickles."""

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
        root_only: bool = False,
    ) -> None:
        """A variant of a `parent` runs on the library alone.

        With `root_only`, tables give their memory to later ones, so that no other can be read.
        """
        self._grammar, self.encoder, self.budget = grammar, encoder, budget
        self.max_span, self._parent, self._root_only = max_span, parent, root_only
        self.plan = plan_for(grammar, max_span=max_span, window=window, watched=watched)
        self.code = Code(grammar, self.plan, "never" if shared or parent else policy())
        self._numbers: dict[Semiring, native.Numbers] = {}
        self._idle: list[native.Chart] = budget.pool()
        self._shared, self._sharpness = shared, 1.0
        self._variants: dict[_Variant, Engine] = {}
        self._first_variants: dict[_Variant, Engine] = {}  # shared by all sets of parameters
        # Without a scale, a probability falls by about the size of the alphabet at each residue.
        self.scale = 0.0 if grammar.weights_free else math.log(len(grammar.alphabet.letters) or 1)

    def __reduce__(self) -> tuple[Any, ...]:
        assert self._parent is None, "a variant is made again from its parent"
        make = partial(Engine, max_span=self.max_span, shared=self._shared)
        return make, (self.grammar, self.encoder, self.budget)

    @property
    def grammar(self) -> Grammar:
        return self.parameters.grammar if "parameters" in vars(self) else self._grammar

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters.of(self._grammar)

    def with_parameters(self, parameters: Parameters) -> Engine:
        """An engine with other weights, which shares this one's plan, code and charts."""
        _ = self.binding, self._schedule  # made now, so that they are made once
        other = copy(self)
        for name in ("emission_values", "empty_spans", "_sharpened"):
            vars(other).pop(name, None)
        other.parameters, other._numbers, other._variants = parameters, {}, {}
        return other

    def __copy__(self) -> Engine:
        other = object.__new__(Engine)
        vars(other).update(vars(self))
        return other

    def fitted(self, input: Input, watched: str | None = None) -> tuple[Engine, Input]:
        """The variant for `input`, in which the emissions of `watched` have tables of their own.

        Tables that depend on neighbours are large over all the codes of an alphabet, and a
        sequence without ambiguity codes needs few of their values.
        """
        scores = input.scores
        if scores is None and watched is None:
            return self._for_codes(input.codes), input
        letters_only = self._for_codes(input.codes) is not self
        replaced = frozenset(scores.emissions or () if scores else ())
        if scores is not None and input.on_tables:
            check_names(self._grammar, scores)
        engine = self._variant(_Variant(watched, letters_only, replaced))
        if scores is not None and (input.on_tables or scores.pairs is not None):
            cells = CellScores(
                engine.binding,
                engine.emissions,
                self.parameters.weights,
                self.encoder,
                input,
            )
            input = input._replace(cells=cells)
        return engine, input

    def _variant(self, key: _Variant) -> Engine:
        if not any(key):
            return self
        if key not in self._variants:
            if key not in self._first_variants:
                self._first_variants[key] = self._new_variant(key)
            self._variants[key] = self._first_variants[key].with_parameters(self.parameters)
        return self._variants[key]

    def _for_codes(self, codes: Codes) -> Engine:
        # The bytes of a letter's code are all among the letters' codes, and no other's are.
        letters = self._letters_if_few
        if not letters or codes.tobytes().translate(None, letters):
            return self
        return self._variants.get(_LETTERS_ONLY) or self._variant(_LETTERS_ONLY)

    @cached_property
    def _letters_if_few(self) -> bytes:
        """The codes of the letters, if it is worth leaving out the others."""
        worth = self.emissions.ambiguous and self.emissions.size > _MANY_VALUES
        return bytes(range(len(self._grammar.alphabet.letters) if worth else 0))

    def _new_variant(self, key: _Variant) -> Engine:
        if key.watched is None:
            other = self.with_parameters(self.parameters)
            other._idle = self.budget.pool()
            del other._schedule
        else:
            other = self.variant(watched=key.watched)
        other.emissions = Emissions(
            self.parameters.places, other.plan, self.encoder, key.letters_only, key.replaced
        )
        return other

    def variant(self, **options: Any) -> Engine:
        return Engine(
            self.grammar, self.encoder, self.budget, max_span=self.max_span, parent=self, **options
        )

    # ---- Numbers ----

    @cached_property
    def binding(self) -> Binding:
        return Binding(self.parameters.places, self.plan)

    @cached_property
    def emissions(self) -> Emissions:
        return Emissions(self.parameters.places, self.plan, self.encoder)

    @cached_property
    def emission_values(self) -> NDArray[np.float64]:
        return self.emissions.values(self.parameters.weights)

    @cached_property
    def empty_spans(self) -> EmptySpans:
        known = self._numbers.get(INSIDE) or self.numbers(LOG, 0)
        return EmptySpans(self.binding, known.weights)

    def check_sums(self) -> None:
        """Raise `GrammarError` if the weights give a silent cycle an infinite sum."""
        if self.plan.cycles or any(table.nullable for table in self.plan.tables):
            self.binding.check_sums(self.parameters.weights)

    def numbers(self, semiring: Semiring, longest: int) -> native.Numbers:
        """The native `Numbers` for spans up to `longest`; its `weights` are those of `bind`."""
        known = self._numbers.get(semiring)
        if known is not None and known.longest >= longest:
            return known
        longest = max(64, 1 << longest.bit_length()) if self.plan.varying else 0
        best = semiring == BEST or self._sharpness > 1
        weights = self.binding.bind(self.parameters.weights, longest, best)
        values = weights.slots, weights.empty, self.emission_values
        own, logs = in_semiring(values, semiring, self._sharpness)
        interval = interval_index(self._grammar, longest).astype(np.int32)
        known = native.Numbers(self._schedule, own, logs, interval, longest or UNBOUNDED, weights)
        self._numbers[semiring] = known
        return known

    # ---- Tables ----

    @cached_property
    def _schedule(self) -> native.Schedule:
        leaves, codes = self.emissions.leaves, self.emissions.code_count
        span = min(self.max_span or UNBOUNDED, UNBOUNDED)
        return native.Schedule(self.plan, leaves, codes, span, self._root_only)

    def new_chart(self) -> native.Chart:
        """A chart for the caller to keep. `Budget.forget` it once it is filled."""
        try:
            return self._idle.pop()
        except IndexError:
            chart = native.Chart(self._schedule)
            chart.poison = os.environ.get("SCFGC_POISON") == "1"
            return chart

    def chart(self) -> Loan:
        """A chart for one thread, to use in a `with` block."""
        return Loan(self.budget, self._idle, self.new_chart())

    def memory(
        self, n: int, semiring: Semiring, outside: bool, extent: int = WHOLE, ceiling: float = 1e9
    ) -> float:
        """The bytes for n residues with the widest vectors; past `ceiling`, an estimate."""
        lanes = _WIDEST_VECTOR // semiring.cell_bytes
        with self.chart() as chart:
            chart.threads = 1
            if not chart.bound(n, None, extent):
                return 0
            return float(chart.arrange(semiring, lanes, _WIDEST_PAD, outside, ceiling))

    def prepare(
        self,
        chart: native.Chart,
        input: Input,
        semiring: Semiring,
        scale: float,
        outside: bool = False,
        extent: int = WHOLE,
    ) -> bool:
        """Lay `chart` out for a sequence, and load it. False if it surely has no parse."""
        codes, restriction = input.codes, (input.factors, input.tags)
        kernels, numbers = self.code.kernels(semiring, len(codes)), self._numbers.get(semiring)
        while True:
            ready = chart.prepare(codes, kernels, numbers, scale, restriction, outside, extent)
            if ready and semiring in self.code.untried and extent in (WHOLE, COMPACT):
                self.code.try_out(semiring, chart, len(codes))
            if ready and input.cells is not None:
                input.cells.load(chart, semiring, self._sharpness)
            if ready is not None:
                return ready
            shape = kernels.lanes, kernels.pad
            try:
                need = self._require(chart, len(codes), semiring, shape, outside, extent)
            except TooLarge:
                if extent != COMPACT or chart.threads == 1:
                    raise
                chart.threads = 1  # each thread has tables of its own
                continue
            numbers = self.numbers(semiring, chart.longest)
            if need > chart.capacity:
                self.budget.grow(chart, need, wait=extent != LOCAL)

    def _require(
        self,
        chart: native.Chart,
        n: int,
        semiring: Semiring,
        shape: Bounds,
        outside: bool,
        extent: int,
    ) -> float:
        """The bytes that `chart` needs. Raises `TooLarge` if it and the result do not fit."""

        def result(length: int) -> int:
            return 8 * length * min(length, self.max_span or length) if outside else 0

        def estimate(length: int) -> float:
            return self.memory(length, semiring, outside, extent, limit) + result(length)

        for wanted in (0, math.inf):
            limit = self.budget.limit(wanted)
            need: float = chart.arrange(semiring, *shape, outside, limit)
            if need + result(n) <= limit:
                return need
        fits = max(0, bisect_right(range(n), limit, key=estimate) - 1)
        advice = "Raise --max-memory" if self.budget.chosen else "Use a machine with more memory"
        if any(marked for _, _, marked, _ in self.emissions.leaves.values()):
            advice += ", bound the span of pairs (--max-span, when folding)"
            advice += ", fold with --decode cyk, which needs less" * (semiring != BEST)
        longest = f"the longest sequence that fits has {fits:,}" if fits else "no sequence fits"
        raise TooLarge(
            f"{n:,} residues need {amount(max(need, estimate(n)))} of memory, and the limit is "
            f"{amount(limit)}; {longest}. {advice}, or use shorter pieces."
        )

    # ---- Filling ----

    def at_once(
        self,
        input: Input,
        semiring: Semiring,
        outside: bool,
        work: Callable[[native.Chart], Result | None],
    ) -> Result | None:
        """A short cut for a short sequence with no constraint or scores: `work` on its chart.

        None, from `work` too, says to take the general way: something has yet to be made, there
        is no parse, or values went out of range.
        """
        codes = input.codes
        if len(codes) > self._short or input.factors is not None or input.scores is not None:
            return None
        engine = self._for_codes(codes)
        numbers, idle = engine._numbers.get(semiring), engine._idle
        if numbers is None:
            return None
        kernels = self.code.kernels(semiring, len(codes))
        try:
            chart = idle.pop()
        except IndexError:
            return None
        try:
            ready = semiring not in self.code.untried and chart.prepare(
                codes, kernels, numbers, self.scale, _NO_RESTRICTION, outside, WHOLE
            )
            return work(chart) if ready else None
        finally:
            idle.append(chart)

    @cached_property
    def _short(self) -> int:
        """The greatest length at which it costs little if `at_once` comes to nothing."""
        steps = self.plan.steps
        quick = len(steps) <= _FEW_STEPS and all(len(step.term.pattern) == 1 for step in steps)
        return _SHORT if quick else -1

    def best(self, input: Input, threads: int = 1) -> Any:
        """What the chart's `derive` returns for the best parse, or None."""
        with self.chart() as chart:
            derivation, sharpness = self.fill_best(chart, input, threads, compact=True)
        return derivation and input.scored(derivation, sharpness)

    def fill_best(
        self, chart: native.Chart, input: Input, threads: int = 1, compact: bool = False
    ) -> tuple[Any, float]:
        """Fill `chart`. Returns the best derivation or None, and the factor on all its logs.

        Large scores would leave float32 no digits for the weights. The chart then has float64
        sums of logarithms, which are *sharpened*: multiplied by so much that a sum is its
        greatest term.
        """
        chart.threads, extent = threads, _extent(input, compact)
        if input.scores is None or not is_extreme(input, best=True):
            ready = self.prepare(chart, input, BEST, self.scale, extent=extent)
            found = chart.fill_best(threads) if ready else None
            if found is None or not is_coarse(chart.total(), input):
                return found, 1.0
        if input.factors is not None:
            input = input._replace(factors=input.factors * SHARPNESS)
        ready = self._sharpened.prepare(chart, input, LOG, 0.0, extent=extent)
        found = chart.fill_best(threads) if ready else None
        if found is not None:
            check_precision(chart.total() / SHARPNESS, input)
        return found, SHARPNESS

    @cached_property
    def _sharpened(self) -> Engine:
        other = self.with_parameters(self.parameters)
        other._sharpness = SHARPNESS
        return other

    def inside(
        self,
        chart: native.Chart,
        input: Input,
        threads: int = 1,
        outside: Callable[[native.Chart], tuple[int, Result]] | None = None,
        compact: bool = False,
    ) -> tuple[float, Result | None]:
        """Fill `chart`, and return the log of the sum over all parses.

        If there is a parse, `outside` then fills the outside values, and returns the kernel's
        flags and a result. It is called again if they overflow. A `compact` chart can give
        nothing but that sum and the pairs' probabilities.
        """
        n, result, chart.threads = len(input.codes), None, threads
        extent = _extent(input, compact)

        def load(semiring: Semiring, scale: float) -> bool:
            return self.prepare(chart, input, semiring, scale, outside is not None, extent)

        def fill_outside() -> int:
            nonlocal result
            check_precision(chart.total(), input, only_total=outside is None)
            if outside is None or chart.total() == -math.inf:
                return 0
            chart.clear_outside(True, only_pairs=compact)
            flags, result = outside(chart)
            return flags

        first = LOG if is_extreme(input, best=False) else INSIDE
        filled = fill_in_range(chart, load, TOTAL, first, self.scale, threads, fill_outside, n)
        if filled is None:
            return -math.inf, None
        return filled.sums - n * filled.scale + input.offset, result

    def sum_structure(
        self, input: Input, pairs: list[Pair], weight: float = 1.0, counts: Any = (None,) * 3
    ) -> float:
        """The log of the sum over the parses with exactly these pairs.

        Their expected counts, times `weight`, are added to the three arrays of `counts`. That
        needs no chart, and so cannot be done with scores on emissions or spans.
        """
        if input.on_tables:
            with self.chart() as chart:
                return self.inside(chart, input.restricted(exactly(pairs, len(input.codes))))[0]
        codes, score = input.codes, input.structure_score(pairs)
        with self.chart() as chart:
            if score == -math.inf or not chart.bound(len(codes), codes, WHOLE):
                return -math.inf
            chart.load(
                codes, self.numbers(LOG, chart.longest), LOG, 0.0, exactly(pairs, len(codes))
            )
            return float(chart.sum_forest(weight, *counts)) + score


def _extent(input: Input, compact: bool) -> Extent:
    """Scores for cells are as large as whole tables, so there would be little to save."""
    return COMPACT if compact and input.cells is None else WHOLE
