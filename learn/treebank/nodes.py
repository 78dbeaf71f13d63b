"""A treebank's tree as nodes that know their spans, which is how grammars see it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise

from scfgc.dsl.alphabet import composed
from scfgc.errors import SequenceError
from scfgc.infer.results import Span
from scfgc.seqio.records import Bracketed, Record
from scfgc.seqio.trees import EMPTY_ELEMENT, bottom_up, category, leaves

# The tags of punctuation: EVALB's for the Penn Treebank, then NEGRA's and TIGER's, then Alpino's.
PUNCTUATION = frozenset(
    [",", ":", "``", "''", ".", "$,", "$.", "$(", "$[", "$-LRB-", "$*LRB*", "punct", "let", "LET"]
)


@dataclass(eq=False, repr=False)
class Node:
    """`children` are nodes and the positions of words, by where they start.

    `spans` are the node's unbroken stretches, from left to right. A node without words has none,
    and `places` are where it can stand, given the siblings that it was written between.
    """

    label: str
    children: list[Node | int]
    spans: tuple[Span, ...]
    places: range = range(0)

    @property
    def is_tag(self) -> bool:
        """Whether it stands over one word and nothing else."""
        return len(self.children) == 1 and isinstance(self.children[0], int)

    def walk(self) -> Iterator[Node]:
        """Every node, parents first."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack += [child for child in reversed(node.children) if isinstance(child, Node)]


def spans_of(child: Node | int) -> tuple[Span, ...]:
    return child.spans if isinstance(child, Node) else ((child, child + 1),)


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """The unbroken stretches that some spans make.

    >>> merged([(4, 6), (0, 1), (2, 2), (3, 4)])
    ((0, 1), (3, 6))
    """
    stretches: list[Span] = []
    for start, end in sorted(spans):
        if stretches and stretches[-1][1] == start:
            stretches[-1] = stretches[-1][0], end
        elif start < end:
            stretches.append((start, end))
    return tuple(stretches)


def parent_of(label: str, children: list[Node | int]) -> Node:
    """A node over these children."""
    spans = merged(span for child in children for span in spans_of(child))
    return Node(label, sorted(children, key=lambda child: spans_of(child)[:1]), spans)


def nodes_of(
    tree: Bracketed,
    relabel: Callable[[str], str] = category,
    *,
    keep_empty: bool = False,
    by_word: bool = True,
) -> tuple[Node, list[str]]:
    """The tree's root, and its words or else its characters.

    Empty elements and nodes without words are left out, unless `keep_empty`.
    """
    written = leaves(tree)
    pieces = [
        []
        if label == EMPTY_ELEMENT and not keep_empty
        else [composed(word)]
        if by_word
        else [*word]
        for _, word, label in written
    ]
    starts = [0, *accumulate(map(len, pieces))]

    def leaf(_: Bracketed, position: int, __: str) -> range:
        return range(starts[position], starts[position + 1])

    def node(old: Bracketed, below: list[Node | range]) -> Node:
        children: list[Node | int] = []
        for child in below:
            if isinstance(child, range):
                children += child
            elif child.spans or keep_empty:
                children.append(child)
        if keep_empty:
            _place_wordless(children, starts[-1])
        return parent_of(relabel(old.label), children)

    return bottom_up(tree, leaf, node), [piece for each in pieces for piece in each]


def _place_wordless(children: list[Node | int], length: int) -> None:
    """A node without words lies past the previous sibling's start, and up to the next one's."""
    waiting: list[Node] = []
    previous = -1
    for child in [*children, length]:
        if isinstance(child, Node) and not child.spans:
            waiting.append(child)
            continue
        start = spans_of(child)[0][0]
        for node in waiting:
            node.places = range(previous + 1, start + 1)
        waiting, previous = [], start


def gold_of(record: Record, by_word: bool = True) -> tuple[Node, list[str]]:
    """A record's tree and words, without function tags and empty elements."""
    if record.tree is None:
        raise SequenceError("it is not a tree.")
    root, words = nodes_of(record.tree, by_word=by_word)
    if not words:
        raise SequenceError("the tree has no words.")
    return root, words


def lower_punctuation(root: Node) -> None:
    """Move punctuation from the root to the lowest node that has the words on both its sides.

    NEGRA and Alpino hang all punctuation from the root, which breaks up the nodes around it.
    """
    marks = {
        child.spans[0][0]: child
        for child in root.children
        if isinstance(child, Node) and child.is_tag and child.label in PUNCTUATION
    }
    moved: set[Node | int] = set()
    for node in reversed(list(root.walk())) if marks else ():
        children = [child for child in node.children if child not in moved]
        for (_, start), (end, _) in pairwise(parent_of(node.label, children).spans):
            if all(at in marks for at in range(start, end)):
                lowered = [marks[at] for at in range(start, end)]
                children += lowered
                moved.update(lowered)
        rebuilt = parent_of(node.label, children)
        node.children, node.spans = rebuilt.children, rebuilt.spans
