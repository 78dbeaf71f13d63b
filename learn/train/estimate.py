"""From counts to weights: the M-step, the prior over lengths, and starting points."""

from __future__ import annotations

import math
import random
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby

import numpy as np

from scfgc.dsl.analysis.lengths import interval_index, yields
from scfgc.dsl.grammar import Grammar, Range
from scfgc.infer.engine.counts import Counts
from scfgc.learn.train.blocks import counts_of, normalised, weights_of, with_weights


def estimate(grammar: Grammar, counts: Counts, pseudocount: float = 1.0) -> Grammar:
    """The grammar with relative frequencies as its weights.

    The pseudocount goes to every entry that is feasible and not 0. A distribution that has neither
    counts nor pseudocounts keeps its proportions. The result maximises
    `sum(counts * log(weights)) + log_prior(result, pseudocount)`.
    """
    seen = counts_of(grammar, counts)
    blocks = {
        block: normalised((seen[block] + pseudocount) * (weights > 0), normalised(weights))
        for block, weights in weights_of(grammar).items()
    }
    return with_weights(grammar, blocks)


def log_prior(grammar: Grammar, pseudocount: float) -> float:
    """The log-likelihood of the pseudocounts. EM raises the sum of this and that of the data."""
    if not pseudocount:
        return 0.0
    logs = (np.log(weights[weights > 0]).sum() for weights in weights_of(grammar).values())
    return pseudocount * math.fsum(logs)


def starting_point(grammar: Grammar, source: random.Random | None = None) -> Grammar:
    """The grammar with each distribution summing to 1, after shaking it if there is a `source`.

    Shaking multiplies each weight by an exponential variate, so zeros stay, preferences tend to,
    and a uniform distribution becomes any distribution with equal chance.
    """
    blocks = weights_of(grammar)
    for block, weights in blocks.items():
        shares = weights / (weights.max(initial=0.0) or 1.0)  # free weights may overflow a sum
        if source is not None:
            shares *= np.reshape([source.expovariate(1.0) for _ in shares.flat], shares.shape)
        blocks[block] = normalised(shares)
    return with_weights(grammar, blocks)


def with_length_prior(
    grammar: Grammar, lengths: Mapping[int, float], pseudocount: float = 1.0
) -> Grammar:
    """A length-dependent grammar with the relative frequency of each length as its prior.

    Each interval gets one pseudocount, spread over the lengths that the start symbol can yield and
    that the old prior does not write as 0. The open interval ends at the longest length seen.
    """
    if not grammar.length_dependent or not lengths:
        return grammar
    longest = max(*lengths, grammar.intervals[-1].low - 1)
    interval = interval_index(grammar, longest)
    first = [index for index, rule in enumerate(grammar.rules) if rule.symbol == grammar.start]
    weighted = np.array([grammar.rules[index].weights for index in first])[:, interval] > 0
    possible = (yields(grammar, longest).rules[first] & weighted).any(axis=0)
    banned = np.zeros(longest + 1, bool)
    for span, weight in grammar.prior:
        if span.high is not None and not weight:
            banned[span.low : span.high + 1] = True
    possible &= ~banned
    mass = pseudocount * possible / np.maximum(1, np.bincount(interval, possible))[interval]
    mass[list(lengths)] += list(lengths.values())
    prior, low = [], 0
    for (share, zero), same in groupby(zip(normalised(mass).tolist(), banned, strict=True)):
        size = sum(1 for _ in same)
        if share or zero:
            prior.append((Range(low, low + size - 1), share * size))
        low += size
    return replace(grammar, prior=tuple(prior))
