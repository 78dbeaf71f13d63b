"""A grammar's batch kernel, in which each lane of a vector holds another sequence.

Such a kernel is the plan's recurrences as they stand: for each length, each table, each start.
This file decides its loops, and `templates/lanes.pyx.j2` lays them out.
"""

from __future__ import annotations

import keyword
import re
from dataclasses import dataclass

from scfgc.codegen.ir import UNBOUNDED, Bounds
from scfgc.codegen.listing import distinct, rule_comment, table_names
from scfgc.codegen.orient import is_marked
from scfgc.codegen.plan import Plan, Step, Table
from scfgc.dsl.grammar import Grammar
from scfgc.native.contract import Form, Kind

# A kernel of this many steps compiles in about ten seconds.
_MOST_STEPS = 200
# More terms in one loop would run short of registers.
_MOST_TERMS = 8

# Words that mean something to Cython or to the template, and so cannot name a table.
_TAKEN = re.compile(
    "|".join(keyword.kwlist) + "|DEF|IF|ELIF|ELSE|NULL|api|bint|by|cdef|char|cimport|complex|const"
    "|cpdef|cppclass|ctypedef|double|enum|exec|extern|float|fused|gil|include|inline|int|long|new"
    "|nogil|noexcept|object|packed|print|public|range|readonly|short|signed|sizeof|struct|union"
    "|unsigned|void|volatile|.*_t|Py_.*|Lanes|CELL_BYTES|LANES|FUSED|"
    "logs|sums|best|holds|c|i|k|l|value|total"
    r"|flow|paired|add_product|(w|first|stop)\d+|(logs|sums|first|stop|fill|outside)_.*|\d.*"
)


@dataclass(frozen=True)
class Operand:
    """The cell `table[length][start]`. `wanted` says whether the pairs need its outside value."""

    table: str
    length: str
    start: str
    wanted: bool

    @property
    def cell(self) -> str:
        return f"{self.table}[{self.length}][{self.start}]"


@dataclass(frozen=True)
class Summand:
    """Step `number` of the plan: a weight times its operands, over each k if it has `splits`.

    Unless it applies, a `guarded` one would read cells that do not exist. One that `pairs` has a
    base pair as its first operand.
    """

    number: int
    comment: str
    operands: tuple[Operand, ...]
    splits: bool
    guarded: bool
    pairs: bool

    @property
    def wanted(self) -> bool:
        return self.pairs or any(operand.wanted for operand in self.operands)


@dataclass(frozen=True)
class Sum:
    """A table. It has `one_start` in each row if it is tied to an end of the sequence."""

    name: str
    summands: tuple[Summand, ...]
    wanted: bool
    one_start: bool


@dataclass(frozen=True)
class Loop:
    """One pass over the starts of the table `widest`. A `wide` one is a single large product."""

    widest: str
    sums: tuple[Sum, ...]
    wide: bool


@dataclass(frozen=True)
class Kernel:
    """All that the source of a batch kernel depends on, besides the template."""

    names: tuple[str, ...]
    emissions: tuple[str, ...]
    cyclic: tuple[str, ...]
    wanted: tuple[str, ...]
    shallow: tuple[str, ...]  # those wanted whose rows share memory
    loops: tuple[Loop, ...]


def has_lanes(plan: Plan) -> bool:
    """Whether the plan can have a batch kernel: it is small, and has no tuples."""
    strings = all(t.node.dimension == 1 or t.node.kind == Kind.CLOSING for t in plan.tables)
    return strings and not plan.windowed and 0 < len(plan.steps) <= _MOST_STEPS


def with_every_start(plan: Plan) -> list[bool]:
    """Which tables are filled at every start, and read only tables that are."""
    stages = zip(plan.stages, plan.striped(), strict=True)
    striped = [cut for stage, cut in stages for _ in stage]
    return [cut or t.node.kind != Kind.SUM for t, cut in zip(plan.tables, striped, strict=True)]


def pairing(grammar: Grammar, plan: Plan) -> list[bool]:
    """Which tables can hold a base pair."""
    found = [_is_pair(grammar, table) for table in plan.tables]
    while grown := [
        step.term.node
        for step in plan.steps
        if not found[step.term.node] and any(found[operand] for operand in step.term.operands)
    ]:
        for index in grown:
            found[index] = True
    return found


def lengths_of(plan: Plan, step: Step) -> Bounds:
    """The lengths at which a step applies, and its operands can share the span."""
    totals = [plan.tables[operand].total for operand in step.term.operands]
    low, high = sum(low for low, _ in totals), sum(high for _, high in totals)
    return max(low, step.term.total[0]), min(high, step.term.total[1], UNBOUNDED)


