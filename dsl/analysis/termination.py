"""The total weight of a grammar's finite derivations."""

from __future__ import annotations

import math
from collections import defaultdict

from scfgc.dsl.analysis.fixpoint import least_fixed_point
from scfgc.dsl.grammar import Grammar


def termination_probability(grammar: Grammar) -> float | None:
    """The probability that drawing rules from the start symbol comes to an end.

    Each nonterminal's weights are scaled to sum to exactly 1, as drawing does, and `when` and
    `limit` play no part. It is None for free weights and for a length-dependent grammar.

    >>> from scfgc.dsl.read import loads
    >>> round(termination_probability(loads('S -> S S [0.75] | "a"')), 6)
    0.333333
    """
    if grammar.weights_free or grammar.length_dependent:
        return None
    index = {nonterminal.name: i for i, nonterminal in enumerate(grammar.nonterminals)}
    weights = defaultdict(list)
    for rule in grammar.rules:
        weights[rule.symbol].append(rule.weights[0])
    totals = {symbol: math.fsum(each) for symbol, each in weights.items()}
    terms = [
        (
            index[rule.symbol],
            rule.weights[0] / totals[rule.symbol],
            tuple(index[argument] for argument in rule.arguments),
        )
        for rule in grammar.rules
        if rule.weights[0]
    ]
    probability = least_fixed_point(len(index), terms)[index[grammar.start]]
    return min(
        1.0, float(f"{probability:.10g}")
    )  # so that rounding error does not look like a leak
