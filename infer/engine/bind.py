"""A grammar's numbers in a plan's slots: rule weights, empty yields and the closure of cycles."""

from __future__ import annotations

from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import NDArray

from scfgc.codegen.cycles import Cycle, cycle_error
from scfgc.codegen.ir import UNBOUNDED, ClosureWeight, Emitter, RuleWeight, RunWeight, Term
from scfgc.codegen.orient import emitter_of, runs_of
from scfgc.codegen.plan import Plan, Step
from scfgc.dsl.analysis.fixpoint import Diverges, least_fixed_point
from scfgc.dsl.analysis.lengths import interval_index, split_counts
from scfgc.dsl.grammar import Grammar, Run

Array = NDArray[np.float64]

_DIVERGES = "has an infinite sum; lower the weights of its rules"
# Empty yields are known to about this, so a cycle's weight that is as near to 1 counts as 1.
_NEARLY = 1e-7
_LONGEST_CHECKED = 4096


@dataclass(frozen=True)
class Weights:
    """`slots` as the plan lays them out, and the value of each table over an empty span."""

    slots: Array
    empty: Array


def bind(grammar: Grammar, plan: Plan, longest: int, best: bool) -> Weights:
    """The weights for lengths up to `longest`, for summing parses or for finding the `best`."""
    fixed = 1 + len(plan.constant)
    slots = np.zeros(fixed + (longest + 1) * len(plan.varying))
    varying = slots[fixed:].reshape(longest + 1, len(plan.varying))
    slots[0] = 1.0
    for slot, weight in enumerate(plan.constant, 1):
        assert isinstance(weight, RuleWeight)
        slots[slot] = grammar.rules[weight.rule].weights[0] * _left_out(grammar, weight, best)
    by_length = _rule_weights(grammar, longest) if plan.varying else None
    for column, weight in enumerate(plan.varying):
        if isinstance(weight, RuleWeight):
            assert by_length is not None
            varying[:, column] = by_length[weight.rule] * _left_out(grammar, weight, best)
        elif isinstance(weight, RunWeight):
            run = run_of(grammar, weight)
            lengths = varying[run.low : run.high + 1, column]
            lengths[:] = run.weights[: len(lengths)]
    empty = _empty_yields(grammar, plan, slots, best)
    closures = [
        _closure(grammar, plan, cycle, slots, empty, longest, best) for cycle in plan.cycles
    ]
    for column, weight in enumerate(plan.varying):
        if isinstance(weight, ClosureWeight):
            varying[1:, column] = closures[weight.cycle][1:, weight.row, weight.column]
    return Weights(slots, empty)


def check_sums(grammar: Grammar, plan: Plan) -> None:
    """Raise `GrammarError` if a silent cycle diverges, looking just past every length written."""
    if not any(table.nullable for table in plan.tables) and not plan.cycles:
        return
    ranges = [*grammar.intervals, *(lengths for rule in grammar.rules for lengths in rule.when)]
    ranges += [limit for symbol in grammar.nonterminals for limit in symbol.limits]
    longest = max(max(lengths.low, lengths.high or 0) for lengths in ranges) + 2
    bind(grammar, plan, min(longest, _LONGEST_CHECKED) if plan.cycles else 0, best=False)


def run_of(grammar: Grammar, weight: RunWeight) -> Run:
    return runs_of(grammar.rules[weight.rule])[weight.ordinal]


def empty_steps(plan: Plan) -> list[tuple[int, Step]]:
    """Each table that can be empty, with each step by which it can."""
    opened = {table.source for table in plan.tables if table.cycle >= 0}
    return [
        (index, step)
        for index, table in enumerate(plan.tables)
        if table.nullable and index not in opened
        for step in plan.tables[table.source].steps
        if step.term.total[0] == 0 and all(plan.tables[o].nullable for o in step.term.operands)
    ]


def entries_of(grammar: Grammar, emitter: Emitter) -> Array:
    """The values that an emitter can give to what is left out."""
    for table in grammar.tables:
        if table.name == emitter:
            return np.array(table.rows[0])
    return np.ones(1)


