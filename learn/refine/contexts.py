"""Contexts, and the expected counts of what is chosen in each.

A context is one occurrence of a nonterminal or a table in one alternative. In a scratch grammar
each has its own copy of the symbol, which changes no probability, so the ordinary expected counts
of that grammar are the counts by context.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scfgc.dsl.analysis.checks import reachable
from scfgc.dsl.grammar import Emission, Grammar, Item, Rule, Run
from scfgc.dsl.limits import MAX_NUMBERS
from scfgc.dsl.write.format import fresh_name, rules_by_symbol
from scfgc.errors import TooLarge
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.counts import Counts
from scfgc.learn.train.blocks import Block, Blocks, counts_of, weights_of

MAX_COPIED_RULES = 100_000


class Context(NamedTuple):
    """In the grammar's rule number `rule`, occurrence number `ordinal` of `symbol`, both from 0."""

    symbol: str
    rule: int
    ordinal: int


class Uses(NamedTuple):
    """How one symbol is used. A *choice* is an alternative or an entry of a table.

    `counts` is [context, row, choice], where a nonterminal has a row for each interval. For the
    start symbol it ends with one more context, the root, which cannot be expanded. `weights` is
    [row, choice].
    """

    contexts: list[Context]
    counts: Array
    weights: Array


def occurrences(rule: Rule) -> list[str]:
    """The rule's nonterminals and tables. A pair, a tuple and a run each occur once."""
    names: list[str] = []

    def note(name: str, ordinal: int) -> str:
        names.append(name)
        return name

    _renamed(rule, note)
    return names


def shared_symbols(grammar: Grammar) -> dict[str, list[Context]]:
    """The contexts of each symbol that has several uses. To expand any other only renames it."""
    reached = reachable(grammar)
    found: dict[str, list[Context]] = defaultdict(list)
    for index, rule in enumerate(grammar.rules):
        if rule.symbol in reached:
            for name, times in Counter(occurrences(rule)).items():
                found[name] += (Context(name, index, ordinal) for ordinal in range(times))
    return {name: its for name, its in found.items() if len(its) > 1 or name == grammar.start}


def check_size(grammar: Grammar) -> None:
    """Raise `TooLarge` if the copies for all contexts would pass the limits."""
    alternatives = rules_by_symbol(grammar)
    entries = {table.name: len(table.rows) * len(table.rows[0]) for table in grammar.tables}
    rules = numbers = 0
    for name, contexts in shared_symbols(grammar).items():
        rules += len(contexts) * len(alternatives.get(name, ()))
        numbers += len(contexts) * entries.get(name, 0)
    numbers += rules * len(grammar.intervals)
    if rules > MAX_COPIED_RULES or numbers > MAX_NUMBERS:
        raise TooLarge(
            f"{grammar.source.name}: too large to refine. A copy of each symbol for each of its "
            f"uses makes {rules:,} rules and {numbers:,} weights, and the limits are "
            f"{MAX_COPIED_RULES:,} and {MAX_NUMBERS:,}. Start from a smaller grammar."
        )


def uses_by_context(grammar: Grammar, count: Callable[[Grammar], Counts]) -> list[Uses]:
    """The uses of each shared symbol. `count` gives a grammar's expected counts on the data."""
    shared = shared_symbols(grammar)
    if not shared:
        return []
    scratch, copies = _separated(grammar, shared)
    counts, weights = counts_of(scratch, count(scratch)), weights_of(grammar)
    uses = []
    for name, contexts in shared.items():
        block = block_of(name, weights)
        found = [counts[block._replace(name=copy)] for copy in copies[name]]
        uses.append(Uses(contexts, np.array(found), weights[block]))
    return uses


def block_of(symbol: str, blocks: Blocks) -> Block:
    """The key of a nonterminal's or a table's weights."""
    table = Block("table", symbol)
    return table if table in blocks else Block("rules", symbol)


def _separated(
    grammar: Grammar, shared: dict[str, list[Context]]
) -> tuple[Grammar, dict[str, list[str]]]:
    """The scratch grammar, and the names in it of each symbol's copies, in `Uses` order."""
    reached = reachable(grammar)
    taken = {symbol.name for symbol in grammar.nonterminals} | {t.name for t in grammar.tables}
    names = {c: fresh_name(f"{c.symbol}_{c.rule}_{c.ordinal}", taken) for c in _all(shared)}
    copies = {name: [name] for name in reached | {table.name for table in grammar.tables}}
    for name, contexts in shared.items():
        copies[name] = [names[context] for context in contexts] + [name] * (name == grammar.start)

    def rewritten(index: int, rule: Rule) -> list[Rule]:
        rule = _renamed(rule, lambda name, ordinal: names.get(Context(name, index, ordinal), name))
        return [replace(rule, symbol=copy) for copy in copies.get(rule.symbol, ())]

    scratch = replace(
        grammar,
        nonterminals=tuple(
            replace(n, name=copy) for n in grammar.nonterminals for copy in copies.get(n.name, ())
        ),
        tables=tuple(replace(t, name=copy) for t in grammar.tables for copy in copies[t.name]),
        rules=tuple(copy for each in enumerate(grammar.rules) for copy in rewritten(*each)),
    )
    return scratch, copies


def _all(shared: dict[str, list[Context]]) -> list[Context]:
    return [context for contexts in shared.values() for context in contexts]


def _renamed(rule: Rule, rename: Callable[[str, int], str]) -> Rule:
    """The rule with `rename(name, ordinal)` for each occurrence."""
    seen: Counter[str] = Counter()

    def new(name: str) -> str:
        seen[name] += 1
        return rename(name, seen[name] - 1)

    def new_item(item: Item) -> Item:
        if isinstance(item, Run) and isinstance(item.residue, Emission):
            return replace(item, residue=Emission(new(item.residue.table)))
        return Emission(new(item.table)) if isinstance(item, Emission) else item

    return replace(
        rule,
        arguments=tuple(map(new, rule.arguments)),
        components=tuple(tuple(map(new_item, items)) for items in rule.components),
        pairs=tuple(new(pair) if isinstance(pair, str) else pair for pair in rule.pairs),
    )
