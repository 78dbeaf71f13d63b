"""Conversion to Chomsky normal form, keeping the weight of every sequence."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from scfgc.dsl.analysis.fixpoint import derivable, strong_components
from scfgc.dsl.convert.productions import Production, Symbol, diverges, productions, solve
from scfgc.dsl.diagnostics import error_at
from scfgc.dsl.grammar import Grammar, Item, Nonterminal, Part, Rule, Terminal
from scfgc.dsl.limits import MAX_RULES
from scfgc.dsl.read import loads
from scfgc.dsl.write.compose import compose
from scfgc.dsl.write.format import fresh_name
from scfgc.errors import GrammarError

Bodies = dict[tuple[Symbol, ...], float]

_FORM = "Chomsky normal form"


def to_cnf(grammar: Grammar) -> Grammar:
    """The grammar with only rules `A -> B C` and `A -> "a"`, and the same `log_prob`.

    If the empty sequence has a parse, a start symbol that no rule uses has an empty rule. Tables
    become rules, and pairs are no longer marked.
    """
    plain = _useful([p for p in productions(grammar, _FORM) if p.weight], grammar.start)
    taken = {production.head for production in plain}
    binary = _binarised(plain, grammar, taken)
    empty = solve(grammar, [p for p in binary if not any(map(_is_letter, p.body))], "empty yields")
    bodies = _without_units(grammar, _useful(list(_nonempty(binary, empty)), grammar.start))
    rules = [Production(head, *each) for head, row in bodies.items() for each in row.items()]
    rules = _useful(rules, grammar.start)

    start, nothing = grammar.start, empty.get(grammar.start, 0.0)
    if nothing and any(start in rule.body for rule in rules):
        start = fresh_name(f"{start}{grammar.annotation}0", taken)
        rules = [Production(start, *each) for each in bodies[grammar.start].items()] + rules
    if nothing:
        rules.append(Production(start, (), nothing))
    if not rules:
        place = next(n.place for n in grammar.nonterminals if n.name == grammar.start)
        raise error_at(grammar, place, "every sequence has weight 0. Raise the weights that are 0.")
    if not grammar.weights_free:
        rules = _given_nonempty(rules, {name: p for name, p in empty.items() if name != start})
    return loads(compose(_assembled(grammar, start, rules)), f"{grammar.source.name} (in CNF)")


def _is_letter(symbol: Symbol) -> bool:
    return isinstance(symbol, int)


def _useful(rules: list[Production], start: str) -> list[Production]:
    """The productions that are part of some finished derivation."""
    needs = [(rule.head, [s for s in rule.body if isinstance(s, str)]) for rule in rules]
    productive = derivable(needs)
    sound = [productive.issuperset(body) for _, body in needs]
    edges = [
        (symbol, [head])
        for (head, body), keep in zip(needs, sound, strict=True)
        if keep
        for symbol in body
    ]
    reached = derivable([(start, []), *edges])
    return [rule for rule, keep in zip(rules, sound, strict=True) if keep and rule.head in reached]


def _binarised(rules: list[Production], grammar: Grammar, taken: set[str]) -> list[Production]:
    """Bodies of at most two symbols, with letters only on their own. Equal tails are shared."""
    letters, hidden = grammar.alphabet.letters, grammar.hidden
    added: dict[tuple[Symbol, ...], str] = {}
    tails: dict[str, int] = defaultdict(int)

    def named(symbol: Symbol) -> str:
        if isinstance(symbol, str):
            return symbol
        if (symbol,) not in added:
            text = letters[symbol]
            stem = text if text.isascii() and text.isalnum() else symbol + 1
            added[symbol,] = fresh_name(f"T{hidden}_{stem}", taken)
        return added[symbol,]

    short = []
    for head, body, weight in rules:
        symbols: list[Symbol] = [named(s) for s in body] if len(body) > 1 else list(body)
        while len(symbols) > 2:
            if (tail := tuple(symbols[-2:])) not in added:
                tails[head] += 1
                added[tail] = fresh_name(f"{head}{hidden}_{tails[head]}", taken)
            symbols[-2:] = [added[tail]]
        short.append(Production(head, tuple(symbols), weight))
    return short + [Production(head, body, 1.0) for body, head in added.items()]


def _nonempty(rules: list[Production], empty: dict[str, float]) -> Iterator[Production]:
    """Productions for what is not empty: an empty child leaves a unit rule with its weight."""
    for head, body, weight in rules:
        if body:
            yield Production(head, body, weight)
        for kept, gone in (body, body[::-1]) if len(body) == 2 else ():
            if factor := empty.get(str(gone)):
                yield Production(head, (kept,), weight * factor)


def _without_units(grammar: Grammar, rules: list[Production]) -> dict[str, Bodies]:
    """Each nonterminal's bodies, with those that it reaches through any chain of unit rules."""
    index = {head: i for i, head in enumerate(dict.fromkeys(rule.head for rule in rules))}
    bodies: list[Bodies] = [defaultdict(float) for _ in index]
    units: list[dict[int, float]] = [defaultdict(float) for _ in index]
    for head, body, weight in rules:
        if len(body) == 1 and isinstance(body[0], str):
            units[index[head]][index[body[0]]] += weight
        else:
            bodies[index[head]][body] += weight
    size = 0
    for cycle in strong_components(units):
        position = {member: i for i, member in enumerate(cycle)}
        within = np.zeros((len(cycle), len(cycle)))
        for member in cycle:
            for target, weight in units[member].items():
                if target in position:
                    within[position[member], position[target]] = weight
                else:
                    _add(bodies[member], weight, bodies[target])
        if within.any():
            if np.abs(np.linalg.eigvals(within)).max() > 1 - 1e-14:
                names = list(index)
                raise diverges(grammar, [names[member] for member in cycle], "unit rules")
            closure = np.linalg.inv(np.eye(len(cycle)) - within).tolist()
            own = [bodies[member] for member in cycle]
            for member, factors in zip(cycle, closure, strict=True):
                bodies[member] = defaultdict(float)
                for factor, row in zip(factors, own, strict=True):
                    _add(bodies[member], max(factor, 0.0), row)
        size += sum(len(bodies[member]) for member in cycle)
        if size > 10 * MAX_RULES:
            raise _too_many(grammar)
    return dict(zip(index, bodies, strict=True))


