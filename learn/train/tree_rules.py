"""The ways in which a grammar's rules can make part of a treebank's tree."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from scfgc.dsl.grammar import Grammar, Item, Part, Rule, Run, Terminal
from scfgc.dsl.labels import is_hidden, label_of
from scfgc.infer.results import Span
from scfgc.learn.treebank.nodes import Node, merged, spans_of

_Key = tuple[str | int | None, ...]
_Firsts = dict[tuple[str, int], set[str]]

_WORD = ""  # in place of a label


class Goal(NamedTuple):
    """That `symbol` derives `spans`, one for each component, as the tree has it.

    A symbol with a label makes `node`. A hidden one makes those of the node's children that lie in
    the spans. `wordless` are the children without words that it has to make too.
    """

    symbol: str
    node: Node
    spans: tuple[Span, ...]
    wordless: tuple[Node, ...]


class Match(NamedTuple):
    """A use of a rule: the span of each of its items, and what its arguments must then do."""

    rule: int
    pieces: tuple[Span, ...]
    goals: tuple[Goal, ...]


def whole_node(symbol: str, node: Node, spans: tuple[Span, ...]) -> Goal:
    wordless = (child for child in node.children if isinstance(child, Node) and not child.spans)
    return Goal(symbol, node, spans, tuple(wordless))


class RuleIndex:
    """A grammar's rules, found by the labels of a node's children.

    A rule with hidden arguments is filed under None and the first one or two labels that it can
    have, and any other under its first word and all its labels. One that leaves out a component
    is not filed, as no tree shows its use.
    """

    def __init__(self, grammar: Grammar) -> None:
        self.rules = grammar.rules
        self.dimensions = {symbol.name: symbol.dimension for symbol in grammar.nonterminals}
        self.labels = {
            name: None if is_hidden(grammar, name) else label_of(grammar, name)
            for name in self.dimensions
        }
        self.can_be_empty = any(
            all(isinstance(item, Run) and not item.low for item in items)
            for rule in grammar.rules
            for items in rule.components
        )
        self._firsts = self._first_labels()
        self._filed: dict[tuple[str, _Key], list[int]] = defaultdict(list)
        for number, rule in enumerate(grammar.rules):
            for key in self._keys(rule):
                self._filed[rule.symbol, key].append(number)

    def candidates(self, symbol: str, keys: list[_Key]) -> list[int]:
        return [number for key in keys for number in self._filed.get((symbol, key), ())]

    def _keys(self, rule: Rule) -> list[_Key]:
        items = [item for items in rule.components for item in items]
        own = [item for item in items if not isinstance(item, Part)]
        if len(items) - len(own) < sum(self.dimensions[name] for name in rule.arguments):
            return []
        labels = [label for name in rule.arguments if (label := self.labels[name])]
        if len(labels) == len(rule.arguments):
            letter = own[0].letter if own and isinstance(own[0], Terminal) else -1
            return [(letter, *sorted(labels))]
        if self.can_be_empty:
            return [(None,)]
        first, *rest = rule.components[0]
        name = rule.arguments[first.argument] if isinstance(first, Part) else None
        is_one_child = name and self.labels[name] and self.dimensions[name] == 1
        leading = [first, *rest[: bool(is_one_child)]]
        return list(product([None], *(self._first(rule, item, self._firsts) for item in leading)))

    def _first_labels(self) -> _Firsts:
        """The labels with which each component of each hidden nonterminal can begin."""
        firsts: _Firsts = defaultdict(set)
        hidden = [rule for rule in self.rules if self.labels[rule.symbol] is None]
        while not self.can_be_empty:
            before = sum(map(len, firsts.values()))
            for rule in hidden:
                for component, items in enumerate(rule.components):
                    firsts[rule.symbol, component] |= self._first(rule, items[0], firsts)
            if sum(map(len, firsts.values())) == before:
                break
        return firsts

    def _first(self, rule: Rule, item: Item, firsts: _Firsts) -> set[str]:
        if not isinstance(item, Part):
            return {_WORD}
        name = rule.arguments[item.argument]
        return {label} if (label := self.labels[name]) else firsts[name, item.component]


class Matcher:
    """Matches rules to one tree. `letters` has those that each of its residues can be."""

    def __init__(self, index: RuleIndex, letters: list[list[int]]) -> None:
        self._index, self._letters = index, letters
        self._stretches: dict[Node, list[tuple[int, int, Node | int]]] = {}
        self._keys: dict[tuple[object, ...], list[_Key]] = {}

    def matches(self, goal: Goal) -> Iterator[Match]:
        """The uses whose items fit the children. Whether their own goals are met is not asked."""
        if (keys := self._keys.get(goal[1:])) is None:
            keys = self._keys[goal[1:]] = self._keys_for(goal)
        for number in self._index.candidates(goal.symbol, keys):
            rule = self._index.rules[number]
            ways = [
                self._divisions(rule, items, goal.node, span)
                for items, span in zip(rule.components, goal.spans, strict=True)
            ]
            for divisions in product(*ways):
                pieces = sum(divisions, ())
                yield from (
                    Match(number, pieces, goals) for goals in self._goals(rule, pieces, goal)
                )

    def _child_at(self, node: Node, position: int) -> tuple[int, int, Node | int]:
        """The child that has a position, after the ends of that stretch of it."""
        if (stretches := self._stretches.get(node)) is None:
            each = ((*span, child) for child in node.children for span in spans_of(child))
            stretches = self._stretches[node] = sorted(each, key=_start)
        return stretches[bisect_right(stretches, position, key=_start) - 1]

    def _keys_for(self, goal: Goal) -> list[_Key]:
        in_order: list[Node | int] = []
        for position, end in goal.spans:
            while position < end:
                _, position, child = self._child_at(goal.node, position)
                in_order.append(child)
        if merged(span for child in {*in_order} for span in spans_of(child)) != merged(goal.spans):
            return []  # it has only part of a child
        labels = sorted(c.label for c in {*in_order, *goal.wordless} if isinstance(c, Node))
        letters = next((self._letters[child] for child in in_order if isinstance(child, int)), [])
        leading = [child.label if isinstance(child, Node) else _WORD for child in in_order[:2]]
        keys: list[_Key] = [(letter, *labels) for letter in (-1, *letters)]
        return keys + [(None, *leading[:count]) for count in range(len(leading) + 1)]

    def _divisions(
        self, rule: Rule, items: tuple[Item, ...], node: Node, span: Span
    ) -> list[tuple[Span, ...]]:
        """Each way to give the items of one component their spans."""
        ways: list[tuple[tuple[Span, ...], int]] = [((), span[0])]
        for left, item in zip(range(len(items) - 1, -1, -1), items, strict=True):
            ways = [
                ((*pieces, (start, end)), end)
                for pieces, start in ways
                for end in self._ends(rule, item, node, start, span[1])
                if left or end == span[1]
            ]
        return [pieces for pieces, end in ways if end == span[1]]

    def _ends(self, rule: Rule, item: Item, node: Node, start: int, last: int) -> range | list[int]:
        """Where an item that starts here may end."""
        index = self._index
        if not isinstance(item, Part):
            low, high = (item.low, item.high) if isinstance(item, Run) else (1, 1)
            end = start
            while end < min(last, start + high) and isinstance(self._child_at(node, end)[2], int):
                end += 1
            return range(start + low, end + 1)
        name = rule.arguments[item.argument]
        if index.labels[name] is None:
            return range(start + (not index.can_be_empty), last + 1)
        ends = [start] * index.can_be_empty
        if start < last:
            _, end, child = self._child_at(node, start)
            if isinstance(child, Node) and child.label == index.labels[name]:
                # A tree does not show where two components that touch meet.
                ends += range(start + 1 if index.dimensions[name] > 1 else end, min(end, last) + 1)
        return ends

    def _goals(self, rule: Rule, pieces: tuple[Span, ...], goal: Goal) -> list[tuple[Goal, ...]]:
        """The arguments' goals, in each way to deal out the children without words."""
        parts: dict[int, dict[int, Span]] = defaultdict(dict)
        items = (item for items in rule.components for item in items)
        for item, piece in zip(items, pieces, strict=True):
            if isinstance(item, Part):
                parts[item.argument][item.component] = piece
        ways: list[tuple[tuple[Goal, ...], tuple[Node, ...]]] = [((), goal.wordless)]
        for argument, placed in sorted(parts.items(), key=_leftmost):
            name, spans = rule.arguments[argument], tuple(placed[at] for at in range(len(placed)))
            ways = [
                ((*goals, below), rest[taken:])
                for goals, rest in ways
                for below, taken in self._argument(name, goal.node, spans, rest)
            ]
        return [goals for goals, rest in ways if not rest]

    def _argument(
        self, name: str, node: Node, spans: tuple[Span, ...], wordless: tuple[Node, ...]
    ) -> list[tuple[Goal, int]]:
        """An argument's possible goals, each with how many it takes of the next `wordless`."""
        label = self._index.labels[name]
        if label is None:
            return [(Goal(name, node, spans, wordless[:k]), k) for k in range(len(wordless) + 1)]
        if covered := merged(spans):
            child = self._child_at(node, covered[0][0])[2]
            if isinstance(child, Node) and child.spans == covered:
                return [(whole_node(name, child, spans), 0)]
        elif wordless and wordless[0].label == label and min(spans)[0] in wordless[0].places:
            return [(whole_node(name, wordless[0], spans), 1)]
        return []


def _leftmost(argument: tuple[int, dict[int, Span]]) -> tuple[int, int]:
    """The order in which a tree lists the arguments that have no words."""
    return min(argument[1].values())[0], argument[0]


def _start(stretch: tuple[int, int, Node | int]) -> int:
    return stretch[0]
