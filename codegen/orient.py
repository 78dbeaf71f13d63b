"""From rules to terms whose components are in sequence order, with none left out.

A nonterminal gets one node for each way in which it is used: which components are kept, in what
order, and which of them lie inside a pair whose span is bounded.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from itertools import count
from typing import NamedTuple

from scfgc.codegen.ir import (
    ANY,
    SPLIT,
    UNIT,
    Bounds,
    Emitter,
    Leaf,
    Node,
    Piece,
    RuleWeight,
    RunWeight,
    Steps,
    Term,
    bounds_of,
)
from scfgc.dsl.grammar import Emission, End, Grammar, Part, Rule, Run, Terminal
from scfgc.native.contract import Kind


class _Use(NamedTuple):
    symbol: str
    kept: tuple[int, ...]
    enclosed: tuple[bool, ...]


def orient(grammar: Grammar, max_span: int | None = None, watched: str | None = None) -> Steps:
    """The terms of all that the start symbol reaches; `watched` gets emissions of its own."""
    return _Orienter(grammar, max_span, watched).run()


def emitter_of(residue: Terminal | Emission) -> Emitter:
    return residue.letter if isinstance(residue, Terminal) else residue.table


def runs_of(rule: Rule) -> list[Run]:
    return [item for items in rule.components for item in items if isinstance(item, Run)]


class _Orienter:
    def __init__(self, grammar: Grammar, max_span: int | None, watched: str | None) -> None:
        self.grammar, self.max_span, self.watched = grammar, max_span, watched
        self.limits = {symbol.name: symbol.limits for symbol in grammar.nonterminals}
        self.rules: dict[str, list[int]] = defaultdict(list)
        for index, rule in enumerate(grammar.rules):
            self.rules[rule.symbol].append(index)
        self.nodes: list[Node] = []
        self.terms: list[Term] = []
        self.known: dict[Hashable, int] = {}
        self.waiting: list[_Use] = []

    def run(self) -> Steps:
        self.nonterminal(_Use(self.grammar.start, (0,), (False,)))
        for use in self.waiting:
            for index in self.rules[use.symbol]:
                self.terms.append(self.rule_term(use, index))
        return Steps(tuple(self.nodes), tuple(self.terms))

    def add(self, key: Hashable, node: Node) -> int:
        self.known[key] = len(self.nodes)
        self.nodes.append(node)
        return self.known[key]

    def nonterminal(self, use: _Use) -> int:
        if use in self.known:
            return self.known[use]
        written = self.limits[use.symbol]
        limits: list[Bounds] = []
        for component, enclosed in zip(use.kept, use.enclosed, strict=True):
            low, high = bounds_of(written[component])
            if enclosed and self.max_span is not None:
                high = min(high, self.max_span - 2)
            limits.append((low, high))
        name = use.symbol
        if use.kept != tuple(range(len(written))):
            name += "." + "".join(str(component + 1) for component in use.kept)
        if any(use.enclosed):
            name += " enclosed"
        self.waiting.append(use)
        return self.add(use, Node(name, tuple(limits) or (ANY,), symbol=use.symbol, kept=use.kept))

    def leaf(self, kind: Kind, leaf: Leaf) -> int:
        if leaf in self.known:
            return self.known[leaf]
        name = leaf.emitter
        if not isinstance(name, str):
            letters = name if isinstance(name, tuple) else (name,)
            name = "".join(self.grammar.alphabet.letters[letter] for letter in letters)
        return self.add(leaf, Node(name, ((1, 1),) * (2 if kind == Kind.PAIR else 1), kind, leaf))

    def single(self, residue: Terminal | Emission, rule: Rule) -> int:
        leaf = Leaf(emitter_of(residue), watched=rule.symbol == self.watched)
        return self.leaf(Kind.SINGLE, leaf)

    def run_node(self, run: Run, weight: RunWeight) -> int:
        """The run's length weights times `star -> "" | residue star`, which runs share."""
        if weight in self.known:
            return self.known[weight]
        residue = self.single(run.residue, self.grammar.rules[weight.rule])
        name = self.nodes[residue].name
        if ("star", residue) not in self.known:
            star = self.add(("star", residue), Node(f"{name} run"))
            self.terms.append(Term(star, (), ((),), weight.rule))
            self.terms.append(Term(star, (residue, star), SPLIT, weight.rule))
        node = self.add(weight, Node(f"{name}{{{run.low}..{run.high}}}", ((run.low, run.high),)))
        self.terms.append(Term(node, (self.known["star", residue],), UNIT, weight.rule, weight))
        return node

    def rule_term(self, use: _Use, index: int) -> Term:
        rule = self.grammar.rules[index]
        operands = self.argument_nodes(use, rule)
        unused = set(range(len(operands)))
        seen: dict[int, int] = defaultdict(int)
        pair_operands: dict[int, int] = {}
        pattern: list[list[Piece]] = []
        for component in use.kept:
            pattern.append([])
            ordinals = count(_runs_before(rule, component))
            for item in rule.components[component]:
                operand = len(operands)
                if isinstance(item, Part):
                    operand = item.argument
                    unused.discard(operand)
                elif isinstance(item, End) and item.pair in pair_operands:
                    operand = pair_operands[item.pair]
                elif isinstance(item, End):
                    pair_operands[item.pair] = operand
                    leaf = Leaf(rule.pairs[item.pair], item.side == 1, rule.symbol == self.watched)
                    operands.append(self.leaf(Kind.PAIR, leaf))
                elif isinstance(item, Run):
                    operands.append(self.run_node(item, RunWeight(index, next(ordinals))))
                else:
                    operands.append(self.single(item, rule))
                pattern[-1].append((operand, seen[operand]))
                seen[operand] += 1
        # An argument that is left out altogether yields the empty string, with all its weight.
        pattern = pattern or [[]]
        pattern[0][:0] = [(operand, 0) for operand in sorted(unused)]
        when = [bounds_of(lengths) for lengths in rule.when] or [ANY]
        return Term(
            self.known[use],
            tuple(operands),
            tuple(map(tuple, pattern)),
            index,
            RuleWeight(index, tuple(_erased(rule, index, use.kept))),
            (min(low for low, _ in when), max(high for _, high in when)),
            tuple(range(len(rule.arguments))),
        )

    def argument_nodes(self, use: _Use, rule: Rule) -> list[int]:
        kept: list[list[int]] = [[] for _ in rule.arguments]
        inside: list[list[bool]] = [[] for _ in rule.arguments]
        open_pairs: set[int] = set()
        for component, enclosed in zip(use.kept, use.enclosed, strict=True):
            for item in rule.components[component]:
                if isinstance(item, Part):
                    kept[item.argument].append(item.component)
                    inside[item.argument].append(enclosed or bool(open_pairs))
                elif isinstance(item, End) and self.bounds_span(rule.pairs[item.pair]):
                    open_pairs ^= {item.pair}
        return [
            self.nonterminal(_Use(symbol, tuple(components), tuple(flags)))
            for symbol, components, flags in zip(rule.arguments, kept, inside, strict=True)
        ]

    def bounds_span(self, pair: Emitter) -> bool:
        return self.max_span is not None and is_marked(self.grammar, pair)


def is_marked(grammar: Grammar, emitter: Emitter) -> bool:
    """Whether the emitter's two residues are reported as a base pair."""
    if isinstance(emitter, str):
        return any(table.name == emitter and table.kind == "pair" for table in grammar.tables)
    return isinstance(emitter, tuple)


def _runs_before(rule: Rule, component: int) -> int:
    return sum(isinstance(item, Run) for items in rule.components[:component] for item in items)


def _erased(rule: Rule, index: int, kept: tuple[int, ...]) -> Iterator[Emitter | RunWeight]:
    for component, items in enumerate(rule.components):
        if component in kept:
            continue
        ordinals = count(_runs_before(rule, component))
        for item in items:
            if isinstance(item, Emission):
                yield item.table
            elif isinstance(item, End) and item.side == 0:
                yield rule.pairs[item.pair]
            elif isinstance(item, Run):
                yield RunWeight(index, next(ordinals))
