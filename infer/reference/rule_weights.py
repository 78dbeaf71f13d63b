"""The log weights of rules and emissions, read straight from a grammar."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from math import inf

from scfgc.dsl.analysis.lengths import split_counts
from scfgc.dsl.grammar import Emission, End, Grammar, Rule, Run, Table, Terminal
from scfgc.infer.equations import ln

# For each component of a nonterminal, whether it reaches the sequence.
Kept = tuple[bool, ...]


def interval_of(grammar: Grammar, length: int) -> int:
    return next(index for index, lengths in enumerate(grammar.intervals) if length in lengths)


def allows(rule: Rule, length: int) -> bool:
    return not rule.when or any(length in lengths for lengths in rule.when)


class RuleWeights:
    """`at(index, length)`: a rule's log weight, with `when` and 1/c, up to `longest`."""

    def __init__(self, grammar: Grammar, longest: int) -> None:
        self._grammar = grammar
        divided = grammar.length_dependent and not grammar.split_free
        self._ways = split_counts(grammar, longest) if divided else None
        self.at = cache(self._at)

    def _at(self, index: int, length: int) -> float:
        rule = self._grammar.rules[index]
        ways = 1.0 if self._ways is None else float(self._ways[index, length])
        if not ways or not allows(rule, length):
            return -inf
        return ln(rule.weights[interval_of(self._grammar, length)]) - ln(ways)


class Emissions:
    """The log weights of emitting one sequence, given as the letters each residue includes."""

    def __init__(self, grammar: Grammar, residues: Sequence[Sequence[int]]) -> None:
        self._grammar = grammar
        self._residues = residues
        self._size = len(grammar.alphabet.letters)
        self.tables = {table.name: table for table in grammar.tables}

    def rows(self, table: Table, positions: Sequence[int]) -> list[tuple[float, ...]]:
        """The rows that an emission at these positions could select, to be averaged."""
        low, high = min(positions), max(positions)
        if table.by_length:
            return [table.rows[interval_of(self._grammar, high - low + 1)]]
        if table.given is None:
            return [table.rows[0]]
        before, after = self._neighbour(low - 1), self._neighbour(high + 1)
        if table.given == "outer":
            return [table.rows[left * self._size + right] for left in before for right in after]
        return [table.rows[letter] for letter in (before if table.given == "left" else after)]

    def _neighbour(self, position: int) -> Sequence[int]:
        known = self._residues[position] if 0 <= position < len(self._residues) else ()
        return known or range(self._size)

    def _entries(self, name: str, positions: Sequence[int], entries: Sequence[int]) -> float:
        rows = self.rows(self.tables[name], positions)
        return ln(sum(row[entry] for row in rows for entry in entries) / len(rows))

    def stretch(self, item: Terminal | Emission | Run, start: int, end: int) -> float:
        """The item over `start:end`, which is a length that it can have."""
        if isinstance(item, Terminal):
            return 0.0 if item.letter in self._residues[start] else -inf
        if isinstance(item, Emission):
            return self._entries(item.table, [start], self._residues[start])
        each = sum(self.stretch(item.residue, at, at + 1) for at in range(start, end))
        return ln(item.weights[end - start - item.low]) + each

    def pair(self, pair: str | tuple[int, int], first: int, second: int) -> float:
        """One of a rule's pairs, with the positions of its ends in written order."""
        ones, others = self._residues[first], self._residues[second]
        if not isinstance(pair, str):
            return 0.0 if pair[0] in ones and pair[1] in others else -inf
        entries = [one * self._size + other for one in ones for other in others]
        return self._entries(pair, [first, second], entries)

    def is_marked(self, pair: str | tuple[int, int]) -> bool:
        """Whether it is reported as a base pair."""
        return not isinstance(pair, str) or self.tables[pair].kind == "pair"

    def erased(self, rule: Rule, kept: Kept, best: bool) -> float:
        """The rule's own emissions that are left out, maximised or summed."""
        combine = max if best else sum

        def worth(item: object) -> float:
            if isinstance(item, Run):
                each = worth(item.residue)
                return combine([w * each**count for count, w in enumerate(item.weights, item.low)])
            name = item.table if isinstance(item, Emission) else None
            if isinstance(item, End) and item.side == 0:
                name = pair if isinstance(pair := rule.pairs[item.pair], str) else None
            return 1.0 if name is None else combine(self.tables[name].rows[0])

        lost = (items for items, keep in zip(rule.components, kept, strict=True) if not keep)
        return sum(ln(worth(item)) for items in lost for item in items)


def widths(item: Terminal | Emission | Run | End) -> range:
    """The numbers of residues that an item can cover."""
    return range(item.low, item.high + 1) if isinstance(item, Run) else range(1, 2)
