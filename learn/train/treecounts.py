"""Counts from bracketed trees."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.analysis.lengths import interval_index, split_counts
from scfgc.dsl.grammar import Emission, End, Grammar, Item, Part, Rule, Run, Table, Terminal
from scfgc.errors import NoParse
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.counts import Counts
from scfgc.learn.train.blocks import no_counts
from scfgc.seqio.records import Bracketed

# What stands below a node: a nonterminal's name, or the position of a residue in the sequence.
Child = str | int

_CHILDREN_SHOWN = 12


class _Node(NamedTuple):
    label: str
    children: list[Child]
    length: int


class _Reading(NamedTuple):
    """One way to read a node as a use of a rule, with the share of each table entry in it."""

    weight: float
    rule: int
    runs: list[int]
    emissions: list[tuple[str, Array]]


class TreeCounter:
    """Reads each node as a rule. Where several rules fit, they share it by their weights."""

    def __init__(self, grammar: Grammar, encoder: Encoder) -> None:
        self._grammar, self._encoder = grammar, encoder
        self._tables = {table.name: (table, np.array(table.rows)) for table in grammar.tables}
        self._limits = {symbol.name: symbol.limits[0] for symbol in grammar.nonterminals}
        self._ways = np.ones((len(grammar.rules), 0))

    def count(self, trees: Iterable[tuple[Bracketed, float]]) -> Counts:
        """The counts of weighted trees, which are ambiguous if a node can be read in several ways.

        Raises `NoParse` for a tree that the grammar does not derive.
        """
        counts, ambiguous = no_counts(self._grammar), False
        for tree, weight in trees:
            if tree.label != self._grammar.start:
                start = self._grammar.start
                raise NoParse(f"the tree's root is {tree.label}, and the start symbol is {start}")
            nodes, words = _flattened(tree, self._grammar.alphabet.kind == "words")
            codes = self._encoder.encode(words).tolist()
            intervals = interval_index(self._grammar, len(codes)).tolist()
            log_prob = 0.0
            for node in nodes:
                readings = list(self._readings(node, codes, intervals))
                if not readings:
                    raise NoParse(f"the grammar does not allow {_shown(node, words)}")
                total = sum(reading.weight for reading in readings)
                for reading in readings:
                    share = weight * (reading.weight / total)
                    counts.rules[reading.rule, intervals[node.length]] += share
                    for ordinal, entry in enumerate(reading.runs):
                        counts.runs[reading.rule, ordinal][entry] += share
                    for name, entries in reading.emissions:
                        counts.tables[name] += share * entries
                log_prob += math.log(total)
                ambiguous |= len(readings) > 1
            counts.log_probs.append(log_prob)
        return replace(counts, ambiguous=ambiguous)

    @cached_property
    def _rules(self) -> dict[tuple[str | int, ...], list[int]]:
        """Rules by their symbol, their first letter (-1 if not fixed) and their arguments."""
        dimension = {symbol.name: symbol.dimension for symbol in self._grammar.nonterminals}
        index: dict[tuple[str | int, ...], list[int]] = defaultdict(list)
        for number, rule in enumerate(self._grammar.rules):
            items = rule.components[0]
            names = [rule.arguments[item.argument] for item in items if isinstance(item, Part)]
            flat = all(dimension[name] == 1 for name in (rule.symbol, *names))
            if flat and len(names) == len(rule.arguments):
                first = next((item for item in items if not isinstance(item, Part)), None)
                letter = first.letter if isinstance(first, Terminal) else -1
                index[rule.symbol, letter, *names].append(number)
        return dict(index)

    def _readings(self, node: _Node, codes: list[int], intervals: list[int]) -> Iterator[_Reading]:
        if node.label not in self._limits or node.length not in self._limits[node.label]:
            return
        names = [child for child in node.children if isinstance(child, str)]
        first = [codes[child] for child in node.children if isinstance(child, int)][:1]
        for letter in [-1, *(self._letters(first[0]) if first else ())]:
            for number in self._rules.get((node.label, letter, *names), ()):
                rule = self._grammar.rules[number]
                if rule.when and not any(node.length in lengths for lengths in rule.when):
                    continue
                weight = rule.weights[intervals[node.length]] / self._splits(number, node.length)
                for sizes in _divisions(rule.components[0], node.children):
                    reading = self._reading(number, weight, sizes, node, codes, intervals)
                    if reading.weight > 0:
                        yield reading

    def _reading(
        self,
        number: int,
        weight: float,
        sizes: tuple[int, ...],
        node: _Node,
        codes: list[int],
        intervals: list[int],
    ) -> _Reading:
        rule = self._grammar.rules[number]
        runs = [
            (item, size - item.low)
            for item, size in zip(rule.components[0], sizes, strict=True)
            if isinstance(item, Run)
        ]
        weight *= math.prod(run.weights[entry] for run, entry in runs)
        emissions = []
        for emitter, places in _emissions(rule, sizes, node.children):
            if not isinstance(emitter, str):
                pairs = zip(emitter, places, strict=True)
                weight *= all(letter in self._letters(codes[at]) for letter, at in pairs)
                continue
            table, rows = self._tables[emitter]
            residues = self._outer([self._encoder.members[codes[at]] for at in places])
            entries = rows * np.outer(self._row(table, places, codes, intervals), residues)
            weight *= (total := float(entries.sum()))
            emissions.append((emitter, entries / (total or 1.0)))
        return _Reading(weight, number, [entry for _, entry in runs], emissions)

    def _row(
        self, table: Table, places: list[int], codes: list[int], intervals: list[int]
    ) -> Array:
        """The share of each of the table's rows in an emission."""
        left, right = min(places) - 1, max(places) + 1
        if table.given is None:
            row = intervals[right - left - 1] if table.by_length else 0
            return np.eye(1, len(table.rows), row).ravel()
        sides = {"left": [left], "right": [right], "outer": [left, right]}[table.given]
        members = self._encoder.members
        known = [members[codes[at] if 0 <= at < len(codes) else -1] for at in sides]
        shares = self._outer([side if side.any() else np.ones_like(side) for side in known])
        return shares / float(shares.sum())

    @staticmethod
    def _outer(vectors: list[Array]) -> Array:
        return vectors[0] if len(vectors) == 1 else np.outer(*vectors).ravel()

    def _letters(self, code: int) -> list[int]:
        if code < len(self._grammar.alphabet.letters):
            return [code]
        letters: list[int] = np.flatnonzero(self._encoder.members[code]).tolist()
        return letters

    def _splits(self, rule: int, length: int) -> float:
        """The c of a length-dependent rule's factor 1/c."""
        if not self._grammar.length_dependent or self._grammar.split_free:
            return 1.0
        ways = self._ways
        if length >= ways.shape[1]:
            ways = self._ways = split_counts(self._grammar, max(64, 2 * length))
        return float(ways[rule, length]) or math.inf


