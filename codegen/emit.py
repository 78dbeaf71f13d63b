"""From a plan to Cython source. Decisions are made in Python, and templates only lay them out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from scfgc.codegen.fuse import inside_loops, outside_loops
from scfgc.codegen.lanes import describe_lanes, has_lanes
from scfgc.codegen.listing import table_names
from scfgc.codegen.plan import Plan
from scfgc.dsl.grammar import Grammar
from scfgc.native import contract
from scfgc.native.batch import HEADERS
from scfgc.native.contract import Semiring
from scfgc.native.parts import render
from scfgc.runtime.build import Unit

_TEMPLATES = Path(__file__).parent / "templates"

# A plan with more steps would take over half a minute to compile, so the library alone runs it.
MAX_STEPS = 1000

_TITLES = {
    Semiring.BEST: "One grammar's loops for the best parse: (max, +) on float32 logarithms",
    Semiring.INSIDE: "One grammar's loops for inside and outside: (+, *) on scaled float64",
}


def loops_unit(grammar: Grammar, plan: Plan, semiring: Semiring) -> Unit | None:
    """The plan's own loops along rows, unless it is too large or the semiring too seldom used."""
    if semiring not in _TITLES or not 0 < len(plan.steps) <= MAX_STEPS:
        return None
    values = {
        "title": _TITLES[semiring],
        "semiring": semiring.name,
        "names": table_names(plan),
        "inside": inside_loops(grammar, plan),
        "outside": outside_loops(grammar, plan) if semiring == Semiring.INSIDE else (),
    }
    return unit_from(semiring.name.lower(), "loops.pyx.j2", values)


def lanes_unit(grammar: Grammar, plan: Plan, semiring: Semiring) -> Unit | None:
    """The plan's batch kernel, if it can have one. That of `BEST` serves inside and outside too."""
    if semiring != Semiring.BEST or not has_lanes(plan):
        return None
    return unit_from("lanes", "lanes.pyx.j2", {"kernel": describe_lanes(grammar, plan)}, HEADERS)


def unit_from(
    name: str, template: str, values: Mapping[str, object], included: Sequence[Path] = ()
) -> Unit:
    """A template as a module. `values` must have a `repr` that tells all, as it names the build."""
    identity = _templates() + template + repr(values) + contract.fingerprint(included)
    return contract.unit(
        name, lambda: render(_TEMPLATES / template, values), identity, included=included
    )


@cache
def _templates() -> str:
    return contract.fingerprint(sorted(_TEMPLATES.glob("*.j2")))
