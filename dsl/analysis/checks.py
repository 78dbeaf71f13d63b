"""Checks on a grammar as a whole."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from scfgc.dsl.analysis.fixpoint import derivable
from scfgc.dsl.analysis.lengthsets import LengthSets, mask, settled
from scfgc.dsl.diagnostics import Report, shown
from scfgc.dsl.grammar import Emission, Grammar, Range, Rule, Run


def reachable(grammar: Grammar, roots: Iterable[str] = ()) -> set[str]:
    """The nonterminals that `roots` lead to, or by default the start symbol."""
    successors: dict[str, set[str]] = defaultdict(set)
    for rule in grammar.rules:
        successors[rule.symbol].update(rule.arguments)
    found = set(roots) or {grammar.start}
    pending = list(found)
    while pending:
        fresh = successors[pending.pop()] - found
        found |= fresh
        pending += fresh
    return found


def tables_used(rule: Rule) -> set[str]:
    names = {pair for pair in rule.pairs if isinstance(pair, str)}
    for component in rule.components:
        for item in component:
            residue = item.residue if isinstance(item, Run) else item
            if isinstance(residue, Emission):
                names.add(residue.table)
    return names


def is_constrained(grammar: Grammar) -> bool:
    """Whether the grammar has any `when` or `limit`."""
    free = Range()
    return any(rule.when for rule in grammar.rules) or any(
        limit != free for nonterminal in grammar.nonterminals for limit in nonterminal.limits
    )


def check_uses(
    grammar: Grammar, reached: set[str], sets: LengthSets | None, report: Report
) -> None:
    """Refuse a start symbol that derives nothing, and warn of what can play no part."""
    ending = derivable([(rule.symbol, rule.arguments) for rule in grammar.rules])
    if sets is None and is_constrained(grammar):
        sets = settled(grammar)
    for nonterminal in grammar.nonterminals:
        name = nonterminal.name
        remedy = None
        if name not in ending:
            remedy = "Give it an alternative that ends the recursion."
        elif sets and not sets.nonterminals[name]:
            remedy = "No length meets every 'when' and 'limit': widen them."
        if remedy and name == grammar.start:
            report.error(
                nonterminal.place, f"the start symbol {shown(name)} derives nothing. {remedy}"
            )
        elif remedy:
            message = f"{shown(name)} is unproductive: it derives nothing. {remedy}"
            report.warn(nonterminal.place, message)
        if name not in reached:
            report.warn(
                nonterminal.place,
                f"{shown(name)} is unreachable from the start symbol {shown(grammar.start)}. "
                "Use it or remove it.",
            )
    used = set().union(*map(tables_used, grammar.rules)) if grammar.tables else set()
    for table in grammar.tables:
        if table.name not in used:
            message = f"the table {shown(table.name)} is unused. Use it or remove it."
            report.warn(table.place, message)


def check_intervals(grammar: Grammar, sets: LengthSets, report: Report) -> None:
    """Warn of each rule for which the intervals break Weinberg and Nebel's definition 5."""
    wide = [(i, mask(i, sets.horizon)) for i in grammar.intervals if i.low != i.high]
    for rule, lengths in zip(grammar.rules, sets.rules, strict=True):
        for interval, within in wide:
            can, cannot = lengths & within, ~lengths & within
            if can and cannot:
                first, second = ((bits & -bits).bit_length() - 1 for bits in (can, cannot))
                more = " or more" if first == sets.horizon else ""
                report.warn(
                    rule.place,
                    f"the interval {interval} is not consistent with {shown(rule.text)}, which "
                    f"can yield length {first}{more} but not {second}, so probabilities may not "
                    "sum to 1 at each length. Put the two lengths in different intervals.",
                )
                break
