"""Posterior probabilities, and the structures decoded from them."""

from __future__ import annotations

import math
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from scfgc.codegen.ir import RuleWeight
from scfgc.dsl.grammar import Grammar
from scfgc.errors import ArgumentError, GrammarError
from scfgc.infer.arguments import positive
from scfgc.infer.constituents import Constituent, constituents
from scfgc.infer.constraints import Pair
from scfgc.infer.engine import chunked
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.cell_scores import tables_of
from scfgc.infer.engine.engine import INSIDE, Engine
from scfgc.infer.engine.span_uses import SpanUses
from scfgc.infer.input import Input
from scfgc.infer.results import Span
from scfgc.native import chart as native
from scfgc.native.contract import Status

Cell = tuple[int, tuple[Span, ...]]


def pair_posteriors(engine: Engine, input: Input, threads: int) -> tuple[float, Array | None]:
    """The log probability, and the pairs' probabilities: [i, j], or under `max_span` [i, j - i]."""
    n = len(input.codes)
    span = min(n, engine.max_span or n)

    def outside(filled: Any) -> tuple[int, Array]:
        pairs = np.zeros((n, span))
        return filled.fill_outside(pairs, _stride(pairs), None, None, None), pairs

    def in_range(chart: Any) -> tuple[float, Array] | None:
        if chart.fill(1, False) or (total := chart.total()) == -math.inf:
            return None
        chart.clear_outside(True, True)
        flags, pairs = outside(chart)
        return None if flags & Status.OVERFLOWED else (total - n * engine.scale, pairs)

    if (found := engine.at_once(input, INSIDE, True, in_range)) is not None:
        return found
    engine, input = engine.fitted(input)
    if span < n and input.cells is None and chunked.applies(engine, n):
        pairs = np.zeros((n, span))
        log_prob = chunked.inside(engine, input, threads, pairs)
        return log_prob, pairs if log_prob > -math.inf else None
    with engine.chart() as chart:
        return engine.inside(chart, input, threads, outside, compact=True)


def most_gainful(gains: list[tuple[int, int, float]], n: int, grammar: Grammar) -> list[Pair]:
    """The nested pairs of most gain, from (i, j, gain) in order.

    Under a grammar of tuples this repeats on the residues that are left, so that pairs may cross.
    """
    tuples = any(symbol.dimension > 1 for symbol in grammar.nonterminals)
    found: list[Pair] = []
    while gains:
        found += native.best_nested(gains, n)
        taken = {end for pair in found for end in pair}
        gains = [entry for entry in gains if tuples and taken.isdisjoint(entry[:2])]
    return sorted(found)


def _stride(pairs: Array) -> int:
    n, span = pairs.shape
    return int(n if span == n else span - 1)


