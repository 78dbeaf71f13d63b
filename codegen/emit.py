"""From a plan to Cython source. Decisions are made here, and the templates only lay them out."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from scfgc.codegen.fuse import Loop, loops, table_names
from scfgc.codegen.plan import Plan
from scfgc.dsl.grammar import Grammar

if TYPE_CHECKING:
    from jinja2 import Environment

TEMPLATES = Path(__file__).parent / "templates"

# A plan with more steps than this is run from its schedule, by a module that all such plans share.
_MAX_STEPS = 160


class Semiring(IntEnum):
    """The numbers are those of `native/chart/chart.pyx`."""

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


def is_small(plan: Plan) -> bool:
    """Whether the plan gets loops of its own."""
    return 0 < len(plan.steps) <= _MAX_STEPS


@dataclass(frozen=True)
class Module:
    """All that the source of a kernel module depends on, besides the templates."""

    semiring: Semiring
    names: tuple[str, ...] = ()
    stages: tuple[tuple[Loop, ...], ...] = ()


def describe(
    semiring: Semiring, grammar: Grammar | None = None, plan: Plan | None = None
) -> Module:
    """A module that can run any plan, and has fused loops for the one given."""
    if grammar is None or plan is None:
        return Module(semiring)
    return Module(semiring, tuple(table_names(plan)), tuple(loops(grammar, plan)))


def emit(module: Module) -> str:
    double = module.semiring.cell_bytes == 8
    parts = ["worker", "vectors", "emissions", "bands", "tiles", "attach", "terms", "inside"]
    parts += ["detach", "outside", "grammar"] if double else ["grammar"]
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
