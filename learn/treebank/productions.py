"""The binary productions of a tree, with Markovised nonterminals."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from scfgc.infer.results import Span
from scfgc.learn.treebank.nodes import Node, merged, spans_of

_VERB_PHRASE = "VP"


class Symbol(NamedTuple):
    """A nonterminal: a node's label, with the labels above it, nearest first, and its `kind`.

    One that has `following` stands for the rest of a node's children, of which those are the next.
    """

    label: str
    ancestors: tuple[str, ...] = ()
    kind: str = ""
    dimension: int = 1
    following: tuple[str, ...] | None = None
    is_tag: bool = False


class Production(NamedTuple):
    """A rule, whose `body` has nonterminals and words.

    `pattern` says from which of them each piece of each component comes: for the body `X Y`,
    `((0, 1), (0,))` is `(X.1 Y, X.2)`.
    """

    head: Symbol
    body: tuple[Symbol | str, ...]
    pattern: tuple[tuple[int, ...], ...]


class Tagged(NamedTuple):
    """A word under its tag. `first` says that it begins the sentence."""

    tag: Symbol
    word: str
    first: bool


@dataclass(frozen=True)
class Markovisation:
    """A nonterminal knows `horizontal` of the children to come, and `vertical - 1` ancestors.

    With `split`, it also knows what kind of phrase it is.
    """

    horizontal: int | None
    vertical: int
    split: bool
    max_dimension: int

    def read_off(self, root: Node, words: list[str]) -> Iterator[Production | Tagged]:
        """All that a tree uses, factored to the right as NLTK's `chomsky_normal_form` does it."""
        stack = [(root, Symbol(root.label))]
        while stack:
            node, head = stack.pop()
            if node.is_tag:
                position = node.spans[0][0]
                yield Tagged(head, words[position], position == 0)
                continue
            above = (node.label, *head.ancestors)[: max(0, self.vertical - 1)]
            children = self._in_order(node.children)
            symbols = [self._symbol(child, above, words) for child in children]
            stack += [
                (child, symbol)
                for child, symbol in zip(children, symbols, strict=True)
                if isinstance(child, Node) and isinstance(symbol, Symbol)
            ]
            yield from self._binarised(head, symbols, [spans_of(child) for child in children])

    def _symbol(self, child: Node | int, above: tuple[str, ...], words: list[str]) -> Symbol | str:
        if isinstance(child, int):
            return words[child]
        if child.is_tag:
            return Symbol(child.label, above[:1], is_tag=True)
        return Symbol(child.label, above, _kind(child) if self.split else "", len(child.spans))

    def _in_order(self, children: list[Node | int]) -> list[Node | int]:
        """The order in which to split children off: leftmost first, as far as the bound allows."""
        if all(len(spans_of(child)) == 1 for child in children) and len(_union(children)) == 1:
            return children
        rest, order = list(children), []
        while len(rest) > 2:
            dimensions = [len(_union(rest[:at] + rest[at + 1 :])) for at in range(len(rest))]
            allowed = max(self.max_dimension, min(dimensions))
            order.append(rest.pop(next(at for at, d in enumerate(dimensions) if d <= allowed)))
        return order + rest

    def _binarised(
        self, head: Symbol, symbols: list[Symbol | str], spans: list[tuple[Span, ...]]
    ) -> Iterator[Production]:
        labels = [symbol if isinstance(symbol, str) else symbol.label for symbol in symbols]
        right, covered = symbols[-1], spans[-1]
        if len(symbols) == 1:
            yield _production(head, [(right, covered)])
        for at in range(len(symbols) - 2, -1, -1):
            body = [(symbols[at], spans[at]), (right, covered)]
            covered = merged(spans[at] + covered)
            following = labels[at : None if self.horizontal is None else at + self.horizontal]
            right = (
                head._replace(dimension=len(covered), following=tuple(following)) if at else head
            )
            yield _production(right, body)


def _kind(phrase: Node) -> str:
    """Two of Klein and Manning's splits: a verb phrase by its first tag, and others if unary.

    The children of a node decide its kind, so a tree has just one derivation.
    """
    first = phrase.children[0]
    if phrase.label == _VERB_PHRASE and isinstance(first, Node) and first.is_tag:
        return first.label
    return "unary" if len(phrase.children) == 1 else ""


def _union(children: list[Node | int]) -> tuple[Span, ...]:
    return merged(span for child in children for span in spans_of(child))


def _production(head: Symbol, body: list[tuple[Symbol | str, tuple[Span, ...]]]) -> Production:
    body.sort(key=lambda member: member[1])
    pattern: list[list[int]] = []
    reached = -1
    for (start, end), member in sorted(
        (s, at) for at, (_, spans) in enumerate(body) for s in spans
    ):
        if start != reached:
            pattern.append([])
        pattern[-1].append(member)
        reached = end
    return Production(head, tuple(symbol for symbol, _ in body), tuple(map(tuple, pattern)))
