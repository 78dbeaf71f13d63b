"""A plan's own loops. Each runs along one row, and sums several terms in one pass.

They add in the library's order, and so give the same bits: first the terms that are one product
each, and then those that are summed over splits.
"""

from __future__ import annotations

from dataclasses import dataclass

from scfgc.codegen.listing import distinct, rule_comment, table_names
from scfgc.codegen.plan import Plan, Step, Table
from scfgc.dsl.grammar import Grammar
from scfgc.native.contract import CLOSING_ROWS, Form

# More terms in a loop that several tables share would run short of registers.
_MOST_TERMS = 8
# A shared loop runs at every length that any of its tables has.
_WASTED_LENGTHS = 4


@dataclass(frozen=True)
class Operands:
    """The rows of a term, which `form(c, w, used, arguments)` of `loops.pxi` finds."""

    name: str
    form: str
    table: str
    index: int
    arguments: str


@dataclass(frozen=True)
class Summand:
    """Term `index` of a table: a weight times the product of `operands`, or a sum over splits.

    Going forward, `product` is how the loop comes by that product, or "" if it already has.
    """

    index: int
    comment: str
    slot: str = ""
    operands: Operands | None = None
    product: str = ""


@dataclass(frozen=True)
class Sum:
    name: str
    summands: tuple[Summand, ...] = ()
    splits: tuple[Summand, ...] = ()


@dataclass(frozen=True)
class Loop:
    """One pass along the rows of `sums`; or, for the rules in `general`, the library's kernels.

    Going backward there is one table, and each of `sums` is a pass over some of its terms.
    """

    name: str
    sums: tuple[Sum, ...] = ()
    operands: tuple[Operands, ...] = ()
    general: tuple[str, ...] = ()


Stages = tuple[tuple[Loop, ...], ...]


def inside_loops(grammar: Grammar, plan: Plan) -> Stages:
    """The loops of each stage, in order. Neighbouring tables share one, and its products."""
    names, found = table_names(plan), []
    for stage, striped in zip(plan.stages, plan.striped(), strict=True):
        groups: list[list[int]] = []
        for index in (index for index in stage if plan.tables[index].steps):
            # Only in a striped stage do all tables have the same starts.
            if groups and striped and _can_share(plan, groups[-1], index):
                groups[-1].append(index)
            else:
                groups.append([index])
        found.append(tuple(_Builder(grammar, plan, names).forward(group) for group in groups))
    return tuple(found)


def outside_loops(grammar: Grammar, plan: Plan) -> Stages:
    """The same going backward, with a loop for each table."""
    names = table_names(plan)
    return tuple(
        tuple(
            _Builder(grammar, plan, names).backward(index)
            for index in reversed(stage)
            if plan.tables[index].steps
        )
        for stage in plan.stages
    )


def _steps(table: Table) -> list[tuple[int, Step]]:
    """Rows of length 0 are left to the library, and so is the empty string's step."""
    return [(index, step) for index, step in enumerate(table.steps) if step.term.operands]


def _is_general(table: Table) -> bool:
    forms = [step.form for _, step in _steps(table)]
    return table.wide or not forms or Form.GENERAL in forms or forms.count(Form.WRAP) > CLOSING_ROWS


def _fixed(plan: Plan, step: Step) -> list[int | None]:
    """Each operand's length, if it has only one."""
    lengths = (plan.tables[operand].lengths[0] for operand in step.term.operands)
    return [low if low == high else None for low, high in lengths]


def _splits(plan: Plan, step: Step) -> bool:
    return step.form == Form.SPLIT and _fixed(plan, step) == [None, None]


def _can_share(plan: Plan, group: list[int], index: int) -> bool:
    tables = [plan.tables[member] for member in (*group, index)]
    longest = [table.total[1] for table in tables]
    return (
        not any(map(_is_general, tables))
        and not any(_splits(plan, step) for step in tables[-2].steps)
        and sum(len(table.steps) for table in tables) <= min(_MOST_TERMS, CLOSING_ROWS)
        and max(longest) - min(longest) <= _WASTED_LENGTHS
    )


@dataclass(frozen=True)
class _Row:
    """Where a term finds an operand: its length and its distance from the start, as code."""

    table: int
    length: str
    shift: str

    def overlaps(self, other: _Row) -> bool:
        """Whether the two can be one row, met at different places along a loop."""
        alike = self.length.isdigit() == other.length.isdigit()
        same_row = self.table == other.table and (self.length == other.length or not alike)
        return same_row and self != other


