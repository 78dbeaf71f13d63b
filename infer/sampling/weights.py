"""The weights that a sample is drawn and scored with."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf, prod

from scfgc.dsl.analysis.lengths import interval_index, split_counts
from scfgc.dsl.grammar import Emission, End, Grammar, Rule, Run, Table
from scfgc.infer.equations import ln

# For each component of a nonterminal, whether it reaches the sequence.
Kept = tuple[bool, ...]


def meets_when(rule: Rule, length: int) -> bool:
    return any(length in lengths for lengths in rule.when) if rule.when else True


class Weights:
    """A grammar's weights at lengths up to `longest`."""

    def __init__(self, grammar: Grammar, longest: int) -> None:
        self._grammar = grammar
        self.tables = {table.name: table for table in grammar.tables}
        self.largest_row = {table.name: max(map(sum, table.rows)) for table in grammar.tables}
        self._intervals = interval_index(grammar, longest) if grammar.length_dependent else None
        divided = grammar.length_dependent and not grammar.split_free
        self._splits = split_counts(grammar, longest) if divided else None

    def rule(self, index: int, length: int) -> float:
        """The log weight of a rule at a length, with the factor 1/c."""
        rule = self._grammar.rules[index]
        splits = 1.0 if self._splits is None else float(self._splits[index, length])
        if splits and meets_when(rule, length):
            return ln(rule.weights[self._interval(length)]) - ln(splits)
        return -inf

    def left_out(self, rule: Rule, kept: Kept) -> float:
        """The log weight of all that a rule could emit in the components that are not kept."""
        lost = (items for items, keep in zip(rule.components, kept, strict=True) if not keep)
        return ln(prod(self._total(rule, item) for items in lost for item in items))

    def row(self, table: Table, positions: Sequence[int], letters: list[int]) -> Sequence[float]:
        """The row for residues at `positions`. Those of `letters` that it is given are drawn."""
        first, last = min(positions), max(positions)
        if table.given is None:
            return table.rows[self._interval(last - first + 1) if table.by_length else 0]
        size = len(self._grammar.alphabet.letters)
        # Past either end of the sequence, the neighbour is any letter.
        left = [letters[first - 1]] if first else range(size)
        right = [letters[last + 1]] if last + 1 < len(letters) else range(size)
        if table.given == "outer":
            rows = [table.rows[a * size + b] for a in left for b in right]
        else:
            rows = [table.rows[a] for a in (left if table.given == "left" else right)]
        if len(rows) == 1:
            return rows[0]
        return [sum(column) / len(rows) for column in zip(*rows, strict=True)]

    def _interval(self, length: int) -> int:
        return 0 if self._intervals is None else int(self._intervals[length])

    def _total(self, rule: Rule, item: object) -> float:
        if isinstance(item, Run):
            each = self._total(rule, item.residue)
            return sum(weight * each**count for count, weight in enumerate(item.weights, item.low))
        if isinstance(item, End) and item.side == 0:
            pair = rule.pairs[item.pair]
            return self.largest_row[pair] if isinstance(pair, str) else 1.0
        return self.largest_row[item.table] if isinstance(item, Emission) else 1.0
