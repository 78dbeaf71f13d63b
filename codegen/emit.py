"""From a plan to Cython source. Decisions are made here, and the templates only lay them out."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from scfgc.codegen.plan import Form, Plan, Step, Table
from scfgc.codegen.steps import ClosureWeight
from scfgc.dsl.grammar import Grammar

if TYPE_CHECKING:
    from jinja2 import Environment

TEMPLATES = Path(__file__).parent / "templates"

# A plan with more steps than this is run from its schedule, by a module that all such plans share.
_MAX_STEPS = 160
_CLOSING_ROWS = 8  # as in templates/worker.pyx.j2


class Semiring(IntEnum):
    """The numbers are those of `infer/native/chart.pyx`."""

    BEST = 0
    INSIDE = 1
    LOG = 2
    BOUND = 3

    @property
    def cell_bytes(self) -> int:
        return 8 if self in (Semiring.INSIDE, Semiring.LOG) else 4


_TITLES = {
    Semiring.BEST: "Best-parse kernels: (max, +) on float32 logarithms",
    Semiring.INSIDE: "Inside and outside kernels: (+, *) on scaled float64",
    Semiring.LOG: "Inside and outside kernels on float64 logarithms, for values out of range",
    Semiring.BOUND: "Upper bounds on inside values, for a scan: (+, *) on float32, rounded up",
}


@dataclass(frozen=True)
class _Term:
    """One term of a fused loop. It applies if table `operand` has a row for `length`."""

    index: int
    comment: str
    slot: str = ""
    operand: str = ""
    length: str = ""
    factors: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Fill:
    """A table's function: one loop over `products`, then `splits`; or else the general kernels."""

    name: str
    products: tuple[_Term, ...] = ()
    splits: tuple[_Term, ...] = ()
    general: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Stage:
    index: int
    fills: tuple[_Fill, ...]


def is_small(plan: Plan) -> bool:
    """Whether the plan gets loops of its own."""
    return 0 < len(plan.steps) <= _MAX_STEPS


@dataclass(frozen=True)
class Module:
    """All that the source of a kernel module depends on, besides the templates."""

    semiring: Semiring
    names: tuple[str, ...] = ()
    stages: tuple[_Stage, ...] = ()


def describe(
    semiring: Semiring, grammar: Grammar | None = None, plan: Plan | None = None
) -> Module:
    """A module that can run any plan, and has fused loops for the one given."""
    if grammar is None or plan is None:
        return Module(semiring)
    names = _names(plan)
    stages = (
        _Stage(index, tuple(_fill(grammar, plan, names, t) for t in stage if plan.tables[t].steps))
        for index, stage in enumerate(plan.stages)
    )
    return Module(semiring, tuple(names), tuple(stage for stage in stages if stage.fills))


def emit(module: Module) -> str:
    double = module.semiring.cell_bytes == 8
    parts = ["worker", "vectors", "emissions", "bands", "tiles", "attach", "terms", "inside"]
    parts += ["outside", "grammar"] if double else ["grammar"]
    template = _environment().get_template("module.pyx.j2")
    return template.render(
        title=_TITLES[module.semiring],
        macro=f"SCFGC_{module.semiring.name}",
        real="double" if double else "float",
        outside=double,
        fast=module.semiring != Semiring.LOG,
        parts=["layout.pxi", *(f"{part}.pyx.j2" for part in parts)],
        names=module.names,
        stages=module.stages,
    )


@cache
def _environment() -> Environment:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    return Environment(
        loader=FileSystemLoader(TEMPLATES),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )


def _names(plan: Plan) -> list[str]:
    """A distinct identifier for each table. The prefix keeps it apart from the kernels' names."""
    names: list[str] = []
    for table in plan.tables:
        name = "T_" + re.sub(r"[^A-Za-z0-9]+", "_", table.node.name).strip("_")[:40]
        while name in names:
            name += "_"
        names.append(name)
    return names


def _comment(grammar: Grammar, table: Table, step: Step) -> str:
    """The step's rule. Cython copies comments into C, so only harmless characters are kept."""
    text = re.sub(r"(\{[\d. ]+):[^}]*", r"\1", grammar.rules[step.term.rule].text)  # run weights
    text = re.sub(r"""[^A-Za-z0-9 _'"<>(){}.,+-]""", "?", text.replace("→", "->"))
    text = re.sub(r"\?+", "?", text)[:200]
    if isinstance(step.term.weight, ClosureWeight):
        return f"the silent cycle through {text}"
    return text if table.node.symbol else f"part of {text}"


def _fill(grammar: Grammar, plan: Plan, names: list[str], index: int) -> _Fill:
    table = plan.tables[index]
    steps = [(at, step) for at, step in enumerate(table.steps) if step.term.operands]
    forms = [step.form for _, step in steps]
    if table.wide or not steps or Form.GENERAL in forms or forms.count(Form.WRAP) > _CLOSING_ROWS:
        comments = dict.fromkeys(_comment(grammar, table, step) for step in table.steps)
        return _Fill(names[index], general=tuple(comments))
    terms = [
        _term(
            plan, names, step, _Term(at, _comment(grammar, table, step)), forms[:k].count(Form.WRAP)
        )
        for k, (at, step) in enumerate(steps)
    ]
    products = tuple(term for term in terms if term.factors)
    return _Fill(names[index], products, tuple(term for term in terms if not term.factors))


def _term(plan: Plan, names: list[str], step: Step, bare: _Term, closing: int) -> _Term:
    x, y = names[step.term.operands[0]], names[step.term.operands[-1]]
    fixed = [
        low if low == high else None
        for low, high in (plan.tables[operand].lengths[0] for operand in step.term.operands)
    ]

    def row(name: str, length: object) -> str:
        return f"row(c, &tables[{name}], {length})"

    factors: tuple[str, ...]
    if step.form == Form.UNIT:
        operand, length, factors = x, "l", (row(x, "l"),)
    elif step.form == Form.WRAP:
        pair = f"closing_row(c, w, {closing}, &tables[{x}], l, begin, end)"
        operand, length, factors = y, "l - 2", (pair, f"{row(y, 'l - 2')} + 1")
    elif fixed[0] is not None:
        operand, length = y, f"l - {fixed[0]}"
        factors = row(x, fixed[0]), f"{row(y, length)} + {fixed[0]}"
    elif fixed[1] is not None:
        operand, length = x, f"l - {fixed[1]}"
        factors = row(x, length), f"{row(y, fixed[1])} + {length}"
    else:
        return bare
    slot = f"{step.slot} + {step.stride} * l" if step.stride else str(step.slot)
    return _Term(bare.index, bare.comment, slot, operand, length, factors)
