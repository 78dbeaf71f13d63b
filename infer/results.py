"""Parses and their trees. A tree is as deep as its sequence is long, so nothing here recurses."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from scfgc.errors import ScfgError
from scfgc.seqio.brackets import to_brackets

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Pair = tuple[int, int]
Span = tuple[int, int]
_Flat = list[tuple[str, str, int, tuple[Span | None, ...], int]]
_Outline = list[tuple[int, str, int | None]]


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """One use of a rule.

    `rule` is the alternative as written, and `index` its place in the grammar's rules. `spans`
    has a half-open span for each component, or None for one that was left out. `children` has a
    node for each nonterminal of the rule. `sequence` is the whole sequence, which `spans` index;
    it gives the leaves their text, and plays no part in comparisons.
    """

    symbol: str
    rule: str
    index: int
    spans: tuple[Span | None, ...]
    children: tuple[Tree, ...] = ()
    sequence: Sequence[str] = ""

    def walk(self) -> Iterator[Tree]:
        """Every node, parents first."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(node.children))

    def brackets(self) -> str:
        """Bracket notation on one line, with the words or residues as leaves.

        Where branches cross, each leaf has its 0-based position: `(S (X 0=a 2=b) (X 1=c 3=d))`.
        Parentheses in a word become `-LRB-` and `-RRB-`, and white space becomes `_`.

        >>> noun = Tree("N", 'N -> "dog"', 1, ((1, 2),))
        >>> print(Tree("NP", 'NP -> "a" N', 0, ((0, 2),), (noun,), ["a", "dog"]))
        (NP a (N dog))
        """
        parts = []
        opened = 0
        for depth, text, position in _numbered(self._outline()):
            token = re.sub(r"\s", "_", text).replace("(", "-LRB-").replace(")", "-RRB-")
            parts.append(")" * (opened - depth) + (" (" if position is None else " ") + token)
            opened = depth + (position is None)
        return "".join(parts)[1:] + ")" * opened

    def to_nltk(self) -> Any:
        """The tree as an `nltk.Tree`. Where branches cross, leaves are numbered: `2=b`."""
        try:
            import nltk  # type: ignore[import-untyped, import-not-found, unused-ignore]
        except ImportError as error:
            raise ScfgError("to_nltk needs NLTK: pip install nltk") from error
        path: list[Any] = [[]]
        for depth, text, position in _numbered(self._outline()):
            node = nltk.Tree(text, []) if position is None else text
            path[depth].append(node)
            path[depth + 1 :] = [node]
        return path[0][0]

    def to_dict(self) -> dict[str, Any]:
        """Nested dicts and lists, with the keys `symbol`, `rule`, `spans` and `children`."""
        top: list[dict[str, Any]] = []
        stack = [(self, top)]
        while stack:
            node, siblings = stack.pop()
            siblings.append(node._fields())
            stack += [(child, siblings[-1]["children"]) for child in reversed(node.children)]
        return top[0]

    def to_json(self) -> str:
        """`to_dict` as JSON text, even for a tree too deep for `json.dumps`."""
        parts = []
        stack: list[Tree | str] = [self]
        while stack:
            node = stack.pop()
            if isinstance(node, str):
                parts.append(node)
                continue
            parts.append(json.dumps(node._fields()).removesuffix("]}"))
            stack.append("]}")
            stack += [item for child in reversed(node.children) for item in (", ", child)][1:]
        return "".join(parts)

    def figure(self, title: str = "") -> Figure:
        """The tree as a Matplotlib figure."""
        from scfgc.draw.trees import tree_diagram

        return tree_diagram(self._outline(), title)

    def _fields(self) -> dict[str, Any]:
        spans = [None if span is None else [int(span[0]), int(span[1])] for span in self.spans]
        return {"symbol": self.symbol, "rule": self.rule, "spans": spans, "children": []}

    def _outline(self) -> _Outline:
        """(depth, text, position) of each node and leaf, parents first; a node has no position."""
        outline: _Outline = []
        stack: list[tuple[int, Tree | int]] = [(0, self)]
        while stack:
            depth, item = stack.pop()
            if isinstance(item, Tree):
                outline.append((depth, item.symbol, None))
                stack += [(depth + 1, below) for below in reversed(item._below())]
            elif item < len(self.sequence):
                outline.append((depth, self.sequence[item], item))
        return outline

    def _below(self) -> list[Tree | int]:
        """The children, and the positions that the rule itself emits, from left to right."""
        inner = sorted(span for child in self.children for span in child.spans if span)
        below: list[Tree | int] = [*self.children]
        for start, end in filter(None, self.spans):
            for low, high in inner:
                if start <= low and high <= end:
                    below += range(start, low)
                    start = high
            below += range(start, end)
        return sorted(below, key=_leftmost)

    def _flat(self) -> _Flat:
        return [(n.symbol, n.rule, n.index, n.spans, len(n.children)) for n in self.walk()]

    def __eq__(self, other: object) -> bool:
        return self._flat() == other._flat() if isinstance(other, Tree) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self._flat()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._flat(), self.sequence)

    def __str__(self) -> str:
        return self.brackets()

    def __repr__(self) -> str:
        children = " ".join(child.symbol for child in self.children)
        return (
            f"Tree(symbol={self.symbol!r}, rule={self.rule!r}, spans={self.spans!r}, "
            f"children=<{children}>)"
        )

    def _repr_svg_(self) -> str | None:
        return _for_notebook(self.figure)