def left_out_lengths(grammar: Grammar, run: Run, best: bool) -> Array:
    """The worth of each length of a run that is left out."""
    entries = entries_of(grammar, emitter_of(run.residue))
    each = entries.max() if best else entries.sum()
    worth: Array = np.array(run.weights) * each ** np.arange(run.low, run.high + 1)
    return worth


def _left_out(grammar: Grammar, weight: RuleWeight, best: bool) -> float:
    choices = (
        left_out_lengths(grammar, run_of(grammar, item), best)
        if isinstance(item, RunWeight)
        else entries_of(grammar, item)
        for item in weight.erased
    )
    return prod(float(values.max() if best else values.sum()) for values in choices)


def _rule_weights(grammar: Grammar, longest: int) -> Array:
    """[rule, length], with `when` and the factor 1/c."""
    weights = np.array([rule.weights for rule in grammar.rules])[
        :, interval_index(grammar, longest)
    ]
    for row, rule in zip(weights, grammar.rules, strict=True):
        allowed = np.full(longest + 1, not rule.when)
        for lengths in rule.when:
            allowed[lengths.low : None if lengths.high is None else lengths.high + 1] = True
        row[~allowed] = 0.0
    if grammar.length_dependent and not grammar.split_free:
        ways = split_counts(grammar, longest)
        weights = np.divide(weights, ways, out=np.zeros_like(weights), where=ways > 0)
    return weights


def _empty_yields(grammar: Grammar, plan: Plan, slots: Array, best: bool) -> Array:
    steps = empty_steps(plan)
    terms = [(index, float(slots[step.slot]), step.term.operands) for index, step in steps]
    if not best:
        try:
            return least_fixed_point(len(plan.tables), terms)
        except Diverges as error:
            involved = [step.term for index, step in steps if index in error.variables]
            raise cycle_error(grammar, involved, _DIVERGES) from None
    # The sums converge, so no best derivation repeats a table on its way down.
    values = [0.0] * len(plan.tables)
    for _ in terms:
        before = list(values)
        for index, weight, operands in terms:
            values[index] = max(values[index], weight * prod(values[o] for o in operands))
        if values == before:
            break
    return np.array(values)


def _closure(
    grammar: Grammar, plan: Plan, cycle: Cycle, slots: Array, empty: Array, longest: int, best: bool
) -> Array:
    """[length, from, to]: the worth of all silent paths, by elimination without subtracting."""
    plus = np.maximum if best else np.add
    place = {member: at for at, member in enumerate(cycle.members)}
    steps: dict[Term, Step] = {
        step.term: step
        for member in cycle.members
        for step in plan.tables[plan.tables[member].source].steps
    }
    lengths = np.arange(longest + 1)
    paths = np.zeros((longest + 1, len(place), len(place)))
    for silent in cycle.steps:
        term, table = silent.term, plan.tables[silent.term.node]
        step = steps[term._replace(node=table.source)]
        low, high = table.node.limits[0] if table.node.dimension == 1 else (0, UNBOUNDED)
        allowed = (lengths >= max(1, low, term.total[0])) & (lengths <= min(high, term.total[1]))
        others = prod(empty[o] for at, o in enumerate(term.operands) if at != silent.position)
        entry = paths[:, place[term.node], place[silent.operand]]
        plus(entry, allowed * others * slots[step.slot + lengths * step.stride], out=entry)
    paths, original = np.unique(paths, axis=0, return_inverse=True)
    for middle in range(len(place)):
        loop = paths[:, middle, middle]
        if (loop > 1 - _NEARLY).any():
            raise cycle_error(grammar, [silent.term for silent in cycle.steps], _DIVERGES)
        repeats = 1.0 if best else 1 / (1 - loop[:, None, None])
        paths = plus(paths, paths[:, :, middle, None] * repeats * paths[:, None, middle, :])
    closure: Array = plus(paths, np.eye(len(place)))[original.ravel()]
    return closure
