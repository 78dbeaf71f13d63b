"""Going over a treebank's tree, and the conventions of its labels. Nothing here recurses."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import count
from typing import TypeVar

from scfgc.seqio.records import Bracketed

Built = TypeVar("Built")
Leaf = TypeVar("Leaf")

ROOT = "ROOT"  # the label of a root for which the file has none
ROOTS = (ROOT, "TOP", "VROOT")
EMPTY_ELEMENT = "-NONE-"

_CATEGORY = re.compile(r".*-$|.?[^-=]*")


def category(label: str) -> str:
    """A label without its function tags and indices.

    >>> [category(label) for label in ("NP-SBJ-1", "PP=2", "-LRB-", "PRP$")]
    ['NP', 'PP', '-LRB-', 'PRP$']
    """
    match = _CATEGORY.match(label)
    return match[0] if match else label


def escaped(text: str) -> str:
    """A word or a label with its parentheses as bracket notation writes them."""
    return text.replace("(", "-LRB-").replace(")", "-RRB-")


def bottom_up(
    tree: Bracketed,
    leaf: Callable[[Bracketed, int, str], Leaf],
    node: Callable[[Bracketed, list[Built | Leaf]], Built],
) -> Built:
    """What `node` makes of the root, from what has been made of its children, in written order.

    `leaf` is given a word's parent, its position in the sentence, and the word.
    """
    in_order = count()

    def opened(
        tree: Bracketed,
    ) -> tuple[Bracketed, Iterator[Bracketed | str], Iterator[int], list[Built | Leaf]]:
        return tree, iter(tree.children), iter(tree.positions or in_order), []

    stack = [opened(tree)]
    while True:
        parent, rest, positions, built = stack[-1]
        child = next(rest, None)
        if isinstance(child, str):
            built.append(leaf(parent, next(positions), child))
        elif child is not None:
            stack.append(opened(child))
        else:
            stack.pop()
            if not stack:
                return node(parent, built)
            stack[-1][-1].append(node(parent, built))


def leaves(tree: Bracketed) -> list[tuple[int, str, str]]:
    """Each word's position, the word, and the label above it, in the order of the sentence."""
    found: list[tuple[int, str, str]] = []
    stack = [(tree, iter(tree.children), iter(tree.positions))]
    while stack:
        parent, rest, positions = stack[-1]
        for child in rest:
            if not isinstance(child, str):
                stack.append((child, iter(child.children), iter(child.positions)))
                break
            found.append((next(positions, len(found)), child, parent.label))
        else:
            stack.pop()
    return sorted(found)


def with_leaves(tree: Bracketed, placed: list[tuple[int, str]]) -> Bracketed:
    """The tree with these positions and words for its leaves, which are taken in written order."""
    crossing = any(at != position for at, (position, _) in enumerate(placed))

    def node(old: Bracketed, below: list[Bracketed | tuple[int, str]]) -> Bracketed:
        children = tuple(child if isinstance(child, Bracketed) else child[1] for child in below)
        own = tuple(child[0] for child in below if not isinstance(child, Bracketed))
        return Bracketed(old.label, children, own if crossing else ())

    rest = iter(placed)
    return bottom_up(tree, lambda *_: next(rest), node)
