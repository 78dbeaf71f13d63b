"""Lengths that cross the boundaries of vectors, tiles and strips, on each instruction set."""

from functools import cache
from random import Random

import numpy as np
import pytest

from scfgc.infer.parser import Parser
from tests.depth import some
from tests.oracle.agreement import assert_values
from tests.oracle.chart import chart_value
from tests.oracle.examples import case, seeds
from tests.oracle.long import assert_long, likely_sequence, long_sequences
from tests.oracle.parsers import parser_of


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
