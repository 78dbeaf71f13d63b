"""Learning how a length-dependent rule divides its length among its symbols.

The factor 1/c makes every division equally likely. Here a division is instead in proportion to
the product of u_B(share) over the rule's nonterminals B, where u_B is how often B was seen at that
length. Let Z(l) be the sum of those products. Multiplying every inside value of A by u_A moves the
product into the rules' own weights, so the grammar keeps its form:

    new weight of a rule of A at length l = weight * u_A(l) * c(l) / Z(l)

The start symbol has u = 1, which keeps its inside value a probability. That is exact for intervals
of one length; a wider interval has one weight, and so takes the mean of Z / c.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from scfgc.dsl.analysis.lengths import interval_index, split_counts, yields
from scfgc.dsl.grammar import Grammar, Part, Rule, Run
from scfgc.infer.engine.bind import Array
from scfgc.infer.engine.counts import Counts
from scfgc.learn.train.blocks import Block, counts_of


def with_learnt_splits(
    grammar: Grammar, counts: Counts, longest: int, pseudocount: float = 1.0
) -> Grammar:
    """A trained length-dependent grammar, with free weights that favour the divisions in `counts`.

    The open interval is taken to end at `longest`, or a little after it starts.
    """
    n = max(longest, grammar.intervals[-1].low + 16)
    interval, possible = interval_index(grammar, n), yields(grammar, n)
    seen = counts_of(grammar, counts)
    usual, by_length = {}, {}
    for symbol, can in possible.nonterminals.items():
        uses = seen[Block("rules", symbol)].sum(axis=1) + pseudocount
        density = uses / np.maximum(1, np.bincount(interval, can))
        free = symbol == grammar.start or not density.any()
        usual[symbol] = np.ones_like(density) if free else density / density.max()
        by_length[symbol] = usual[symbol][interval] * can
    ways = possible.rules if grammar.split_free else split_counts(grammar, n)
    rules = []
    for rule, c in zip(grammar.rules, ways, strict=True):
        ratios = np.divide(_sums(rule, by_length, n), c, out=np.zeros(n + 1), where=c > 0)
        lengths = np.bincount(interval, c > 0)
        mean = np.where(lengths > 0, np.bincount(interval, ratios) / np.maximum(1, lengths), 1.0)
        weights = np.divide(rule.weights * usual[rule.symbol], mean, out=0 * mean, where=mean > 0)
        rules.append(replace(rule, weights=tuple(weights.tolist())))
    return replace(grammar, rules=tuple(rules), weights_free=True)


def _sums(rule: Rule, by_length: dict[str, Array], n: int) -> Array:
    """Z for each length up to n."""
    lengths = np.arange(n + 1)
    factors = [by_length[symbol] for symbol in rule.arguments]
    fixed = 0
    for item in (item for component in rule.components for item in component):
        if isinstance(item, Run):
            factors.append(((item.low <= lengths) & (lengths <= item.high)).astype(np.float64))
        elif not isinstance(item, Part):
            fixed += 1
    sums = np.eye(1, fixed + 1, fixed).ravel()
    for factor in factors:
        sums = np.convolve(sums, factor)[: n + 1].astype(np.float64)
    return np.pad(sums[: n + 1], (0, max(0, n + 1 - len(sums))))
