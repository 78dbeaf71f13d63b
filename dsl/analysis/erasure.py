"""Which components are left out, and whether leaving them out has a meaning."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable

from scfgc.dsl.diagnostics import Report, shown
from scfgc.dsl.grammar import Emission, End, Grammar, Part, Range, Rule, Run


def kept_parts(rule: Rule, kept: Iterable[int]) -> list[tuple[int, ...]]:
    """For each argument, its components that are in the `kept` components of the rule."""
    parts: list[list[int]] = [[] for _ in rule.arguments]
    for component in kept:
        for item in rule.components[component]:
            if isinstance(item, Part):
                parts[item.argument].append(item.component)
    return [tuple(sorted(components)) for components in parts]


def check_erasures(grammar: Grammar, reachable: set[str], report: Report) -> bool:
    """Report each rule that leaves out what cannot be summed away, and say if there is none."""
    limits = {nonterminal.name: nonterminal.limits for nonterminal in grammar.nonterminals}
    if not any(_erases(rule, limits) for rule in grammar.rules):
        return True
    sound = True
    rules = defaultdict(list)
    for rule in grammar.rules:
        rules[rule.symbol].append(rule)
    given = {table.name for table in grammar.tables if table.given}
    roots = [name for name in limits if name == grammar.start or name not in reachable]
    # Each way in which a nonterminal is used, with the rule that left the rest of it out.
    blame: dict[tuple[str, tuple[int, ...]], Rule | None] = {
        (name, tuple(range(len(limits[name])))): None for name in roots
    }
    pending = list(blame)
    for name, kept in pending:
        eraser = blame[name, kept]
        for rule in rules[name]:
            if eraser and (obstacle := _obstacle(rule, kept, limits[name], given)):
                sound = False
                report.error(
                    eraser.place,
                    f"this leaves out a component that involves {obstacle}, so it cannot be "
                    "summed away. Use every component, or erase from a copy without that.",
                )
            erases = _erases(rule, limits)
            if erases and grammar.length_dependent:
                sound = False
                report.error(
                    rule.place,
                    "this leaves out a component, which has no meaning under 'lengths'. "
                    "Use every component.",
                )
                continue
            for use in zip(rule.arguments, kept_parts(rule, kept), strict=True):
                if use not in blame:
                    whole = len(use[1]) == len(limits[use[0]])
                    blame[use] = None if whole else eraser or rule
                    pending.append(use)
    return sound


def _erases(rule: Rule, limits: dict[str, tuple[Range, ...]]) -> bool:
    used = sum(isinstance(item, Part) for component in rule.components for item in component)
    return used < sum(len(limits[argument]) for argument in rule.arguments)


def _obstacle(
    rule: Rule, kept: tuple[int, ...], limits: tuple[Range, ...], given: set[str]
) -> str | None:
    """What in a rule stands in the way of dropping all but its `kept` components."""
    erased = [index for index in range(len(limits)) if index not in kept]
    where = f"in {shown(rule.text)} (line {rule.place.line})"
    if rule.when:
        return f"'when' {where}"
    if any(limits[index] != Range() for index in erased):
        return f"the limit on {shown(rule.symbol)}"
    items = [item for index in erased for item in rule.components[index]]
    ends = {item for item in items if isinstance(item, End)}
    for item in items:
        residue = item.residue if isinstance(item, Run) else item
        if isinstance(residue, Emission) and residue.table in given:
            return f"the 'given' table {shown(residue.table)} {where}"
        if isinstance(item, End):
            if rule.pairs[item.pair] in given:
                return f"the 'given' table {shown(str(rule.pairs[item.pair]))} {where}"
            if End(item.pair, 1 - item.side) not in ends:
                return f"just one end of a pair {where}"
    return None
