"""Sequences too long to enumerate, and what a Parser must say of them."""

from dataclasses import replace
from functools import cache
from math import inf
from random import Random

import numpy as np
import pytest

from scfgc.dsl.grammar import Part
from scfgc.errors import GrammarError
from scfgc.infer.engine.counts import Example, expected_counts
from scfgc.infer.sampling.generate import generate
from tests.oracle.agreement import assert_values
from tests.oracle.chart import chart_value
from tests.oracle.derivatives import nudged, predicted_change
from tests.oracle.examples import CYCLIC, blurred, example
from tests.oracle.parsers import reference_log_prob, reference_values

STEP = 1e-6


def likely_sequence(grammar, length):
    """A sequence of this length that the grammar probably derives, or None."""
    tables = [replace(t, given=None, rows=t.rows[:1]) if t.given else t for t in grammar.tables]
    try:
        simple = replace(grammar, tables=tuple(tables), weights_free=False, prior=())
        (sample,) = generate(simple, 1, seed=length, length=length, max_length=length)
    except GrammarError:
        return None
    return blurred(grammar.alphabet, sample.sequence, Random(length), 0.1)


@cache
def _expected(grammar, sequence):
    """Inside, best, and inside again with every weight and each pair's bonus moved a little."""
    moved = nudged(grammar, STEP)
    bonus = np.triu(np.random.default_rng(1).uniform(-STEP, STEP, (len(sequence),) * 2))
    if _erases(grammar) or any(symbol.dimension > 1 for symbol in grammar.nonterminals):
        return *reference_values(grammar, sequence), reference_log_prob(moved, sequence), 0 * bonus
    inside, best = chart_value(grammar, sequence), chart_value(grammar, sequence, best=True)
    return inside, best, chart_value(moved, sequence, pair_bonus=bonus), bonus


def _erases(grammar):
    dimensions = {symbol.name: symbol.dimension for symbol in grammar.nonterminals}
    return any(
        sum(isinstance(item, Part) for items in rule.components for item in items)
        < sum(dimensions[name] for name in rule.arguments)
        for rule in grammar.rules
    )


def assert_long(parser, sequence):
    """Inside and best directly; counts and pair probabilities by a derivative that mixes them."""
    grammar = parser.grammar
    inside, best, moved, bonus = _expected(grammar, sequence)
    assert_values(parser, sequence, inside, best)
    if inside == -inf:
        return
    posterior, counts = (
        parser.posterior(sequence),
        expected_counts(parser.engine, [Example(sequence)]),
    )
    change = predicted_change(counts, grammar, nudged(grammar, STEP))
    change += (posterior.pairs * bonus).sum()
    assert change / STEP == pytest.approx((moved - inside) / STEP, abs=2e-3)
    marked = [table.name for table in grammar.tables if table.kind == "pair"]
    from_tables = all(isinstance(pair, str) for rule in grammar.rules for pair in rule.pairs)
    if from_tables and not _erases(grammar):
        pairs = sum(counts.tables[name].sum() for name in marked)
        assert posterior.pairs.sum() / 2 == pytest.approx(pairs, rel=1e-7, abs=1e-7)


SHORT = [9, 15, 16, 17, 31, 32, 33]
LONG = [63, 64, 65, 95, 96, 97, 104, 113, 127, 128, 129]


@cache
def long_sequences(kind, seed):
    grammar, random = example(kind, seed).grammar, Random(seed)
    dimension = max(symbol.dimension for symbol in grammar.nonterminals)
    lengths = [*random.sample(SHORT, 2), random.choice(LONG[:3] if kind in CYCLIC else LONG)]
    lengths = {1: lengths, 2: [random.choice([9, 10, 12, 13])], 3: [9]}[dimension]
    return [sequence for length in lengths if (sequence := likely_sequence(grammar, length))]
