"""Lengths that cross the boundaries of vectors, tiles and strips, on each instruction set."""

from contextlib import suppress
from functools import cache
from itertools import islice, product
from random import Random

import numpy as np
import pytest

from scfgc.infer.parser import Parser
from tests.depth import THOROUGH, some
from tests.oracle.agreement import assert_parses, assert_posterior, assert_values
from tests.oracle.chart import chart_value
from tests.oracle.examples import ACYCLIC, CYCLIC, case, example, seeds
from tests.oracle.long import assert_long, likely_sequence
from tests.oracle.parsers import parser_of

SHORT = [9, 15, 16, 17, 31, 32, 33]
LONG = [63, 64, 65, 95, 96, 97, 104, 113, 127, 128, 129]


@cache
def long_sequences(kind, seed):
    grammar, random = example(kind, seed).grammar, Random(seed)
    dimension = max(symbol.dimension for symbol in grammar.nonterminals)
    lengths = [*random.sample(SHORT, 2), random.choice(LONG[:3] if kind in CYCLIC else LONG)]
    lengths = {1: lengths, 2: [random.choice([9, 10, 12, 13])], 3: [9]}[dimension]
    return [sequence for length in lengths if (sequence := likely_sequence(grammar, length))]


@pytest.mark.parametrize(
    ("kind", "seed"),
    seeds(["plain", "lengths", "tuples", "both"], 6) + seeds(["cycles", "length-cycles"], 2),
)
def test_random_grammars_on_longer_sequences(isa, kind, seed):
    parser = parser_of(kind, seed, shared=True)
    for sequence in long_sequences(kind, seed):
        assert_long(parser, sequence)


def random_rna(length):
    return "".join(Random(length).choices("ACGU", k=length))


@pytest.mark.parametrize(
    ("name", "length"),
    [
        *(("g6-weighted", length) for length in some([8, 17, 64, 65, 97, 129], [128, 257])),
        *(("g3-lengths", length) for length in some([33, 112], [263])),
        ("knot", 17),
    ],
)
def test_rna_grammars_on_random_sequences(isa, name, length):
    assert_long(Parser(case(name), shared=True), random_rna(length))


@pytest.mark.parametrize(
    ("name", "length"),
    [("crossing-stems", 34), ("abcd", 68), ("three-copies", 36), ("kissing", 18)],
)
def test_narrow_tuple_grammars_on_long_sequences(isa, name, length):
    assert_long(Parser(case(name), shared=True), likely_sequence(case(name), length))


@cache
def banded(name, length, span):
    i, j = np.indices((length, length))
    bonus = np.where(j - i + 1 <= span, 0, -np.inf)
    return [chart_value(case(name), random_rna(length), best, bonus) for best in (False, True)]


@pytest.mark.parametrize(
    ("name", "length", "span"),
    [("g6-weighted", 70, 17), ("g6-weighted", 270, 130), ("g3-lengths", 130, 40)],
)
def test_a_maximum_span_on_long_sequences(isa, name, length, span):
    parser, sequence = Parser(case(name), shared=True, max_span=span), random_rna(length)
    assert_values(parser, sequence, *banded(name, length, span))
    pairs = parser.posterior(sequence).pairs
    assert not np.triu(pairs, span).any()
    assert pairs.diagonal(span - 1).any()


def specialised(kind, rank):
    """Of the grammars that get a driver of their own, the seed of that with `rank`-most parses."""

    def parses(seed):
        return sum(map(len, example(kind, seed).parses.values()))

    def has_own_driver(seed):
        with suppress(pytest.skip.Exception):
            return parser_of(kind, seed)._units() != parser_of(kind, seed, shared=True)._units()

    richest = sorted((seed for _, seed in seeds([kind], 40)), key=parses, reverse=True)
    return next(islice(filter(has_own_driver, richest), rank, None))


# Each costs two builds.
@pytest.mark.parametrize(
    ("kind", "rank"),
    [*product(ACYCLIC + CYCLIC, range(8))] if THOROUGH else [("both", 0), ("length-cycles", 0)],
)
def test_specialised_drivers_of_random_grammars(kind, rank):
    seed = specialised(kind, rank)
    parser, one = parser_of(kind, seed), example(kind, seed)
    for sequence, parses in one.parses.items():
        if parses and one.complete:
            assert_parses(parser, sequence, parses)
            assert_posterior(parser, sequence, parses)
        else:
            assert_long(parser, sequence)
    for sequence in long_sequences(kind, seed):
        assert_long(parser, sequence)
