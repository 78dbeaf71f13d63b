"""The recursion over spans, for any grammar: try every way to lay each rule over its spans."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from itertools import product
from math import inf
from typing import NamedTuple

from scfgc.dsl.grammar import End, Grammar, Item, Part, Rule
from scfgc.infer.equations import Term
from scfgc.infer.reference.rule_weights import Emissions, Kept, RuleWeights, widths
from scfgc.infer.results import Pair, Span
from scfgc.infer.uses import Use

# A nonterminal and the span of each component, None for one that is left out.
Node = tuple[str, tuple[Span | None, ...]]
# A log weight, and the span of each item.
Placement = tuple[float, tuple[Span, ...]]


class Wiring(NamedTuple):
    """Where a rule's arguments and pairs are among its kept items; -1 is nowhere."""

    erased: float
    arguments: list[tuple[str, list[int]]]
    pairs: list[tuple[str | tuple[int, int], int, int]]


def _least(rule: Rule, item: Item, shortest: dict[tuple[str, int], float]) -> float:
    if isinstance(item, Part):
        return shortest[rule.arguments[item.argument], item.component]
    return widths(item).start


def _most(item: Item, length: int) -> int:
    return length if isinstance(item, Part) else widths(item)[-1]


def _shortest(grammar: Grammar) -> dict[tuple[str, int], float]:
    """A lower bound on the length of each component of each nonterminal."""
    shortest: dict[tuple[str, int], float] = defaultdict(lambda: inf)
    changed = True
    while changed:
        changed = False
        for rule in grammar.rules:
            for component, items in enumerate(rule.components):
                length = sum(_least(rule, item, shortest) for item in items)
                if length < shortest[rule.symbol, component]:
                    shortest[rule.symbol, component] = length
                    changed = True
    return shortest


class SpanChart:
    """The equations of one sequence of `length` residues."""

    def __init__(self, grammar: Grammar, emissions: Emissions, length: int, best: bool) -> None:
        self._grammar = grammar
        self._emissions = emissions
        self._best = best
        self._weights = RuleWeights(grammar, length)
        self._limits = {symbol.name: symbol.limits for symbol in grammar.nonterminals}
        self._shortest = _shortest(grammar)
        self._alternatives = defaultdict(list)
        for index, rule in enumerate(grammar.rules):
            self._alternatives[rule.symbol].append(index)
        self._pair = cache(emissions.pair)
        self._placements = cache(self._place)
        self._wiring = cache(self._wire)
        self.root: Node = (grammar.start, ((0, length),))

    def _place(self, index: int, component: int, start: int, end: int) -> list[Placement]:
        """Every way to lay one component of a rule over a span, without its pairs' weights."""
        rule = self._grammar.rules[index]
        items = rule.components[component]
        least = [_least(rule, item, self._shortest) for item in items]
        if sum(least) > end - start:
            return []
        partial: list[tuple[int, float, tuple[Span, ...]]] = [(start, 0.0, ())]
        for number, item in enumerate(items):
            latest = end - int(sum(least[number + 1 :]))
            earliest = end - sum(_most(later, end) for later in items[number + 1 :])
            sizes = range(int(least[number]), end + 1) if isinstance(item, Part) else widths(item)
            partial = [
                (stop, weight + own, (*spans, (here, stop)))
                for here, weight, spans in partial
                for stop in range(
                    max(here + sizes.start, earliest), min(here + sizes.stop, latest + 1)
                )
                if (own := self._emitted(item, here, stop)) > -inf
            ]
        return [(weight, spans) for here, weight, spans in partial if here == end]

    def _emitted(self, item: Item, start: int, end: int) -> float:
        return 0.0 if isinstance(item, Part | End) else self._emissions.stretch(item, start, end)

    def _wire(self, index: int, kept: Kept) -> Wiring:
        rule = self._grammar.rules[index]
        items = [
            item for own, keep in zip(rule.components, kept, strict=True) if keep for item in own
        ]
        slot = {item: number for number, item in enumerate(items)}
        arguments = [
            (name, [slot.get(Part(argument, part), -1) for part in range(len(self._limits[name]))])
            for argument, name in enumerate(rule.arguments)
        ]
        pairs = [
            (pair, slot[End(number, 0)], slot[End(number, 1)])
            for number, pair in enumerate(rule.pairs)
            if End(number, 0) in slot
        ]
        return Wiring(self._emissions.erased(rule, kept, self._best), arguments, pairs)

    def terms(self, node: Node) -> list[Term[Node]]:
        symbol, spans = node
        placed = [(component, *span) for component, span in enumerate(spans) if span]
        if any(end - start not in self._limits[symbol][part] for part, start, end in placed):
            return []
        length = sum(end - start for _, start, end in placed)
        kept = tuple(span is not None for span in spans)
        terms: list[Term[Node]] = []
        for index in self._alternatives[symbol]:
            erased, arguments, pairs = self._wiring(index, kept)
            own = self._weights.at(index, length) + erased
            for ways in product(*[self._placements(index, *where) for where in placed]):
                weight = own
                slots: list[Span] = []
                for emitted, item_spans in ways:
                    weight += emitted
                    slots += item_spans
                ends = [(pair, slots[first][0], slots[second][0]) for pair, first, second in pairs]
                for end in ends:
                    weight += self._pair(*end)
                if weight > -inf:
                    factors = [
                        (name, tuple([slots[slot] if slot >= 0 else None for slot in parts]))
                        for name, parts in arguments
                    ]
                    terms.append((weight, tuple(factors), (index, ends)))
        return terms

    def name(self, node: Node) -> str:
        return node[0]

    def read(
        self, node: Node, choices: Mapping[Node, Term[Node]]
    ) -> tuple[Use, list[Pair], list[Node]]:
        """The chosen rule of a node, its pairs, and its arguments."""
        _, arguments, (index, ends) = choices[node]
        pairs = [(min(at), max(at)) for pair, *at in ends if self._emissions.is_marked(pair)]
        return Use(index, node[1]), pairs, list(arguments)