def _add(total: Bodies, factor: float, bodies: Bodies) -> None:
    for body, weight in bodies.items():
        total[body] += factor * weight


def _given_nonempty(rules: list[Production], empty: dict[str, float]) -> list[Production]:
    """Condition each nonterminal on not being empty, so that its weights sum to 1 again.

    The factors cancel along every derivation, so they change the weight of no sequence.
    """
    share: dict[Symbol, float] = {name: 1 - p for name, p in empty.items() if p < 1 - 1e-9}
    scaled = []
    for head, body, weight in rules:
        for symbol in body:
            weight *= share.get(symbol, 1.0)
        scaled.append(Production(head, body, weight / share.get(head, 1.0)))
    return scaled


def _assembled(grammar: Grammar, start: str, rules: list[Production]) -> Grammar:
    if len(rules) > MAX_RULES:
        raise _too_many(grammar)
    groups: dict[str, list[Rule]] = defaultdict(list, {start: []})
    for head, body, weight in rules:
        items: list[Item] = [
            Part(i) if isinstance(s, str) else Terminal(s) for i, s in enumerate(body)
        ]
        arguments = tuple(symbol for symbol in body if isinstance(symbol, str))
        groups[head].append(Rule(head, arguments, (tuple(items),), weights=(weight,)))
    return Grammar(
        grammar.alphabet,
        start,
        tuple(Nonterminal(name) for name in groups),
        tuple(rule for group in groups.values() for rule in group),
        weights_free=grammar.weights_free,
        annotation=grammar.annotation,
        hidden=grammar.hidden,
    )


def _too_many(grammar: Grammar) -> GrammarError:
    return GrammarError(
        f"{grammar.source.name}: in {_FORM} the grammar would pass the limit of {MAX_RULES:,} "
        "rules. Use it as it is: scfgc parses without a normal form."
    )
