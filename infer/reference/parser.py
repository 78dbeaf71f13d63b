"""Inside and best parse, from whichever chart suits the grammar."""

from __future__ import annotations

from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.grammar import Grammar
from scfgc.infer.equations import Equations
from scfgc.infer.reference.earley import EarleyChart, suits_earley
from scfgc.infer.reference.rule_weights import Emissions
from scfgc.infer.reference.spans import SpanChart
from scfgc.infer.results import Parse
from scfgc.infer.uses import build_tree


class Reference:
    """A parser for the whole language. Sequences are codes from the alphabet's `Encoder`."""

    def __init__(self, grammar: Grammar) -> None:
        self.grammar = grammar
        self._encoder = Encoder(grammar.alphabet)

    def log_prob(self, codes: NDArray[np.int32]) -> float:
        """The natural log of the sum over all parses."""
        chart = self._chart(codes, best=False)
        return Equations(chart.terms, chart.name, best=False).value(chart.root)

    def parse(self, codes: NDArray[np.int32], sequence: str | list[str]) -> Parse | None:
        """The best parse, if there is one. `sequence` is only stored in it."""
        chart = self._chart(codes, best=True)
        equations = Equations(chart.terms, chart.name, best=True)
        score = equations.value(chart.root)
        if score == -inf:
            return None
        uses, pairs, pending = [], [], [chart.root]
        while pending:
            use, own_pairs, arguments = chart.read(pending.pop(), equations.choices)
            uses.append(use)
            pairs += own_pairs
            pending += reversed(arguments)
        return Parse(sequence, score, sorted(pairs), build_tree(self.grammar, uses, sequence))

    def _chart(self, codes: NDArray[np.int32], best: bool) -> Any:
        residues = [self._encoder.included(code) for code in codes.tolist()]
        emissions = Emissions(self.grammar, residues)
        if suits_earley(self.grammar):
            return EarleyChart(self.grammar, emissions, len(residues))
        return SpanChart(self.grammar, emissions, len(residues), best)
