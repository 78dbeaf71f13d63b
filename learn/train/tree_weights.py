"""The weight of a rule's use in a tree, and what it counts towards."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from scfgc.dsl.analysis.lengths import split_counts
from scfgc.dsl.grammar import Emission, End, Grammar, Rule, Run, Table, Terminal
from scfgc.infer.results import Span
from scfgc.learn.train.tree_rules import Goal, Match


class Sentence(NamedTuple):
    """The letters that each residue can be, and the interval of each length."""

    letters: list[list[int]]
    intervals: list[int]


class Reading(NamedTuple):
    """A rule's use, with the entry of each of its runs, and (table, row, entry, share) of it."""

    weight: float
    interval: int
    runs: list[int]
    emissions: list[tuple[str, int, int, float]]


class Weigher:
    def __init__(self, grammar: Grammar) -> None:
        self._grammar = grammar
        self._tables = {table.name: table for table in grammar.tables}
        self._limits = {symbol.name: symbol.limits for symbol in grammar.nonterminals}
        self._ways = np.ones((len(grammar.rules), 0))

    def reading(self, goal: Goal, match: Match, sentence: Sentence) -> Reading:
        """The weight leaves out that of the arguments, and is 0 if the use is not allowed."""
        rule = self._grammar.rules[match.rule]
        sizes = [end - start for start, end in goal.spans]
        length = sum(sizes)
        interval = sentence.intervals[length]
        weight = rule.weights[interval] / self._splits(match.rule, length)
        weight *= all(s in limit for s, limit in zip(sizes, self._limits[rule.symbol], strict=True))
        weight *= not rule.when or any(length in lengths for lengths in rule.when)
        runs, emissions = [], []
        items = (item for items in rule.components for item in items)
        for item, (start, end) in zip(items, match.pieces, strict=True):
            if isinstance(item, Run):
                runs.append(end - start - item.low)
                weight *= item.weights[runs[-1]]
        for emitter, places in _emitted(rule, match.pieces):
            if isinstance(emitter, str):
                entries = list(self._entries(self._tables[emitter], places, sentence))
                weight *= (total := sum(value for _, _, value in entries))
                emissions += [(emitter, row, at, value / total) for row, at, value in entries]
            else:
                pairs = zip(emitter, places, strict=True)
                weight *= all(letter in sentence.letters[at] for letter, at in pairs)
        return Reading(weight, interval, runs, emissions)

    def _entries(
        self, table: Table, places: list[int], sentence: Sentence
    ) -> Iterator[tuple[int, int, float]]:
        """The rows and entries that an emission can use, each with its part of the weight."""
        size, letters = len(self._grammar.alphabet.letters), sentence.letters

        def keys(choices: list[list[int]]) -> list[int]:
            return [each[0] * size + each[1] if each[1:] else each[0] for each in product(*choices)]

        left, right = min(places) - 1, max(places) + 1
        rows = [sentence.intervals[right - left - 1] if table.by_length else 0]
        if table.given:
            sides = {"left": [left], "right": [right], "outer": [left, right]}[table.given]
            known = [letters[at] if 0 <= at < len(letters) else [] for at in sides]
            rows = keys([side or list(range(size)) for side in known])
        for row, entry in product(rows, keys([letters[at] for at in places])):
            if value := table.rows[row][entry]:
                yield row, entry, value / len(rows)

    def _splits(self, rule: int, length: int) -> float:
        """The c of a length-dependent rule's factor 1/c."""
        if not self._grammar.length_dependent or self._grammar.split_free:
            return 1.0
        ways = self._ways
        if length >= ways.shape[1]:
            ways = self._ways = split_counts(self._grammar, max(64, 2 * length))
        return float(ways[rule, length]) or math.inf


def _emitted(
    rule: Rule, pieces: tuple[Span, ...]
) -> Iterator[tuple[str | tuple[int, ...], list[int]]]:
    """Each table or tuple of letters that the rule emits from, with the positions that it fills."""
    ends = [[0, 0] for _ in rule.pairs]
    items = (item for items in rule.components for item in items)
    for item, piece in zip(items, pieces, strict=True):
        residue = item.residue if isinstance(item, Run) else item
        if isinstance(residue, End):
            ends[residue.pair][residue.side] = piece[0]
        elif isinstance(residue, Emission):
            yield from ((residue.table, [at]) for at in range(*piece))
        elif isinstance(residue, Terminal):
            yield from (((residue.letter,), [at]) for at in range(*piece))
    yield from zip(rule.pairs, ends, strict=True)
