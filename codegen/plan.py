"""The plan: which tables there are, how each is summed, and in what order they are filled."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from scfgc.codegen.analyse import Lengths, inside_lengths, nullable_nodes, total
from scfgc.codegen.cycles import (
    Cycle,
    SilentStep,
    find_cycles,
    open_cycles,
    silent_steps,
    with_hubs,
)
from scfgc.codegen.ir import SPLIT, UNIT, WRAP, Bounds, Node, RuleWeight, Steps, Term, Weight
from scfgc.codegen.lower import MAX_WIDE, is_long
from scfgc.codegen.order import width
from scfgc.codegen.zones import Zone, component_lengths, divide, exponent, find_zones, is_free
from scfgc.dsl.analysis.fixpoint import strong_components
from scfgc.dsl.diagnostics import error_at
from scfgc.dsl.grammar import Grammar
from scfgc.native.contract import MAX_DIMENSION, Form, Kind


class Step(NamedTuple):
    """A term, whose weight at length l is entry `slot + l * stride` of the weights.

    If it attaches a long string to a long component of a pair, `sliding` is that component.
    """

    term: Term
    form: Form
    slot: int
    stride: int
    exponent: int
    sliding: int = -1


class Table(NamedTuple):
    """A node, with the cells that it needs.

    `source` is the table whose steps derive this one: itself, or for a member of the silent
    cycle `cycle`, its open table. A `wide` table is one product of two long operands.
    """

    node: Node
    zone: Zone
    steps: tuple[Step, ...]
    nullable: bool
    source: int
    cycle: int = -1
    wide: bool = False

    @property
    def lengths(self) -> Lengths:
        return component_lengths(self.zone)

    @property
    def total(self) -> Bounds:
        low, high = total(self.lengths)
        return max(low, 0 if self.nullable else 1), high


@dataclass(frozen=True)
class Plan:
    """Tables in the order of filling. There are none if the root cannot derive what is asked.

    A stage is a range of tables that depend on each other, and is filled one length at a time.
    The weights are 1, then `constant`, then `varying` once for each length.
    """

    tables: tuple[Table, ...] = ()
    stages: tuple[range, ...] = ()
    root: int = 0
    constant: tuple[Weight, ...] = ()
    varying: tuple[Weight, ...] = ()
    cycles: tuple[Cycle, ...] = ()
    windowed: bool = False

    @cached_property
    def steps(self) -> list[Step]:
        return [step for table in self.tables for step in table.steps]

    @property
    def has_tuples(self) -> bool:
        """Whether any table that is summed has several components."""
        return any(table.node.dimension > 1 and table.steps for table in self.tables)

    @property
    def lengths(self) -> Bounds:
        """Bounds on what the root can yield."""
        return self.tables[self.root].total if self.tables else (1, 0)

    @cached_property
    def reach(self) -> int:
        """The greatest length in any striped stage."""
        stages = (stage for stage, cut in zip(self.stages, self.striped(), strict=True) if cut)
        return max((self.tables[index].total[1] for stage in stages for index in stage), default=0)

    def striped(self) -> list[bool]:
        """Which stages can be cut by start: those that need only rows with every start."""
        whole = [True] * len(self.tables)
        for stage in self.stages:
            tables = [self.tables[index] for index in stage]
            if not all(
                (table.node.kind == Kind.CLOSING or is_free(table.zone))
                and all(whole[operand] for step in table.steps for operand in step.term.operands)
                for table in tables
            ):
                whole[stage.start : stage.stop] = [False] * len(stage)
        return [whole[stage.start] for stage in self.stages]


@dataclass(frozen=True)
class Complexity:
    """Time and memory as powers of the sequence's length, and a rule that sets each."""

    time_exponent: int
    memory_exponent: int
    time_rule: str
    memory_rule: str


def complexity(grammar: Grammar, plan: Plan) -> Complexity:
    times = [(step.exponent, step.term.rule) for step in plan.steps]
    sizes = [
        (exponent(t.zone), max(t.steps, key=lambda step: step.exponent).term.rule)
        for t in plan.tables
        if t.steps
    ]
    time, memory = (max(costs, key=lambda c: c[0], default=(0, 0)) for costs in (times, sizes))
    return Complexity(time[0], memory[0], *(grammar.rules[c[1]].text for c in (time, memory)))


