"""The loops of a small plan. Neighbouring tables share one, and the products that they both use."""

from __future__ import annotations

import re
from dataclasses import dataclass

from scfgc.codegen.ir import Bounds, ClosureWeight
from scfgc.codegen.plan import Form, Plan, Step, Table
from scfgc.dsl.grammar import Grammar

# More terms in one loop would run short of registers, or of `CLOSING_ROWS` in the templates.
_MOST_TERMS = 8
# A shared loop runs at every length that any of its tables has.
_WASTED_LENGTHS = 4


@dataclass(frozen=True)
class Product:
    """Rows to multiply, if term `index` of `table` applies and `operand` has a row of `length`.

    There are no `factors` if the product is an `operand` that the same loop has just worked out.
    """

    table: str
    index: int
    operand: str
    length: str
    factors: tuple[str, ...]


@dataclass(frozen=True)
class Summand:
    """Term `index` of a table: a weight times a product, or else a sum over splits."""

    index: int
    comment: str
    slot: str = ""
    product: int = -1


@dataclass(frozen=True)
class Sum:
    name: str
    summands: tuple[Summand, ...]
    splits: tuple[Summand, ...]


@dataclass(frozen=True)
class Loop:
    """One pass along the rows of `sums`; or, for the rules in `general`, the general kernels."""

    name: str
    sums: tuple[Sum, ...] = ()
    products: tuple[Product, ...] = ()
    general: tuple[str, ...] = ()


def table_names(plan: Plan) -> list[str]:
    """A distinct identifier for each table. The prefix keeps it apart from the kernels' names."""
    names: list[str] = []
    for table in plan.tables:
        name = "T_" + re.sub(r"[^A-Za-z0-9]+", "_", table.node.name).strip("_")[:40]
        while name in names:
            name += "_"
        names.append(name)
    return names


def loops(grammar: Grammar, plan: Plan) -> list[tuple[Loop, ...]]:
    """The loops of each stage, in order."""
    names, found = table_names(plan), []
    for stage, striped in zip(plan.stages, plan.striped(), strict=True):
        groups: list[list[int]] = []
        for index in (index for index in stage if plan.tables[index].steps):
            # Only in a striped stage do all tables have the same starts.
            if groups and striped and _can_share(plan, groups[-1], index):
                groups[-1].append(index)
            else:
                groups.append([index])
        found.append(tuple(_loop(grammar, plan, names, group) for group in groups))
    return found


def _steps(table: Table) -> list[tuple[int, Step]]:
    """Rows of length 0 are left to the general kernels, and so is the empty string's step."""
    return [(index, step) for index, step in enumerate(table.steps) if step.term.operands]


def _is_general(table: Table) -> bool:
    forms = [step.form for _, step in _steps(table)]
    return table.wide or not forms or Form.GENERAL in forms or forms.count(Form.WRAP) > _MOST_TERMS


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
        and sum(len(table.steps) for table in tables) <= _MOST_TERMS
        and max(longest) - min(longest) <= _WASTED_LENGTHS
    )


def _loop(grammar: Grammar, plan: Plan, names: list[str], group: list[int]) -> Loop:
    first = plan.tables[group[0]]
    if _is_general(first):
        comments = dict.fromkeys(_comment(grammar, first, step) for step in first.steps)
        return Loop(names[group[0]], general=tuple(comments))
    products: list[Product] = []
    numbers: dict[tuple[Form, tuple[int, ...], Bounds], int] = {}
    closings: list[int] = []
    sums: list[Sum] = []
    for member in group:
        summands, splits = [], []
        for index, step in _steps(plan.tables[member]):
            comment = _comment(grammar, plan.tables[member], step)
            if _splits(plan, step):
                splits.append(Summand(index, comment))
                continue
            key = step.form, step.term.operands, step.term.total
            if key not in numbers:
                numbers[key] = len(products)
                operand, length, factors = _rows(plan, names, step, closings)
                at_hand = step.form == Form.UNIT and any(
                    done.name == operand and done.summands for done in sums
                )
                products.append(
                    Product(names[member], index, operand, length, () if at_hand else factors)
                )
            slot = f"{step.slot} + {step.stride} * l" if step.stride else str(step.slot)
            summands.append(Summand(index, comment, slot, numbers[key]))
        sums.append(Sum(names[member], tuple(summands), tuple(splits)))
        # A silent cycle reads its members before they are filled, so those products are now stale.
        numbers = {key: number for key, number in numbers.items() if member not in key[1]}
    return Loop(names[group[0]], tuple(sums), tuple(products))


def _rows(
    plan: Plan, names: list[str], step: Step, closings: list[int]
) -> tuple[str, str, tuple[str, ...]]:
    """The last three fields of a `Product`. A pair that is new to the loop joins `closings`."""
    operands = step.term.operands
    x, y, fixed = names[operands[0]], names[operands[-1]], _fixed(plan, step)

    def row(name: str, length: object) -> str:
        return f"row(c, &tables[{name}], {length})"

    if step.form == Form.UNIT:
        return x, "l", (row(x, "l"),)
    if step.form == Form.WRAP:
        if operands[0] not in closings:
            closings.append(operands[0])
        pair = f"closing_row(c, w, {closings.index(operands[0])}, &tables[{x}], l, begin, end)"
        return y, "l - 2", (pair, f"{row(y, 'l - 2')} + 1")
    if fixed[0] is not None:
        rest = f"l - {fixed[0]}"
        return y, rest, (row(x, fixed[0]), f"{row(y, rest)} + {fixed[0]}")
    rest = f"l - {fixed[1]}"
    return x, rest, (row(x, rest), f"{row(y, fixed[1])} + {rest}")


def _comment(grammar: Grammar, table: Table, step: Step) -> str:
    """The step's rule. Cython copies comments into C, so only harmless characters are kept."""
    text = re.sub(r"(\{[\d. ]+):[^}]*", r"\1", grammar.rules[step.term.rule].text)  # run weights
    text = re.sub(r"""[^A-Za-z0-9 _'"<>(){}.,+-]""", "?", text.replace("→", "->"))
    text = re.sub(r"\?+", "?", text)[:200]
    if isinstance(step.term.weight, ClosureWeight):
        return f"the silent cycle through {text}"
    return text if table.node.symbol else f"part of {text}"
