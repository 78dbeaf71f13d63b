"""Parameters in a plan's slots: rule weights, empty yields and the closure of cycles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.cycles import Cycle, cycle_error
from scfgc.codegen.ir import UNBOUNDED, ClosureWeight, Emitter, RuleWeight, RunWeight, Term
from scfgc.codegen.orient import emitter_of
from scfgc.codegen.plan import Plan, Step
from scfgc.dsl.analysis.fixpoint import Diverges, least_fixed_point
from scfgc.dsl.analysis.lengths import interval_index, split_counts
from scfgc.errors import GrammarError
from scfgc.infer.engine.closure import closure
from scfgc.infer.parameters import Places

Array = NDArray[np.float64]

_LONGEST_CHECKED = 4096


@dataclass(frozen=True)
class Weights:
    """`slots` as the plan lays them out, and the value of each table over an empty span."""

    slots: Array
    empty: Array


class Binding:
    """Which weight goes in each slot of a plan. It serves every set of parameters.

    A slot holds one entry of the flat array of weights, times a factor that `when` and the
    lengths fix. So binding is one gather, and the gradient by the weights is one scatter.
    """

    def __init__(self, places: Places, plan: Plan) -> None:
        self.places, self.plan, self._grammar = places, plan, places.grammar
        self._fixed = 1 + len(plan.constant)
        self._sources: tuple[NDArray[np.intp], Array] = np.zeros(0, np.intp), np.zeros(0)

    def size(self, longest: int) -> int:
        """The number of slots for lengths up to `longest`."""
        return self._fixed + (longest + 1) * len(self.plan.varying)

    def bind(self, weights: Array, longest: int, best: bool) -> Weights:
        """The slots for lengths up to `longest`, for summing parses or for finding the `best`."""
        index, factors = self._sources_up_to(longest)
        slots = weights[index] * factors
        slots[0] = 1.0
        for place, weight in self.erasing:
            slots[place] *= prod(self._worth(weights, item, best) for item in weight.erased)
        empty = self._empty_yields(slots, best)
        varying = slots[self._fixed :].reshape(longest + 1, len(self.plan.varying))
        for number, (columns, _, _) in enumerate(self._closures):
            varying[1:, columns] = self._closure(number, slots, empty, longest, best)
        return Weights(slots, empty)

    def counts(self, weights: Array, uses: Array) -> Array:
        """The expected uses of each weight, from those of the slots."""
        longest = (len(uses) - self._fixed) // (len(self.plan.varying) or 1) - 1
        index, factors = self._sources_up_to(max(longest, 0))
        counts: Array = np.bincount(index, uses * (factors > 0), self.places.size).astype(float)
        for place, weight in self.erasing:
            if total := float(uses[place].sum()):
                for item in weight.erased:
                    self._count_left_out(weights, counts, item, total)
        return counts

    def check_sums(self, weights: Array) -> None:
        """Raise `GrammarError` if a silent cycle diverges."""
        self.bind(weights, self._longest_written if self.plan.cycles else 0, best=False)

    @cached_property
    def empty_steps(self) -> list[tuple[int, Step]]:
        """Each table that can be empty, with each step by which it can."""
        tables = self.plan.tables
        opened = {table.source for table in tables if table.cycle >= 0}
        return [
            (index, step)
            for index, table in enumerate(tables)
            if table.nullable and index not in opened
            for step in tables[table.source].steps
            if step.term.total[0] == 0 and all(tables[o].nullable for o in step.term.operands)
        ]

    @cached_property
    def erasing(self) -> list[tuple[slice, RuleWeight]]:
        """The slots of each use of a rule that leaves some of its emissions out."""
        plan, stride = self.plan, len(self.plan.varying)
        return [
            (slice(slot, slot + 1) if slot < self._fixed else slice(slot, None, stride), weight)
            for slot, weight in enumerate((*plan.constant, *plan.varying), 1)
            if isinstance(weight, RuleWeight) and weight.erased
        ]

    # ---- Slots ----

    def _sources_up_to(self, longest: int) -> tuple[NDArray[np.intp], Array]:
        """For each slot, the index of its weight, and its factor: 0 if it has no weight."""
        size, sources = self.size(longest), self._sources
        if len(sources[0]) < size:
            sources = self._sources = self._find_sources(longest)
        return sources[0][:size], sources[1][:size]

    def _find_sources(self, longest: int) -> tuple[NDArray[np.intp], Array]:
        grammar, plan, places = self._grammar, self.plan, self.places
        index, factors = np.zeros(self.size(longest), np.intp), np.zeros(self.size(longest))
        rules = [weight.rule for weight in plan.constant if isinstance(weight, RuleWeight)]
        index[1 : self._fixed], factors[1 : self._fixed] = rules, 1.0
        shape = longest + 1, len(plan.varying)
        by_length = (array[self._fixed :].reshape(shape).T for array in (index, factors))
        intervals = interval_index(grammar, longest)
        divided = grammar.length_dependent and not grammar.split_free
        ways = split_counts(grammar, longest) if divided else None
        for weight, own_index, own_factors in zip(plan.varying, *by_length, strict=True):
            if isinstance(weight, RuleWeight):
                own_index[:] = weight.rule * places.intervals + intervals
                when = grammar.rules[weight.rule].when
                own_factors[:] = not when
                for lengths in when:
                    own_factors[
                        lengths.low : None if lengths.high is None else lengths.high + 1
                    ] = 1
                if ways is not None:
                    own = ways[weight.rule]
                    own_factors *= np.divide(1.0, own, out=np.zeros_like(own), where=own > 0)
            elif isinstance(weight, RunWeight):
                run = places.run(weight.rule, weight.ordinal)
                seen = np.arange(run.low, min(run.high, longest) + 1)
                own_index[seen] = places.runs[weight.rule, weight.ordinal].start + seen - run.low
                own_factors[seen] = 1.0
        return index, factors

    @cached_property
    def _longest_written(self) -> int:
        """Just past every length in the grammar's text."""
        grammar = self._grammar
        ranges = [*grammar.intervals, *(lengths for rule in grammar.rules for lengths in rule.when)]
        ranges += [limit for symbol in grammar.nonterminals for limit in symbol.limits]
        return min(max(max(r.low, r.high or 0) for r in ranges) + 2, _LONGEST_CHECKED)

    # ---- Emissions that are left out ----

    def _worth(self, weights: Array, item: Emitter | RunWeight, best: bool) -> float:
        choices = self._choices(weights, item, best)
        return float(choices.max() if best else choices.sum())

    def _choices(self, weights: Array, item: Emitter | RunWeight, best: bool) -> Array:
        """The worth of each entry of a table's first row, or of each length of a run."""
        if isinstance(item, RunWeight):
            run = self.places.run(item.rule, item.ordinal)
            each = self._worth(weights, emitter_of(run.residue), best)
            own = weights[self.places.runs[item.rule, item.ordinal]]
            return own * each ** np.arange(run.low, run.high + 1)
        return weights[self._first_row(item)] if isinstance(item, str) else np.ones(1)

    def _first_row(self, name: str) -> slice:
        table = next(table for table in self._grammar.tables if table.name == name)
        start = self.places.tables[name].start
        return slice(start, start + len(table.rows[0]))

    def _count_left_out(
        self, weights: Array, counts: Array, item: Emitter | RunWeight, uses: float
    ) -> None:
        """What is left out is never seen, so it is expected in proportion to its weights."""
        choices = self._choices(weights, item, best=False)
        expected = uses * choices / choices.sum()
        if isinstance(item, str):
            counts[self._first_row(item)] += expected
        elif isinstance(item, RunWeight):
            run = self.places.run(item.rule, item.ordinal)
            counts[self.places.runs[item.rule, item.ordinal]] += expected
            if residues := float(expected @ np.arange(run.low, run.high + 1)):
                self._count_left_out(weights, counts, emitter_of(run.residue), residues)

    # ---- Empty yields and silent cycles ----

    def _empty_yields(self, slots: Array, best: bool) -> Array:
        steps, count = self.empty_steps, len(self.plan.tables)
        terms = [(index, float(slots[step.slot]), step.term.operands) for index, step in steps]
        if terms and not best:
            try:
                return least_fixed_point(count, terms)
            except Diverges as error:
                involved = [step.term for index, step in steps if index in error.variables]
                raise self._diverges(involved) from None
        # The sums converge, so no best derivation repeats a table on its way down.
        values = [0.0] * count
        for _ in terms:
            before = list(values)
            for index, weight, operands in terms:
                values[index] = max(values[index], weight * prod(values[o] for o in operands))
            if values == before:
                break
        return np.array(values)

    @cached_property
    def _closures(self) -> list[NDArray[np.intp]]:
        """For each cycle, three rows: its weights' places among the varying, and in its closure."""
        found: list[list[tuple[int, int, int]]] = [[] for _ in self.plan.cycles]
        for column, weight in enumerate(self.plan.varying):
            if isinstance(weight, ClosureWeight):
                found[weight.cycle].append((column, weight.row, weight.column))
        return [np.array(places, np.intp).reshape(-1, 3).T for places in found]

    def _closure(self, number: int, slots: Array, empty: Array, longest: int, best: bool) -> Array:
        """[length from 1, entry]: a cycle's factors. Most lengths give its steps equal weights."""
        cycle, (_, rows, columns) = self.plan.cycles[number], self._closures[number]
        steps = self.silent_steps(cycle, slots, empty, longest)[1:]
        known: dict[bytes, int] = {}
        cases = [known.setdefault(weights.tobytes(), len(known)) for weights in steps]
        distinct = np.frombuffer(b"".join(known)).reshape(len(known), len(cycle.steps))
        factors = closure(cycle, distinct, rows, columns, best)
        if factors is None:
            raise self._diverges([silent.term for silent in cycle.steps])
        return factors[cases]

    def silent_steps(self, cycle: Cycle, slots: Array, empty: Array, longest: int) -> Array:
        """[length, step]: the worth of each step of a cycle, with the empty yields beside it."""
        plan = self.plan
        steps: dict[Term, Step] = {
            step.term: step
            for member in cycle.members
            for step in plan.tables[plan.tables[member].source].steps
        }
        lengths = np.arange(longest + 1)
        worth = np.zeros((longest + 1, len(cycle.steps)))
        for column, silent in enumerate(cycle.steps):
            term, table = silent.term, plan.tables[silent.term.node]
            step = steps[term._replace(node=table.source)]
            low, high = table.node.limits[0] if table.node.dimension == 1 else (0, UNBOUNDED)
            allowed = slice(max(1, low, term.total[0]), min(high, term.total[1], longest) + 1)
            others = prod(empty[o] for at, o in enumerate(term.operands) if at != silent.position)
            worth[allowed, column] = others * slots[step.slot + lengths[allowed] * step.stride]
        return worth

    def _diverges(self, terms: list[Term]) -> GrammarError:
        grammar, advice = self._grammar, "lower the weights of its rules"
        if grammar.source.language == "nltk" and grammar.weights_free:
            advice = "remove one of its rules, or give probabilities in a .pcfg file"
        return cycle_error(grammar, terms, f"has an infinite sum; {advice}")
