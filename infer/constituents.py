"""The posterior probabilities of labelled spans."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

from scfgc.codegen.plan import Plan
from scfgc.dsl.grammar import Grammar
from scfgc.dsl.labels import is_hidden, label_of
from scfgc.infer.results import Span

if TYPE_CHECKING:
    from scfgc.native.chart import Chart


class Constituent(NamedTuple):
    """`probability` is the expected number of nodes with this label over just these spans."""

    label: str
    spans: tuple[Span, ...]
    probability: float


def constituents(grammar: Grammar, plan: Plan, chart: Chart, least: float) -> list[Constituent]:
    """Those that reach `least` and are not empty, from a chart with its outside values."""
    groups: dict[tuple[str, int], list[int]] = defaultdict(list)
    for index, table in enumerate(plan.tables):
        node = table.node
        if node.symbol and node.kept and not is_hidden(grammar, node.symbol):
            groups[label_of(grammar, node.symbol), node.dimension].append(index)
    found = []
    for (label, _), tables in groups.items():
        # For a sum to reach `least`, one of its terms has to reach this.
        floor = max(least / len(tables), math.ulp(0.0))
        for spans in {spans for index in tables for spans in chart.likely_cells(index, floor)}:
            if (probability := sum(chart.uses(index, spans) for index in tables)) >= least:
                found.append(Constituent(label, spans, probability))
    return sorted(found, key=lambda c: (c.spans[0][0], -c.spans[-1][1], -c.probability, c[:2]))