def make_plan(grammar: Grammar, steps: Steps, window: Bounds | None) -> Plan:
    """The plan for binary `steps`, on whole sequences or on every window of the given lengths."""
    lengths = inside_lengths(steps)
    zones = find_zones(steps, lengths, window)
    if zones[steps.root] is None:
        return Plan()
    usable = [term for term in steps.terms if divide(term, zones[term.node], lengths)]
    steps = replace(steps, terms=tuple(usable))
    nullable, silent = nullable_nodes(steps), silent_steps(steps, lengths)
    cycles = [with_hubs(grammar, steps, cycle) for cycle in find_cycles(grammar, steps, lengths)]
    first_added = len(steps.nodes)
    steps, opened, models = open_cycles(steps, cycles)
    if cycles:
        lengths += [lengths[member] for member in models]
        nullable |= {opened[member] for member in opened if member in nullable}
        zones = find_zones(steps, lengths, window)
    stages = [
        stage
        for stage in _stages(steps, silent, cycles, opened, first_added)
        if zones[stage[0]] is not None
    ]
    place = {node: at for at, node in enumerate(node for stage in stages for node in stage)}

    # Equal values become one object, which makes a large plan quicker to load from the cache.
    known: dict[Any, Any] = {}

    def moved(term: Term) -> Term:
        operands = tuple(map(place.__getitem__, term.operands))
        pattern, allowed, arguments = (
            known.setdefault(value, value) for value in (term.pattern, term.total, term.arguments)
        )
        return Term(place[term.node], operands, pattern, term.rule, term.weight, allowed, arguments)

    weights = list(dict.fromkeys(term.weight for term in steps.terms if term.weight is not None))
    varying = tuple(weight for weight in weights if _varies(grammar, weight))
    constant = tuple(weight for weight in weights if not _varies(grammar, weight))
    slots = {weight: slot for slot, weight in enumerate((None, *constant, *varying))}

    def step_of(term: Term) -> Step:
        division = divide(term, zones[term.node], lengths)
        slot = slots[term.weight]
        stride = len(varying) if slot > len(constant) else 0
        power = exponent(division[0]) if division else 0
        return Step(moved(term), _form(steps, term), slot, stride, power, _sliding(term, zones))

    terms = steps.terms_by_node()
    cycle_of = {member: number for number, cycle in enumerate(cycles) for member in cycle.members}
    tables = []
    for node in place:
        zone = zones[node]
        assert zone is not None
        zone = known.setdefault(zone, zone)
        own, source = tuple(map(step_of, terms[node])), place[opened.get(node, node)]
        tables.append(
            Table(steps.nodes[node], zone, own, node in nullable, source, cycle_of.get(node, -1))
        )
        _check_dimension(grammar, tables[-1])
    return Plan(
        _mark_wide(tables),
        tuple(range(place[stage[0]], place[stage[-1]] + 1) for stage in stages),
        place[steps.root],
        constant,
        varying,
        tuple(
            Cycle(
                tuple(place[member] for member in cycle.members),
                tuple(SilentStep(moved(step.term), step.position) for step in cycle.steps),
                cycle.others,
            )
            for cycle in cycles
        ),
        window is not None,
    )


def _stages(
    steps: Steps, silent: list[SilentStep], cycles: list[Cycle], opened: dict[int, int], added: int
) -> list[list[int]]:
    """Nodes that depend on each other, each after those that it needs over the same span.

    The nodes from `added` on were made to solve the cycles.
    """
    within_cycle = {step for cycle in cycles for step in cycle.steps}
    same_span: list[list[int]] = [[] for _ in steps.nodes]
    needs = steps.operands_by_node()
    for step in silent:
        if not within_cycle or step not in within_cycle:
            same_span[opened.get(step.term.node, step.term.node)].append(step.operand)
    for node in {*opened, *range(added, len(needs))}.difference(opened.values()):
        same_span[node] = list(needs[node])
    for member, node in opened.items():
        needs[node].append(member)
    rank = {node: at for at, (node,) in enumerate(strong_components(same_span))}
    return [sorted(stage, key=rank.__getitem__) for stage in strong_components(needs)]


def _varies(grammar: Grammar, weight: Weight) -> bool:
    if isinstance(weight, RuleWeight):
        return grammar.length_dependent or bool(grammar.rules[weight.rule].when)
    return True


def _form(steps: Steps, term: Term) -> Form:
    if term.pattern == WRAP and steps.nodes[term.operands[0]].kind == Kind.CLOSING:
        return Form.WRAP
    return {UNIT: Form.UNIT, SPLIT: Form.SPLIT}.get(term.pattern, Form.GENERAL)


def _sliding(term: Term, zones: list[Zone | None]) -> int:
    if len(term.pattern) != 2:
        return -1
    sizes = [component_lengths(zones[operand] or ()) for operand in term.operands]
    if sorted(map(len, sizes)) == sorted(map(len, term.pattern)) == [1, 2]:
        component = len(term.pattern[1]) - 1
        pieces = term.pattern[component]
        if pieces[0][0] != pieces[1][0] and all(width(sizes[o][c]) > 16 for o, c in pieces):
            return component
    return -1


def _mark_wide(tables: list[Table]) -> tuple[Table, ...]:
    def is_wide(table: Table) -> bool:
        if len(table.steps) != 1 or not is_free(table.zone):
            return False
        (step,) = table.steps
        plain = step.form == Form.SPLIT and step.term.weight is None
        return plain and all(is_long(tables[operand].lengths[0]) for operand in step.term.operands)

    wide = [is_wide(table) for table in tables]
    if sum(wide) > MAX_WIDE:
        return tuple(tables)
    return tuple(t._replace(wide=True) if flag else t for t, flag in zip(tables, wide, strict=True))


def _check_dimension(grammar: Grammar, table: Table) -> None:
    if table.node.dimension > MAX_DIMENSION:
        message = (
            f"parsing this rule needs a table of {table.node.dimension} components, and the "
            f"limit is {MAX_DIMENSION}; split it into smaller rules"
        )
        raise error_at(grammar, grammar.rules[table.steps[0].term.rule].place, message)
