"""A plan in the one form that a scan's filters and samples all read.

A *production* is a step of the plan with its emissions set apart from its operands. All the ways
in which a table can be empty are one production, and every other production yields something.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from scfgc.codegen.ir import UNBOUNDED, Bounds, Pattern
from scfgc.codegen.plan import Step
from scfgc.dsl.analysis.lengths import interval_index
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.engine import Engine
from scfgc.native import filters
from scfgc.native.contract import Given, Kind

FIRST_LEAF = 2  # in a pattern, operands are 0 and 1, and leaves 2 and 3


class Leaf(NamedTuple):
    """An emission, whose value is entry `offset` + the sum of each stride times its index.

    The indices are the codes of its first and second residues, those of its left and right
    neighbours, and the interval of its span.
    """

    offset: int
    strides: tuple[int, int, int, int, int]
    paired: bool
    marked: bool


class Production(NamedTuple):
    """Its weight at length l, if that is within `total`, is entry `slot + l * stride`."""

    table: int
    operands: tuple[int, ...]
    leaves: tuple[Leaf, ...]
    pattern: Pattern
    slot: int
    stride: int
    total: Bounds


class Productions:
    """The productions of an engine's plan, for stretches of up to `longest` residues."""

    def __init__(self, engine: Engine, longest: int) -> None:
        self.engine, self.plan, self.longest = engine, engine.plan, longest
        self.letters = len(engine.encoder.alphabet.letters)
        self._codes = codes = engine.emissions.code_count
        self._intervals = interval_index(engine.grammar, longest).astype(np.int32)
        # Terminals that have no table of their own read this one, each from another offset.
        self._emissions = np.concatenate([engine.emission_values, np.arange(-codes, codes) == 0])
        self._leaves = {index: self._leaf(index) for index in engine.emissions.leaves}
        self.weights = self._bind(best=False)
        empty = len(self.weights) - len(self.plan.tables)
        self.all: list[Production] = []
        for index, table in enumerate(self.plan.tables):
            if table.nullable:
                nothing = ((),) * table.node.dimension
                self.all.append(Production(index, (), (), nothing, empty + index, 0, (0, 0)))
            self.all += [self._production(step) for step in table.steps if step.term.operands]
        self.native = filters.Productions(
            [table.lengths for table in self.plan.tables],
            self.all,
            self.plan.root,
            self._emissions,
            self._intervals,
            self.letters,
            codes,
            min(engine.max_span or UNBOUNDED, UNBOUNDED),
        )

    @cached_property
    def best_weights(self) -> Array:
        """`weights` for finding the best parse."""
        return self._bind(best=True)

    @cached_property
    def rows(self) -> dict[Leaf, Array]:
        """Each leaf's weight for each letter or two, as a mean over neighbours and intervals."""
        letters, intervals = np.arange(self.letters), np.arange(self._intervals[-1] + 1)
        rows = {}
        for leaf in self._leaves.values():
            first, second, left, right, interval = leaf.strides
            at = leaf.offset + (self._codes - 1) * (left + right) + letters * first
            at = at[:, None] + letters * second if leaf.paired else at
            rows[leaf] = self._emissions[at]
            if interval:
                rows[leaf] = self._emissions[at[..., None] + intervals * interval].mean(axis=-1)
        return rows

    def _bind(self, best: bool) -> Array:
        weights = self.engine.binding.bind(self.engine.parameters.weights, self.longest, best)
        return np.concatenate([weights.slots, weights.empty])

    def _leaf(self, index: int) -> Leaf:
        given, offset, marked, _ = self.engine.emissions.leaves[index]
        paired, n = self.plan.tables[index].node.kind != Kind.SINGLE, self._codes
        if given == Given.EXACT:
            offset = len(self._emissions) - n - offset
        strides = {
            Given.LEFT: (1, 0, n, 0, 0),
            Given.RIGHT: (1, 0, 0, n, 0),
            Given.OUTER: (n**2, 1, n**3, n, 0),
            Given.BY_LENGTH: (n, 1, 0, 0, n**2),
        }.get(given, (n, 1, 0, 0, 0) if paired else (1, 0, 0, 0, 0))
        return Leaf(offset, strides, paired, marked)

    def _production(self, step: Step) -> Production:
        term, operands, leaves, places = step.term, list[int](), list[Leaf](), []
        for operand in term.operands:
            if operand in self._leaves:
                places.append(FIRST_LEAF + len(leaves))
                leaves.append(self._leaves[operand])
            else:
                places.append(len(operands))
                operands.append(operand)
        pattern = tuple(tuple((places[o], part) for o, part in pieces) for pieces in term.pattern)
        total = max(1, term.total[0]), term.total[1]
        return Production(
            term.node, tuple(operands), tuple(leaves), pattern, step.slot, step.stride, total
        )
