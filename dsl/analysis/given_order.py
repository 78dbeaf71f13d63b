"""Whether the neighbours of each `given` table can always be drawn before it.

Rules do not depend on residues, so a sequence can be drawn by choosing its tree and then filling in
each emission after the neighbours that it reads. That works, and the tables are probabilities, if
no emission depends on itself. It is enough that, looking outwards past the `single` tables that
look the same way, an emission never meets a table that looks back, nor an end of a `given` pair
other than one that encloses it and was chosen no later.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from scfgc.dsl.analysis.checks import reachable
from scfgc.dsl.grammar import Emission, End, Grammar, Item, Part, Rule, Run


class _Stretch(NamedTuple):
    """What matters about some residues to the emissions that look one way, here called back."""

    lookers: frozenset[str] = frozenset()  # tables in it that may read past its start
    transparent: bool = False  # a look may pass right through it
    hazard: bool = False  # a look into its end may meet something that cannot be drawn first


def unordered_tables(grammar: Grammar) -> list[str]:
    """The `given` tables whose neighbours cannot be shown to be drawn first."""
    given = {table.name: table.given for table in grammar.tables if table.given}
    if not given:
        return []
    reached = reachable(grammar)
    rules = [rule for rule in grammar.rules if rule.symbol in reached]
    found = _swappable(rules) | _unordered(rules, given, "left") | _unordered(rules, given, "right")
    return [name for name in given if name in found]


def _unordered(rules: list[Rule], given: Mapping[str, str], side: str) -> set[str]:
    found: set[str] = set()
    known: dict[tuple[str, int], _Stretch] = defaultdict(_Stretch)
    users = defaultdict(list)
    for index, rule in enumerate(rules):
        for argument in set(rule.arguments):
            users[argument].append(index)
    pending = dict.fromkeys(range(len(rules)))
    while pending:
        rule = rules[pending.popitem()[0]]
        for index, component in enumerate(rule.components):
            lookers, transparent, exposed, inner = frozenset[str](), True, False, False
            for item in component if side == "left" else reversed(component):
                if isinstance(item, Part):
                    stretch = known[rule.arguments[item.argument], item.component]
                else:
                    stretch = _residues(item, rule, given, side)
                found.update(stretch.lookers if inner else ())
                lookers |= stretch.lookers if transparent else frozenset()
                transparent &= stretch.transparent
                exposed = stretch.hazard or (exposed and stretch.transparent)
                # An opening end is drawn before what this rule puts after it, but not before
                # what a rule further up does.
                opens = isinstance(item, End) and bool(stretch.lookers)
                inner = (stretch.hazard and not opens) or (inner and stretch.transparent)
            old = known[rule.symbol, index]
            new = _Stretch(
                old.lookers | lookers, old.transparent or transparent, old.hazard or exposed
            )
            if new != old:
                known[rule.symbol, index] = new
                pending.update(dict.fromkeys(users[rule.symbol]))
    return found


def _residues(item: Item, rule: Rule, given: Mapping[str, str], side: str) -> _Stretch:
    if isinstance(item, Run):
        if item.high == 0:
            return _Stretch(transparent=True)
        stretch = _residues(item.residue, rule, given, side)
        return stretch._replace(transparent=stretch.transparent or item.low == 0)
    if isinstance(item, Emission) and item.table in given:
        if given[item.table] == side:
            return _Stretch(frozenset([item.table]), transparent=True)
        return _Stretch(hazard=True)
    if isinstance(item, End) and (table := rule.pairs[item.pair]) in given:
        opens = item.side == (side == "right")
        return _Stretch(frozenset([str(table)] if opens else []), hazard=True)
    return _Stretch()


def _swappable(rules: list[Rule]) -> set[str]:
    """The pair tables whose two ends a reordering of components may swap."""
    reordered = set()
    tuples = defaultdict(set)
    for rule in rules:
        latest = [-1] * len(rule.arguments)
        for item in (i for component in rule.components for i in component if isinstance(i, Part)):
            if item.component < latest[item.argument]:
                reordered.add(rule.arguments[item.argument])
            latest[item.argument] = item.component
            if item.component and len(rule.components) > 1:
                tuples[rule.symbol].add(rule.arguments[item.argument])
    pending = list(reordered)
    while pending:
        fresh = tuples[pending.pop()] - reordered
        reordered |= fresh
        pending += fresh
    return {
        table
        for rule in rules
        if rule.symbol in reordered
        for component in rule.components
        for item in component
        if isinstance(item, End)
        and End(item.pair, 1 - item.side) not in component
        and isinstance(table := rule.pairs[item.pair], str)
    }
