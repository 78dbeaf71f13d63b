"""One banded fill gives what parsing each window gives."""

from math import inf, log
from random import Random

import numpy as np
import pytest

from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.grammar import Range
from scfgc.infer.parser import Parser
from scfgc.infer.scan.windows import Windows, length_bounds
from tests.oracle.agreement import NEAR_TIE
from tests.oracle.chart import chart
from tests.oracle.enumeration import log_total
from tests.oracle.examples import ACYCLIC, blurred, case, enumerated, example, seeds
from tests.oracle.parsers import shared_parser


def scores_above(windows, codes, factors, first, last, floors):
    starts, lengths, scores = windows.above(codes, factors, first, last, floors)
    found = dict(zip(zip(starts.tolist(), lengths.tolist(), strict=True), scores, strict=True))
    assert len(found) == len(scores)
    return found


def with_factors(values, factors):
    return {
        (start, length): value + factors[start : start + length].sum()
        for (start, length), value in values.items()
        if value > -inf
    }


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 12))
def test_windows_in_context_match_enumeration(kind, seed):
    grammar, enumeration, _, _ = example(kind, seed)
    pieces = [sequence for sequence, _ in enumerated(kind, seed)]
    genome, longest = "".join(pieces * 2), max(1, min(6, max(map(len, pieces))))
    shortest, first, last = min(longest, 1 + seed % 3), seed % 2, len(genome) - seed % 4
    codes = Encoder(grammar.alphabet).encode(genome)
    factors = np.random.default_rng(seed).uniform(0, 2, len(genome))
    parses = {
        (start, length): found
        for start in range(first, last)
        for length in range(shortest, min(longest, len(genome) - start) + 1)
        if (found := enumeration.parses(genome, start, start + length))
    }
    for best in (False, True):
        windows = Windows(shared_parser(kind, seed).engine, shortest, longest, best)
        values = {key: log(p[0].best) if best else log_total(p) for key, p in parses.items()}
        found = scores_above(windows, codes, factors, first, last, np.full(longest + 1, -inf))
        assert found == pytest.approx(with_factors(values, factors), abs=NEAR_TIE)
    for (start, length), found in list(parses.items())[::5]:
        parse = windows.parse(codes, start, start + length)
        assert parse.log_prob == pytest.approx(log(found[0].best), abs=NEAR_TIE)


@pytest.mark.parametrize("best", [False, True])
@pytest.mark.parametrize("name", ["g6-weighted", "g3-lengths", "stacking"])
def test_long_windows_match_a_chart_and_respect_their_floors(name, best):
    grammar, random = case(name), Random(1)
    genome = blurred(grammar.alphabet, "".join(random.choices("ACGU", k=150)), random, 0.05)
    codes, factors = Encoder(grammar.alphabet).encode(genome), np.full(150, log(4))
    table = chart(grammar, genome, best)
    values = {(s, n): table[n, s] for s in range(3, 140) for n in range(5, 71)}
    expected = with_factors(values, factors)
    middle = float(np.median(list(expected.values())))
    floors = middle + 0.0123 + np.linspace(-1, 1, 71)
    windows = Windows(Parser(grammar, shared=True).engine, 5, 70, best)
    found = scores_above(windows, codes, factors, 3, 140, floors)
    margins = {key: score - floors[key[1]] for key, score in expected.items()}
    assert all(key in found for key, margin in margins.items() if margin > 1e-3)
    assert all(margins[key] > -1e-3 for key in found)
    assert 0 < len(found) < len(expected)
    assert found == pytest.approx({key: expected[key] for key in found}, abs=1e-3 if best else 1e-4)


@pytest.mark.parametrize(
    ("name", "bounds"),
    [("stem-loop", Range(10, 10)), ("stacking", Range(5, None)), ("abcd", Range(4, None))],
)
def test_length_bounds(name, bounds):
    assert length_bounds(Parser(case(name), shared=True).engine) == bounds


@pytest.mark.parametrize("factor", [-6, 0, log(4), 8])
@pytest.mark.parametrize(
    ("name", "longest"), [("g6-weighted", 50), ("g3-lengths", 40), ("knot", 9)]
)
def test_screening_by_upper_bounds_loses_no_window(isa, name, longest, factor):
    # The extreme factors put the values far outside the range of a float32, on either side.
    parser = Parser(case(name), shared=True)
    codes = np.random.default_rng(1).integers(0, 4, 4200, np.int32)
    windows, factors = Windows(parser.engine, longest - 3, longest), np.full(4200, factor)
    everything = scores_above(windows, codes, factors, 0, 1500, np.full(longest + 1, -inf))
    by_length = [
        sorted(v for (_, length), v in everything.items() if length == n)
        for n in range(longest + 1)
    ]
    floors = np.array([scores[-2] - 1e-8 if scores else 0 for scores in by_length])
    expected = {key: score for key, score in everything.items() if score >= floors[key[1]]}
    assert len(expected) >= 8
    assert scores_above(windows, codes, factors, 0, 1500, floors) == pytest.approx(expected)
