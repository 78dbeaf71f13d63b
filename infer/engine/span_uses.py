"""The expected uses of nonterminals over each span, from inside and outside values."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np

from scfgc.infer.engine.cell_scores import tables_of
from scfgc.infer.engine.empty_spans import spread
from scfgc.infer.engine.engine import Engine
from scfgc.infer.input import Array, Input

if TYPE_CHECKING:
    from scfgc.native.chart import Chart


class SpanUses:
    """Reads a `chart` whose outside values are all filled."""

    def __init__(self, engine: Engine, chart: Chart, input: Input) -> None:
        self.chart, self._engine, self._n = chart, engine, len(input.codes)
        self._placed = set(input.cells.placed if input.cells is not None else ())

    def spans(self, symbol: str) -> Array:
        """(n + 1) x (n + 1): [i, j] is the expected number of uses of `symbol` over seq[i:j]."""
        spans, plan = np.zeros((self._n + 1,) * 2), self._engine.plan
        for index in tables_of(plan, symbol):
            self.chart.add_spans(index, spans)
            if plan.tables[index].nullable:
                spans[np.diag_indices_from(spans)] += self.empty.get((index, 0), 0.0)
        return spans

    @cached_property
    def empty(self) -> dict[tuple[int, int], Array]:
        """By table and component, the expected uses at each position where it is all empty."""
        plan, n, choices = self._engine.plan, self._n, self._engine.empty_spans.choices
        entering: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(n + 1))
        for index in dict.fromkeys(index for index, _, _ in choices):
            dimension = plan.tables[index].node.dimension
            for places in combinations_with_replacement(range(n + 1), dimension):
                uses = self.chart.uses(index, [(place, place) for place in places])
                for component, place in enumerate(places):
                    entering[index, component][place] += uses
        # The kernels have already passed on the uses of placed tables.
        flows = [
            ((index, target), (step.term.operands[operand], component), share)
            for index, step, share in choices
            if index not in self._placed
            for target, pieces in enumerate(step.term.pattern)
            for operand, component in pieces
        ]
        return spread(dict(entering), flows)
