"""The posterior probabilities of labelled spans."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

from scfgc.codegen.plan import Plan
from scfgc.dsl.grammar import Grammar
from scfgc.dsl.labels import is_hidden, label_of
from scfgc.infer.results import Span

if TYPE_CHECKING:
    from scfgc.native.chart import Chart

_Cell = tuple[int, tuple[Span, ...]]
_Flow = dict[_Cell, float]

_NEGLIGIBLE = 1e-12


class Constituent(NamedTuple):
    """`probability` is that of the trees with a node of this label over just these spans."""

    label: str
    spans: tuple[Span, ...]
    probability: float


def constituents(grammar: Grammar, plan: Plan, chart: Chart, least: float) -> list[Constituent]:
    """Those that reach `least` and are not empty, from a chart with its outside values."""
    groups: dict[tuple[str, int], set[int]] = defaultdict(set)
    for index, table in enumerate(plan.tables):
        node = table.node
        if node.symbol and node.kept and not is_hidden(grammar, node.symbol):
            groups[label_of(grammar, node.symbol), node.dimension].add(index)
    below = cache(partial(_silently_below, chart))
    found = []
    for (label, _), tables in groups.items():
        # For a sum to reach `least`, one of its terms has to reach this.
        floor = max(least / len(tables), math.ulp(0.0))
        for spans in {spans for index in tables for spans in chart.likely_cells(index, floor)}:
            uses = {(index, spans): chart.uses(index, spans) for index in sorted(tables)}
            if (total := sum(uses.values())) >= least:
                probability = min(1.0, total - _repeats(uses, below, _NEGLIGIBLE * total))
                found += [Constituent(label, spans, probability)] * (probability >= least)
    return sorted(found, key=lambda c: (c.spans[0][0], -c.spans[-1][1], -c.probability, c[:2]))


def _repeats(uses: _Flow, below: Callable[[_Cell], _Flow], floor: float) -> float:
    """How many of these uses have another of them below, as in a chain NP -> NP."""
    repeats, flow = 0.0, uses
    while flow:
        onward: _Flow = defaultdict(float)
        for cell, amount in flow.items():
            for operand, share in below(cell).items() if amount > floor else ():
                onward[operand] += amount * share
        repeats += sum(amount for cell, amount in onward.items() if cell in uses)
        flow = {cell: amount for cell, amount in onward.items() if cell not in uses}
    return repeats


def _silently_below(chart: Chart, cell: _Cell) -> _Flow:
    """The operands that yield all that a cell does, with the probability of each."""

    def length(cell: _Cell) -> int:
        return sum(end - start for start, end in cell[1])

    shares: _Flow = defaultdict(float)
    for _, share, operands in chart.edges(*cell, True):
        for operand in operands:
            if length(operand) == length(cell):
                shares[operand] += share
    return shares