class Posterior:
    """What all the parses of one sequence, weighted by their probabilities, say about it.

    `log_prob` is the log of their sum, and `unpaired` each residue's probability of no pair.
    """

    def __init__(self, engine: Engine, input: Input, log_prob: float, pairs: Array) -> None:
        self._engine, self._input, self._pairs = engine, input, pairs
        self.log_prob = log_prob
        self.unpaired: Array = np.ones(len(pairs))
        native.finish_pairs(pairs, _stride(pairs), pairs.shape[1], self.unpaired)

    @cached_property
    def pairs(self) -> Array:
        """The n x n symmetric array of pair probabilities."""
        n, span = self._pairs.shape
        if span == n:
            native.make_symmetric(self._pairs)
            return self._pairs
        square = np.zeros((n, n))
        for i, row in enumerate(self._pairs):
            square[i, i : i + span] = square[i : i + span, i] = row[: n - i]
        return square

    def probable_pairs(self, min_prob: float = 1e-4) -> list[tuple[int, int, float]]:
        """(i, j, probability) with i < j, for each possible pair that reaches `min_prob`."""
        i, j = np.nonzero(self._pairs >= max(min_prob, math.ulp(0.0)))
        values = self._pairs[i, j]
        if self._pairs.shape[1] < len(self._pairs):
            j = j + i
        return list(zip(*(column[i < j].tolist() for column in (i, j, values)), strict=True))

    def decode(self, decode: str = "mea", gamma: float = 1.0) -> list[Pair]:
        """The pairs of the structure of maximum expected accuracy, or of the centroid."""
        pairs, n = self._pairs, len(self._pairs)
        layout = pairs, _stride(pairs), pairs.shape[1]
        if decode == "centroid":
            # Rounding must not let through two pairs of one residue, each of probability 1/2.
            likely = native.likely_pairs(*layout, 1.0, np.full(n, 0.25 + 1e-12))
            return [(i, j) for i, j, _ in likely]
        if decode != "mea":
            raise ArgumentError(f'decode must be "mea" or "centroid", not {decode!r}')
        likely = native.likely_pairs(*layout, 2 * positive("gamma", gamma), self.unpaired)
        return most_gainful(likely, n, self._engine.grammar)

    def spans(self, symbol: str) -> Array:
        """(n + 1) x (n + 1): [i, j] is the expected number of uses of `symbol` over seq[i:j]."""
        self._require_string(symbol)
        return self._uses.spans(symbol)

    def constituents(self, min_prob: float = 1e-4) -> list[Constituent]:
        """(label, spans, probability) for each possible node that reaches `min_prob`."""
        return constituents(self._engine.grammar, self._engine.plan, self._uses.chart, min_prob)

    def emits(self, symbol: str) -> Array:
        """For each residue, the probability that one of the rules of `symbol` emits it."""
        self._dimension(symbol)
        engine, input = self._engine.fitted(self._input, watched=symbol)

        def outside(filled: Any) -> tuple[int, Array]:
            emitted = np.zeros(len(self._pairs))
            slots = np.zeros(engine.binding.size(len(self._pairs)))
            emissions = np.zeros(engine.emissions.size)
            return filled.fill_outside(None, 0, slots, emissions, emitted), emitted

        with engine.chart() as chart:
            _, emitted = engine.inside(chart, input, outside=outside)
        assert emitted is not None
        return np.minimum(emitted, 1.0)

    def splits(self, rule: int | str, i: int, j: int) -> dict[tuple[int, ...], float]:
        """The expected uses of a rule over seq[i:j], by the positions between its symbols.

        `rule` is its text, as trees give it, or its index. For `S -> L S` each key is `(k,)`,
        where L covers seq[i:k]. Ways that never occur are left out.
        """
        if not 0 <= i <= j <= len(self._pairs):
            raise ArgumentError(f"{i}:{j} is not a span of {len(self._pairs)} residues")
        wanted = self._rule_indices(rule)
        steps = self._engine.plan.steps
        found: dict[tuple[int, ...], float] = defaultdict(float)
        self._require_string(symbol := self._engine.grammar.rules[wanted[0]].symbol)
        for index in tables_of(self._engine.plan, symbol):
            uses = self._uses.chart.uses(index, [(i, j)])
            if i == j and (index, 0) in self._uses.empty:
                uses = float(self._uses.empty[index, 0][i])
            for step, share, operands in self._uses.chart.edges(index, [(i, j)]) if uses else ():
                weight = steps[step].term.weight
                if isinstance(weight, RuleWeight) and weight.rule in wanted:
                    for ends, part in self._ends(operands):
                        found[tuple(sorted(ends))[:-1]] += uses * share * part
        return dict(sorted(found.items()))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_uses"}

    def _ends(self, cells: list[Cell]) -> list[tuple[list[int], float]]:
        """Where the written symbols within `cells` may end, with the probability of each way."""
        ways: list[tuple[list[int], float]] = [([], 1.0)]
        for index, spans in cells:
            node = self._engine.plan.tables[index].node
            own = [([] if node.symbol and not node.kept else [end for _, end in spans], 1.0)]
            if node.product:
                own = [
                    (ends, share * part)
                    for _, share, operands in self._uses.chart.edges(index, spans)
                    for ends, part in self._ends(operands)
                ]
            ways = [(first + second, a * b) for first, a in ways for second, b in own]
        return ways

    @cached_property
    def _uses(self) -> SpanUses:
        """Inside and outside tables of this object's own, filled again when first needed."""
        engine, input = self._engine.fitted(self._input)
        chart = engine.new_chart()
        try:
            engine.inside(
                chart,
                input,
                outside=lambda filled: (filled.fill_outside(None, 0, None, None, None), None),
            )
        finally:
            engine.budget.forget(chart)
        return SpanUses(engine, chart, input)

    def _dimension(self, symbol: str) -> int:
        for nonterminal in self._engine.grammar.nonterminals:
            if nonterminal.name == symbol:
                return nonterminal.dimension
        raise GrammarError(f"the grammar has no nonterminal {symbol!r}")

    def _require_string(self, symbol: str) -> None:
        if self._dimension(symbol) != 1:
            raise GrammarError(f"{symbol} yields a tuple, so it has no single span")

    def _rule_indices(self, rule: int | str) -> list[int]:
        rules = self._engine.grammar.rules
        if isinstance(rule, str):
            wanted = [at for at, known in enumerate(rules) if known.text.split() == rule.split()]
        else:
            wanted = [rule] if 0 <= rule < len(rules) else []
        if not wanted:
            raise GrammarError(
                f"the grammar has no rule {rule!r}; write it as in {rules[0].text!r}"
            )
        return wanted
