"""Counts from a treebank's trees: inside and outside over the derivations that give each tree."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.analysis.lengths import interval_index
from scfgc.dsl.diagnostics import shown
from scfgc.dsl.grammar import Grammar
from scfgc.dsl.labels import is_hidden, label_of
from scfgc.errors import GrammarError, NoParse
from scfgc.infer.engine.counts import Counts
from scfgc.learn.train.blocks import no_counts
from scfgc.learn.train.tree_rules import Goal, Match, Matcher, RuleIndex, whole_node
from scfgc.learn.train.tree_weights import Reading, Sentence, Weigher
from scfgc.learn.treebank.nodes import Node, lower_punctuation, nodes_of, parent_of
from scfgc.seqio.records import Bracketed
from scfgc.seqio.trees import ROOTS, category

_CHILDREN_SHOWN = 12


class _Edge(NamedTuple):
    """One way to meet a goal, with its log weight, that of its own goals included."""

    inside: float
    match: Match
    reading: Reading


class TreeCounter:
    """Where several derivations give a tree, they share it by their weights."""

    def __init__(self, grammar: Grammar, encoder: Encoder) -> None:
        self._grammar, self._encoder = grammar, encoder
        self._has_labels = bool(grammar.annotation or grammar.hidden)

    def count(self, trees: Iterable[tuple[Bracketed, float]]) -> Counts:
        """The counts of weighted trees, which are ambiguous if one has several derivations.

        A tree that the grammar does not derive counts nothing, and its log probability is -inf.
        """
        counts, ambiguous = no_counts(self._grammar), False
        for tree, weight in trees:
            try:
                forest, top = self._derive(tree)
            except NoParse:
                counts.log_probs.append(-math.inf)
            else:
                ambiguous |= forest.add_counts(top, weight, counts)
                counts.log_probs.append(forest.solve(top))
        return replace(counts, ambiguous=ambiguous)

    def check(self, tree: Bracketed) -> None:
        """Raise `NoParse`, with the node at fault, if the grammar does not derive the tree."""
        self._derive(tree)

    def _derive(self, tree: Bracketed) -> tuple[_Forest, Goal]:
        root, words = self._nodes(tree)
        codes = self._encoder.encode(words).tolist()
        intervals = interval_index(self._grammar, len(codes)).tolist()
        sentence = Sentence([self._encoder.included(code) for code in codes], intervals)
        forest = _Forest(self._index, self._weigher, sentence)
        for top in self._tops(root, len(codes)):
            if forest.solve(top) > -math.inf:
                return forest, top
        raise NoParse(f"the grammar does not allow {_shown(forest.at_fault(), words)}")

    @cached_property
    def _index(self) -> RuleIndex:
        return RuleIndex(self._grammar)

    @cached_property
    def _weigher(self) -> Weigher:
        return Weigher(self._grammar)

    @cached_property
    def _labels(self) -> set[str | None]:
        return set(self._index.labels.values())

    def _nodes(self, tree: Bracketed) -> tuple[Node, list[str]]:
        """The tree as it is written; or, for a grammar that has labels, as `induce` reads it."""
        by_word = self._grammar.alphabet.kind == "words"
        if not self._has_labels:
            return nodes_of(tree, str, keep_empty=True, by_word=by_word)
        root, words = nodes_of(
            tree,
            lambda label: label if label in self._labels else category(label),
            keep_empty=self._index.can_be_empty,
            by_word=by_word,
        )
        lower_punctuation(root)
        return root, words

    def _tops(self, root: Node, length: int) -> list[Goal]:
        """The goals to try for the start symbol, which may be a root that the tree leaves out."""
        start = self._grammar.start
        label = label_of(self._grammar, start)
        is_root = self._has_labels and label in ROOTS
        nodes = [root] if root.label == label or (is_root and root.label in ROOTS) else []
        if is_hidden(self._grammar, start) or (is_root and not nodes):
            nodes.insert(0, parent_of(label, [root]))
        if not nodes:
            raise NoParse(f"the tree's root is {root.label}, and the start symbol is {label}")
        return [whole_node(start, node, ((0, length),)) for node in nodes]


class _Forest:
    """The derivations of one tree. It does not recurse, as a tree may be of any depth."""

    def __init__(self, index: RuleIndex, weigher: Weigher, sentence: Sentence) -> None:
        self._matcher = Matcher(index, sentence.letters)
        self._labels, self._weigher, self._sentence = index.labels, weigher, sentence
        # Both have each goal after those that it needs.
        self._inside: dict[Goal, float] = {}
        self._edges: dict[Goal, list[_Edge]] = {}

    def solve(self, top: Goal) -> float:
        """The log weight of all the ways to meet a goal."""
        waiting = {} if top in self._inside else {top: self._solving(top)}
        while waiting:
            needed = next(next(reversed(waiting.values())), None)
            if needed is None:
                waiting.popitem()
            elif needed in waiting:
                raise GrammarError(
                    f"trees cannot be counted: the hidden {shown(needed.symbol)} can derive itself "
                    "alone, and no tree shows how often."
                )
            else:
                waiting[needed] = self._solving(needed)
        return self._inside[top]

    def add_counts(self, top: Goal, weight: float, counts: Counts) -> bool:
        """Count a goal that is met. Returns whether there are several ways."""
        uses, ambiguous = {top: weight}, False
        for goal, edges in reversed(self._edges.items()):
            for inside, match, reading in edges if goal in uses else ():
                ambiguous |= len(edges) > 1
                share = uses[goal] * math.exp(inside - self._inside[goal])
                counts.rules[match.rule, reading.interval] += share
                for ordinal, entry in enumerate(reading.runs):
                    counts.runs[match.rule, ordinal][entry] += share
                for name, row, entry, part in reading.emissions:
                    counts.tables[name][row, entry] += share * part
                for below in match.goals:
                    uses[below] = uses.get(below, 0.0) + share
        return ambiguous

    def at_fault(self) -> Node:
        """A node that no nonterminal makes, and that has no other such below it."""
        made = {goal.node for goal in self._edges if self._labels[goal.symbol]}
        failed = [g.node for g in self._inside if self._labels[g.symbol] and g.node not in made]
        return failed[0] if failed else next(reversed(self._inside)).node

    def _solving(self, goal: Goal) -> Generator[Goal, None, None]:
        """Finds a goal's edges, and yields each other goal that has to be solved first."""
        edges = []
        for match in self._matcher.matches(goal):
            inside = 0.0
            # One that is as large as the goal comes last, so that only a true cycle is met.
            for below in sorted(match.goals, key=_size):
                if below not in self._inside:
                    yield below
                if (inside := inside + self._inside[below]) == -math.inf:
                    break
            else:
                reading = self._weigher.reading(goal, match, self._sentence)
                if reading.weight > 0:
                    edges.append(_Edge(inside + math.log(reading.weight), match, reading))
        self._inside[goal] = most = max((edge.inside for edge in edges), default=-math.inf)
        if edges:
            self._inside[goal] += math.log(sum(math.exp(edge.inside - most) for edge in edges))
            self._edges[goal] = edges


def _size(goal: Goal) -> int:
    return sum(end - start for start, end in goal.spans) + len(goal.wordless)


def _shown(node: Node, words: list[str]) -> str:
    below = [f'"{words[c]}"' if isinstance(c, int) else c.label for c in node.children]
    below[_CHILDREN_SHOWN:] = ["..."] * (len(below) > _CHILDREN_SHOWN)
    return f"{node.label} -> " + (" ".join(below) or '""')
