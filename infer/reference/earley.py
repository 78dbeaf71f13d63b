"""Probabilistic Earley parsing, for grammars of dimension 1 that leave nothing out.

The predictor, scanner and completer find the items. Their weights then follow from the same three
steps, read as equations, which settles the order of completions and any silent cycles. A rule's
weight goes in at completion, where its length is known (Weinberg and Nebel, section 4). A pair
and what it encloses is a production of its own, so that its weight can go in the same way.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from math import inf

from scfgc.dsl.grammar import Emission, End, Grammar, Part, Run, Terminal
from scfgc.infer.equations import Term
from scfgc.infer.reference.rule_weights import Emissions, RuleWeights, widths
from scfgc.infer.results import Pair
from scfgc.infer.uses import Use

# (head, start, end) for a completed head, or (production, dot, start, end) for an item.
Node = tuple[int, ...]
Item = tuple[int, int, int]  # production, dot, origin


@dataclass(frozen=True)
class Call:
    """A head in the body of a production: one of the rule's arguments, or one of its pairs."""

    head: int
    argument: int | None = None


@dataclass(frozen=True)
class Production:
    """A rule, or with `pair`, the part of it from one end of that pair to the other."""

    head: int
    body: tuple[Call | Terminal | Emission | Run | End, ...]
    rule: int
    pair: str | tuple[int, int] | None = None


def suits_earley(grammar: Grammar) -> bool:
    return all(
        len(rule.components) == 1
        and len(rule.arguments) == sum(isinstance(item, Part) for item in rule.components[0])
        for rule in grammar.rules
    ) and all(nonterminal.dimension == 1 for nonterminal in grammar.nonterminals)


def _productions(grammar: Grammar, heads: dict[str, int]) -> list[Production]:
    productions: list[Production] = []
    for index, rule in enumerate(grammar.rules):
        bodies: list[list[Call | Terminal | Emission | Run | End]] = [[]]
        for item in rule.components[0]:
            if isinstance(item, Part):
                bodies[-1].append(Call(heads[rule.arguments[item.argument]], item.argument))
            elif not isinstance(item, End):
                bodies[-1].append(item)
            elif item.side == 0:
                bodies.append([item])
            else:
                head, body = len(heads) + len(productions), (*bodies.pop(), item)
                productions.append(Production(head, body, index, rule.pairs[item.pair]))
                bodies[-1].append(Call(head))
        productions.append(Production(heads[rule.symbol], tuple(bodies[0]), index))
    return productions


class EarleyChart:
    """The items of one sequence of `length` residues."""

    def __init__(self, grammar: Grammar, emissions: Emissions, length: int) -> None:
        heads = {symbol.name: head for head, symbol in enumerate(grammar.nonterminals)}
        self._grammar = grammar
        self._emissions = emissions
        self._stretch = cache(emissions.stretch)
        self._weights = RuleWeights(grammar, length)
        self._productions = _productions(grammar, heads)
        self._items: list[set[Item]] = [set() for _ in range(length + 1)]
        # For each end, head and origin: the productions completed there, with their weights.
        self._completed: list[dict[int, dict[int, list[tuple[int, float]]]]] = [
            defaultdict(dict) for _ in range(length + 1)
        ]
        self.root: Node = (heads[grammar.start], 0, length)
        self._recognise()

    def _recognise(self) -> None:
        alternatives = defaultdict(list)
        for number, production in enumerate(self._productions):
            alternatives[production.head].append(number)
        waiting: list[dict[int, list[Item]]] = [{} for _ in self._items]
        waiting[0][self.root[0]] = []
        self._items[0].update((number, 0, 0) for number in alternatives[self.root[0]])
        for here, items in enumerate(self._items):
            agenda = list(items)
            while agenda:
                number, dot, origin = agenda.pop()
                production = self._productions[number]
                found: list[Item] = []
                if dot == len(production.body):
                    if self._complete(number, origin, here):
                        found += waiting[origin][production.head]
                elif isinstance(symbol := production.body[dot], Call):
                    if symbol.head not in waiting[here]:
                        found += [(other, 0, here) for other in alternatives[symbol.head]]
                    waiting[here].setdefault(symbol.head, []).append((number, dot + 1, origin))
                    if here in self._completed[here][symbol.head]:
                        found.append((number, dot + 1, origin))
                else:
                    for end in self._scan(symbol, here):
                        if end == here:
                            found.append((number, dot + 1, origin))
                        else:
                            self._items[end].add((number, dot + 1, origin))
                agenda += set(found) - items
                items.update(found)

    def _scan(self, symbol: Terminal | Emission | Run | End, start: int) -> list[int]:
        """Where the symbol can end."""
        ends = (start + width for width in widths(symbol) if start + width < len(self._items))
        return [end for end in ends if self._scanned(symbol, start, end) > -inf]

    def _scanned(self, symbol: Terminal | Emission | Run | End, start: int, end: int) -> float:
        return 0.0 if isinstance(symbol, End) else self._stretch(symbol, start, end)

    def _complete(self, number: int, start: int, end: int) -> bool:
        """Record a finished production, and say whether its head is new over this span."""
        production = self._productions[number]
        if production.pair is not None:
            weight = self._emissions.pair(production.pair, start, end - 1)
        elif end - start in self._grammar.nonterminals[production.head].limits[0]:
            weight = self._weights.at(production.rule, end - start)
        else:
            return False
        if weight == -inf:
            return False
        ways = self._completed[end][production.head].setdefault(start, [])
        ways.append((number, weight))
        return len(ways) == 1

    def terms(self, node: Node) -> list[Term[Node]]:
        if len(node) == 3:
            head, start, end = node
            return [
                (weight, ((number, len(self._productions[number].body), start, end),), None)
                for number, weight in sorted(self._completed[end][head].get(start, ()))
            ]
        number, dot, start, end = node
        if dot == 0:
            return [(0.0, (), None)]
        symbol, before = self._productions[number].body[dot - 1], (number, dot - 1, start)
        if isinstance(symbol, Call):
            return [
                (0.0, ((*before, cut), (symbol.head, cut, end)), None)
                for cut in self._completed[end][symbol.head]
                if before in self._items[cut]
            ]
        return [
            (self._scanned(symbol, cut, end), ((*before, cut),), None)
            for cut in (end - width for width in widths(symbol))
            if cut >= start and before in self._items[cut]
        ]

    def name(self, node: Node) -> str:
        if len(node) == 3:
            node = self.terms(node)[0][1][0]
        return self._grammar.rules[self._productions[node[0]].rule].symbol

    def read(
        self, node: Node, choices: Mapping[Node, Term[Node]]
    ) -> tuple[Use, list[Pair], list[Node]]:
        """The chosen rule of a completed nonterminal, its pairs, and its arguments."""
        pairs: list[Pair] = []
        arguments: dict[int, Node] = {}
        heads = [node]
        while heads:
            (item,) = choices[heads.pop()][1]
            production = self._productions[item[0]]
            if production.pair is not None and self._emissions.is_marked(production.pair):
                pairs.append((item[2], item[3] - 1))
            for symbol in reversed(production.body):
                item, *called = choices[item][1]
                if isinstance(symbol, Call) and symbol.argument is not None:
                    arguments[symbol.argument] = called[0]
                else:
                    heads += called
        use = Use(production.rule, ((node[1], node[2]),))
        return use, pairs, [arguments[argument] for argument in sorted(arguments)]