def depths(plan: Plan, every_start: list[bool]) -> list[int]:
    """By how much a row of each table can be shorter than one that reads it."""
    found = [0 if whole else UNBOUNDED for whole in every_start]
    found[plan.root] = UNBOUNDED
    for step in plan.steps:
        operands = step.term.operands
        others = [plan.tables[operand].total[1] for operand in operands[::-1]]
        if plan.tables[step.term.node].wide:
            others = [UNBOUNDED] * 2
        elif step.form != Form.SPLIT:
            others = [0, 2]
        for operand, other in zip(operands, others, strict=False):
            found[operand] = max(found[operand], other)
    return found


def describe_lanes(grammar: Grammar, plan: Plan) -> Kernel:
    """The kernel of a plan that `has_lanes`."""
    names, every_start = _names(plan), with_every_start(plan)
    tables = plan.tables
    holds_pairs = zip(tables, pairing(grammar, plan), strict=True)
    wanted = [table.node.kind == Kind.SUM and pairs for table, pairs in holds_pairs]
    summands: list[list[Summand]] = [[] for _ in tables]
    for number, step in enumerate(plan.steps):
        if operands := step.term.operands:
            places, fixed = _places(plan, step)
            summand = Summand(
                number,
                rule_comment(grammar, tables[step.term.node], step),
                tuple(
                    Operand(names[operand], *place, wanted[operand])
                    for operand, place in zip(operands, places, strict=True)
                ),
                splits=fixed is None,
                guarded=fixed is not None and (fixed != 1 or not every_start[step.term.node]),
                pairs=step.form == Form.WRAP and _is_pair(grammar, tables[operands[0]]),
            )
            summands[step.term.node].append(summand)

    for own in summands:  # The library's order, so that a sum has the same bits in a batch.
        own.sort(key=lambda summand: summand.splits)

    groups: list[list[int]] = []
    for index, table in enumerate(tables):
        if table.node.kind == Kind.SUM and table.total[1] > 0:
            if groups and _can_share(plan, [*groups[-1], index], every_start):
                groups[-1].append(index)
            else:
                groups.append([index])
    loops = (
        Loop(
            names[_widest(plan, group)],
            tuple(
                Sum(
                    names[index],
                    tuple(summands[index]),
                    wanted[index],
                    _has_one_start(tables[index]),
                )
                for index in group
            ),
            tables[group[0]].wide,
        )
        for group in groups
    )
    shallow = [depth < UNBOUNDED for depth in depths(plan, every_start)]
    return Kernel(
        tuple(names),
        tuple(name for name, t in zip(names, tables, strict=True) if t.node.kind != Kind.SUM),
        tuple(name for name, t in zip(names, tables, strict=True) if t.cycle >= 0),
        tuple(name for name, flag in zip(names, wanted, strict=True) if flag),
        tuple(name for name, *flags in zip(names, wanted, shallow, strict=True) if all(flags)),
        tuple(loops),
    )


def _is_pair(grammar: Grammar, table: Table) -> bool:
    leaf = table.node.leaf
    return table.node.kind == Kind.CLOSING and leaf is not None and is_marked(grammar, leaf.emitter)


def _has_one_start(table: Table) -> bool:
    zone = table.zone
    return zone[0][1] + zone[1][0] == 0 or zone[2][3] + zone[3][2] == 0


def _names(plan: Plan) -> list[str]:
    """A distinct identifier for each table, as near as can be to its name in the grammar."""
    names: dict[str, None] = {}
    for name in table_names(plan):
        safe = f"T_{name}" if _TAKEN.fullmatch(name) else name
        names[distinct(safe, names)] = None
    return list(names)


def _places(plan: Plan, step: Step) -> tuple[list[tuple[str, str]], int | None]:
    """Each operand's length and start; and how far in the step reaches, or None if that varies."""
    if step.form == Form.UNIT:
        return [("l", "i")], 1
    if step.form == Form.WRAP:
        return [("l", "i"), ("l - 2", "i + 1")], 1
    (x, x_high), (y, y_high) = (plan.tables[operand].lengths[0] for operand in step.term.operands)
    if x == x_high:
        return [(str(x), "i"), (f"l - {x}", f"i + {x}")], x
    if y == y_high:
        return [(f"l - {y}", "i"), (str(y), f"i + l - {y}")], y
    return [("k", "i"), ("l - k", "i + k")], None


def _widest(plan: Plan, group: list[int]) -> int:
    return min(group, key=lambda index: (plan.tables[index].total[0], -plan.tables[index].total[1]))


def _can_share(plan: Plan, group: list[int], every_start: list[bool]) -> bool:
    """Whether one loop serves them all: they have the same starts, and end at the same length."""
    tables = [plan.tables[index] for index in group]
    return (
        all(every_start[index] and not plan.tables[index].wide for index in group)
        and len({table.total[1] for table in tables}) == 1
        and sum(len(table.steps) for table in tables) <= _MOST_TERMS
    )