def _rows(plan: Plan, step: Step) -> list[_Row]:
    x, y = step.term.operands[0], step.term.operands[-1]
    if step.form == Form.UNIT:
        return [_Row(x, "l", "0")]
    if step.form == Form.WRAP:
        return [_Row(y, "l - 2", "1")]
    left, right = _fixed(plan, step)
    first = str(left) if left is not None else f"l - {right}" if right else "l"
    second = str(right) if left is None else f"l - {left}" if left else "l"
    return [_Row(x, first, "0"), _Row(y, second, first)]


class _Builder:
    """Makes one loop, and names its operands."""

    def __init__(self, grammar: Grammar, plan: Plan, names: list[str]) -> None:
        self.grammar, self.plan, self.names = grammar, plan, names
        self.taken: dict[str, None] = {}
        self.operands: list[Operands] = []
        self.closings: list[int] = []

    def forward(self, group: list[int]) -> Loop:
        if _is_general(self.plan.tables[group[0]]):
            return self.general(group[0])
        known: dict[tuple[Form, tuple[int, ...], tuple[int, int]], Operands] = {}
        sums: list[Sum] = []
        for member in group:
            summands = []
            for index, step in self.products(member):
                key, product = (step.form, step.term.operands, step.term.total), ""
                if key not in known:
                    known[key] = self.find(member, index, step)
                    product = self.product(step, known[key], sums)
                summands.append(self.summand(member, index, step, known[key], product))
            sums.append(Sum(self.names[member], tuple(summands), self.splits(member)))
            # A silent cycle reads its members before they are filled, so those products are stale.
            known = {key: operands for key, operands in known.items() if member not in key[1]}
        return Loop(self.names[group[0]], tuple(sums), tuple(self.operands))

    def backward(self, table: int) -> Loop:
        """Terms that add to one row at different places get separate passes, to keep the order."""
        if _is_general(self.plan.tables[table]):
            return self.general(table)
        passes: list[list[Summand]] = [[]]
        written: list[_Row] = []
        for index, step in self.products(table):
            rows = _rows(self.plan, step)
            if any(row.overlaps(earlier) for row in rows for earlier in written):
                passes.append([])
                written = []
            written += rows
            passes[-1].append(self.summand(table, index, step, self.find(table, index, step)))
        name = self.names[table]
        sums = [Sum(name, tuple(summands)) for summands in passes[:-1]]
        last = Sum(name, tuple(passes[-1]), self.splits(table))
        return Loop(name, (*sums, last), tuple(self.operands))

    def general(self, index: int) -> Loop:
        table = self.plan.tables[index]
        comments = dict.fromkeys(rule_comment(self.grammar, table, step) for step in table.steps)
        return Loop(self.names[index], general=tuple(comments))

    def products(self, index: int) -> list[tuple[int, Step]]:
        steps = _steps(self.plan.tables[index])
        return [(at, step) for at, step in steps if not _splits(self.plan, step)]

    def splits(self, index: int) -> tuple[Summand, ...]:
        table = self.plan.tables[index]
        return tuple(
            Summand(at, rule_comment(self.grammar, table, step))
            for at, step in _steps(table)
            if _splits(self.plan, step)
        )

    def summand(
        self, table: int, index: int, step: Step, operands: Operands, product: str = ""
    ) -> Summand:
        comment = rule_comment(self.grammar, self.plan.tables[table], step)
        slot = f"{step.slot} + {step.stride} * l" if step.stride else str(step.slot)
        return Summand(index, comment, slot, operands, product)

    def product(self, step: Step, operands: Operands, done: list[Sum]) -> str:
        if step.form != Form.UNIT:
            return f"two(of_{operands.name}, i)"
        name = self.names[step.term.operands[0]]
        at_hand = any(earlier.name == name and earlier.summands for earlier in done)
        # When a strip is filled again, a silent cycle is not, and only its rows are right.
        at_hand &= self.plan.tables[step.term.operands[0]].cycle < 0
        return f"sum_{name}" if at_hand else f"one(of_{operands.name}, i)"

    def find(self, table: int, index: int, step: Step) -> Operands:
        parts = [self.names[operand] for operand in step.term.operands]
        arguments = ", ".join(
            f"T_{self.names[row.table]}, {row.length}" for row in _rows(self.plan, step)
        )
        if step.form == Form.WRAP:
            pair = step.term.operands[0]
            if pair not in self.closings:
                self.closings.append(pair)
            arguments = f"{self.closings.index(pair)}, T_{parts[0]}, T_{parts[1]}, l, begin, end"
            parts.append(parts[0])
        name = distinct("_".join(parts)[:60], self.taken)
        self.taken[name] = None
        form = step.form.name.lower()
        self.operands.append(Operands(name, form, self.names[table], index, arguments))
        return self.operands[-1]