def _leftmost(item: Tree | int) -> tuple[float, int]:
    """Sorts an empty node before what starts at the same place, and one left out after all."""
    if not isinstance(item, Tree):
        return item, 1
    spans = [span for span in item.spans if span]
    if starts := [start for start, end in spans if start < end]:
        return min(starts), 1
    return (min(spans)[0] if spans else float("inf")), 0


def _numbered(outline: _Outline) -> _Outline:
    """Put positions into the leaves' text, unless the leaves already read in order."""
    positions = [position for _, _, position in outline if position is not None]
    if positions == sorted(positions):
        return outline
    return [(depth, text if at is None else f"{at}={text}", at) for depth, text, at in outline]


def _rebuild(flat: _Flat, sequence: Sequence[str]) -> Tree:
    built: list[Tree] = []
    for symbol, rule, index, spans, count in reversed(flat):
        children = tuple(built.pop() for _ in range(count))
        built.append(Tree(symbol, rule, index, spans, children, sequence))
    return built[0]


def _for_notebook(draw: Callable[[], Figure]) -> str | None:
    """SVG text; or None, and the notebook shows `repr`, without Matplotlib or for a huge tree."""
    from scfgc.draw.figure import to_svg

    try:
        return to_svg(draw())
    except ScfgError:
        return None


class Folded(NamedTuple):
    """A decoded structure. `log_prob` is None if the grammar cannot derive it."""

    structure: str
    pairs: list[Pair]
    log_prob: float | None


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
        """The derivation, whose leaves are taken from `sequence`."""
        tree = self._tree
        if not isinstance(tree, Tree):
            tree = tree()
        if self.sequence and not tree.sequence:
            tree = _rebuild(tree._flat(), self.sequence)
        self._tree = tree
        return tree

    def figure(self, title: str = "") -> Figure:
        """A Matplotlib figure: the pairs as arcs, or the tree if there are none."""
        if not self.pairs:
            return self.tree.figure(title)
        from scfgc.draw.arcs import arc_diagram

        return arc_diagram(self.sequence, self.pairs, title=title)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Parse):
            return NotImplemented
        return self._summary() == other._summary() and self.tree == other.tree

    def __hash__(self) -> int:
        return hash(self._summary())

    def _summary(self) -> tuple[Any, ...]:
        return tuple(self.sequence), self.log_prob, tuple(self.pairs)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parse, (self.sequence, self.log_prob, self.pairs, self.tree)

    def __repr__(self) -> str:
        try:
            return f"Parse(structure={self.structure!r}, log_prob={self.log_prob!r})"
        except ScfgError:
            return f"Parse(pairs={self.pairs!r}, log_prob={self.log_prob!r})"

    def _repr_svg_(self) -> str | None:
        return _for_notebook(self.figure)
