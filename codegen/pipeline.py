"""The compiler's stages, in order. Each is a pure function, and none looks at a weight."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import lru_cache, partial

from scfgc.codegen.analyse import inside_lengths
from scfgc.codegen.cycles import find_cycles
from scfgc.codegen.ir import Bounds
from scfgc.codegen.lower import lower
from scfgc.codegen.orient import orient
from scfgc.codegen.plan import Plan, make_plan
from scfgc.dsl.grammar import Grammar, Item, Run
from scfgc.runtime.cache import digest
from scfgc.runtime.values import cached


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
    A plan that is slow to make is kept in the cache folder.
    """
    return _remembered(_Request(_structure(grammar), max_span, window, watched, grammar))


@dataclass(frozen=True)
class _Request:
    structure: str
    max_span: int | None
    window: Bounds | None
    watched: str | None
    grammar: Grammar = field(compare=False, repr=False)


@lru_cache(maxsize=16)
def _remembered(request: _Request) -> Plan:
    return cached(partial(_plan, request), repr(request).encode(), ("scfgc.codegen", "scfgc.dsl"))


def _plan(request: _Request) -> Plan:
    grammar = request.grammar
    steps = orient(grammar, request.max_span, request.watched)
    lengths = inside_lengths(steps)
    cycles = find_cycles(grammar, steps, lengths)
    binary = lower(grammar, steps, lengths, cycles, request.max_span)
    return make_plan(grammar, binary, request.window)


def _structure(grammar: Grammar) -> str:
    """A digest of all that the stages read in a grammar."""
    # Many rules share one tuple of components, and many nonterminals one tuple of limits.
    right_sides = {id(rule.components): rule.components for rule in grammar.rules}
    written = {key: _without_numbers(components) for key, components in right_sides.items()}
    limits = {id(symbol.limits): symbol.limits for symbol in grammar.nonterminals}
    written |= {key: repr(ranges) for key, ranges in limits.items()}
    description = (
        (grammar.alphabet.letters, grammar.start, grammar.length_dependent),
        [(table.name, table.kind) for table in grammar.tables],
        [(symbol.name, written[id(symbol.limits)]) for symbol in grammar.nonterminals],
        [
            (r.symbol, r.arguments, written[id(r.components)], r.pairs, r.when and repr(r.when))
            for r in grammar.rules
        ],
    )
    return digest(ascii(description).encode())


def _without_numbers(components: tuple[tuple[Item, ...], ...]) -> str:
    return repr(
        [
            [replace(item, weights=()) if isinstance(item, Run) else item for item in items]
            for items in components
        ]
    )
