"""Parses and their trees."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from scfgc.seqio.brackets import to_brackets

Pair = tuple[int, int]
Span = tuple[int, int]


@dataclass(frozen=True)
class Tree:
    """One use of a rule.

    `rule` is the alternative as written, and `index` its place in the grammar's rules. `spans`
    has a half-open span for each component, or None for one that was left out. `children` has a
    node for each nonterminal of the rule.
    """

    symbol: str
    rule: str
    index: int
    spans: tuple[Span | None, ...]
    children: tuple[Tree, ...] = ()

    def walk(self) -> Iterator[Tree]:
        """Every node, parents first."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(node.children))


class Parse:
    """One parse of a sequence. `tree` may be a function, which is called on first use."""

    __slots__ = ("_tree", "log_prob", "pairs", "sequence")

    def __init__(
        self,
        sequence: str | list[str],
        log_prob: float,
        pairs: list[Pair],
        tree: Tree | Callable[[], Tree],
    ) -> None:
        self.sequence = sequence
        self.log_prob = log_prob
        self.pairs = pairs
        self._tree = tree

    @property
    def structure(self) -> str:
        """The pairs in dot-bracket notation."""
        return to_brackets(self.pairs, len(self.sequence))

    @property
    def tree(self) -> Tree:
        if not isinstance(self._tree, Tree):
            self._tree = self._tree()
        return self._tree

    def __reduce__(self) -> tuple[Any, ...]:
        return Parse, (self.sequence, self.log_prob, self.pairs, self.tree)

    def __repr__(self) -> str:
        return f"Parse(structure={self.structure!r}, log_prob={self.log_prob!r})"
