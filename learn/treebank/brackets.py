"""Labelled brackets, by the conventions of EVALB with Collins's parameters."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sized
from dataclasses import dataclass
from itertools import accumulate

from scfgc.infer.arguments import whole
from scfgc.infer.results import Span, Tree
from scfgc.learn.accuracy import TreeAccuracy
from scfgc.learn.treebank.nodes import PUNCTUATION, Node, merged, parent_of
from scfgc.seqio.trees import ROOTS, category, escaped

_Brackets = Counter[tuple[str, tuple[Span, ...]]]

_SAME_LABEL = {"PRT": "ADVP"}


@dataclass(frozen=True)
class Conventions:
    """Which sentences count, and which of their words."""

    max_length: int | None = None
    keep_punctuation: bool = False

    def __post_init__(self) -> None:
        if self.max_length is not None:
            whole("max_length", self.max_length, 1)

    def admits(self, sequence: Sized) -> bool:
        """The length includes punctuation."""
        return self.max_length is None or len(sequence) <= self.max_length

    def accuracy(self, predicted: Node | None, gold: Node) -> TreeAccuracy:
        """For two trees over the same words. The gold tags say which words are punctuation."""
        tags, length = _tags(gold), gold.spans[0][1]
        kept = [self.keep_punctuation or tags.get(at) not in PUNCTUATION for at in range(length)]
        known = _brackets(gold, kept)
        found = Counter() if predicted is None else _brackets(predicted, kept)
        counts = [brackets.total() for brackets in (known, found, known & found)]
        apart = [_discontinuous(brackets) for brackets in (known, found, known & found)]
        wanted = {(at, tag) for at, tag in tags.items() if kept[at]}
        return TreeAccuracy(
            sequences=1,
            reference=counts[0],
            predicted=counts[1],
            correct=counts[2],
            unparsed=int(predicted is None),
            _f1_sum=2 * counts[2] / (counts[0] + counts[1]) if known or found else 1.0,
            exact_sequences=int(predicted is not None and known == found),
            tags=len(wanted),
            correct_tags=0 if predicted is None else len(wanted & _tags(predicted).items()),
            discontinuous_reference=apart[0],
            discontinuous_predicted=apart[1],
            discontinuous_correct=apart[2],
        )


def parsed_nodes(tree: Tree) -> Node:
    """A parse as `nodes_of` would read it back."""
    built: list[Node] = []
    for node in reversed(list(tree.walk())):
        below = [child for child in (built.pop() for _ in node.children) if child.spans]
        own = {at for span in node.spans if span for at in range(*span)}
        own.difference_update(*(range(*span) for child in below for span in child.spans))
        built.append(parent_of(category(node.symbol), [*below, *own]))
    return built[0]


def _tags(root: Node) -> dict[int, str]:
    return {node.spans[0][0]: escaped(node.label) for node in root.walk() if node.is_tag}


def _brackets(root: Node, kept: list[bool]) -> _Brackets:
    """Each node's label and spans, over the words that are kept. Tags and `ROOT` are left out."""
    places = [0, *accumulate(kept)]
    found: _Brackets = Counter()
    for node in root.walk():
        spans = merged((places[start], places[end]) for start, end in node.spans)
        if spans and not node.is_tag and node.label not in ROOTS:
            found[_SAME_LABEL.get(node.label, node.label), spans] += 1
    return found


def _discontinuous(brackets: _Brackets) -> int:
    return sum(count for (_, spans), count in brackets.items() if len(spans) > 1)