def _flattened(tree: Bracketed, by_word: bool) -> tuple[list[_Node], list[str] | str]:
    """The nodes, children first, and the sequence."""
    nodes: list[_Node] = []
    words: list[str] = []
    stack: list[tuple[str, Iterator[Bracketed | str], list[Child], int]] = []
    stack.append((tree.label, iter(tree.children), [], 0))
    while stack:
        label, rest, children, start = stack[-1]
        child = next(rest, None)
        if child is None:
            stack.pop()
            nodes.append(_Node(label, children, len(words) - start))
        elif isinstance(child, str):
            residues = [child] if by_word else list(child)
            children += range(len(words), len(words) + len(residues))
            words += residues
        else:
            children.append(child.label)
            stack.append((child.label, iter(child.children), [], len(words)))
    return nodes, words if by_word else "".join(words)


def _divisions(items: tuple[Item, ...], children: list[Child]) -> list[tuple[int, ...]]:
    """Each way to give every item its number of children, with nonterminals going to parts."""
    ways: list[tuple[tuple[int, ...], int]] = [((), 0)]
    for item in items:
        low, high = (item.low, item.high) if isinstance(item, Run) else (1, 1)
        kind = str if isinstance(item, Part) else int
        ways = [
            ((*sizes, size), at + size)
            for sizes, at in ways
            for size in range(low, min(high, len(children) - at) + 1)
            if all(isinstance(child, kind) for child in children[at : at + size])
        ]
    return [sizes for sizes, at in ways if at == len(children)]


def _emissions(
    rule: Rule, sizes: tuple[int, ...], children: list[Child]
) -> Iterator[tuple[str | tuple[int, ...], list[int]]]:
    """Each table or tuple of letters that the rule emits from, with the positions that it fills."""
    rest = iter(children)
    ends = [[0, 0] for _ in rule.pairs]
    for item, size in zip(rule.components[0], sizes, strict=True):
        residue = item.residue if isinstance(item, Run) else item
        for at in [next(rest) for _ in range(size)]:
            if isinstance(at, str):
                continue
            if isinstance(residue, End):
                ends[residue.pair][residue.side] = at
            elif isinstance(residue, Emission):
                yield residue.table, [at]
            elif isinstance(residue, Terminal):
                yield (residue.letter,), [at]
    yield from zip(rule.pairs, ends, strict=True)


def _shown(node: _Node, words: list[str] | str) -> str:
    below = [child if isinstance(child, str) else f'"{words[child]}"' for child in node.children]
    below[_CHILDREN_SHOWN:] = ["..."] * (len(below) > _CHILDREN_SHOWN)
    return f"{node.label} -> " + (" ".join(below) or '""')
