"""The compiler's stages, in order. Each is a pure function, and none looks at a weight."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

from scfgc.codegen.analyse import inside_lengths
from scfgc.codegen.cycles import find_cycles
from scfgc.codegen.ir import Bounds
from scfgc.codegen.lower import lower
from scfgc.codegen.orient import orient
from scfgc.codegen.plan import Plan, make_plan
from scfgc.dsl.grammar import Grammar, Rule, Run


def plan_for(
    grammar: Grammar,
    *,
    max_span: int | None = None,
    window: Bounds | None = None,
    watched: str | None = None,
) -> Plan:
    """The plan for `grammar`, shared by all grammars that differ from it only in numbers.

    `max_span` bounds the stretch that a base pair closes. `window` asks for every stretch of
    such a length, not the whole sequence. The emissions of `watched` get tables of their own.
    """
    return _plan(_without_numbers(grammar), max_span, window, watched)


@lru_cache(maxsize=16)
def _plan(
    grammar: Grammar, max_span: int | None, window: Bounds | None, watched: str | None
) -> Plan:
    steps = orient(grammar, max_span, watched)
    lengths = inside_lengths(steps)
    cycles = find_cycles(grammar, steps, lengths)
    binary = lower(grammar, steps, lengths, cycles, max_span)
    return make_plan(grammar, binary, window)


def _without_numbers(grammar: Grammar) -> Grammar:
    def bare(rule: Rule) -> Rule:
        components = tuple(
            tuple(replace(item, weights=()) if isinstance(item, Run) else item for item in items)
            for items in rule.components
        )
        return replace(rule, weights=(), components=components)

    tables = tuple(replace(table, rows=()) for table in grammar.tables)
    return replace(grammar, rules=tuple(map(bare, grammar.rules)), tables=tables, prior=())
