"""Batches in native code give what one sequence at a time gives, in lanes and without them."""

import os
from itertools import product
from math import inf, isnan
from random import Random

import pytest

import scfgc
from scfgc.codegen.emit import lanes_unit
from scfgc.dsl.read import loads
from scfgc.infer import batch, each
from scfgc.infer.engine import alone, lanes
from scfgc.infer.engine.counts import Example, Tally
from scfgc.infer.engine.lanes import Request
from scfgc.infer.parser import Parser
from scfgc.native.batch import Task
from scfgc.native.contract import Semiring
from scfgc.runtime import build
from tests.depth import THOROUGH, some
from tests.infer.test_range import extreme
from tests.oracle.chart import chart_value
from tests.oracle.examples import ACYCLIC, CYCLIC, blurred, case, example, seeds
from tests.oracle.long import likely_sequence
from tests.oracle.parsers import parser_of

# Every feature of a grammar of strings, under names that mean something to Cython. Its weights are
# uniform, so most parses and many pairs tie.
EVERYTHING = """
    alphabet rna
    lengths 0..4, 5..9, 10..
    single base
    single after given left
    single before given right
    pair first by length
    pair stack given outer
    joint mismatch given outer
    Start -> base{0..3} Near | S
    Near -> S long
    S -> long S | "A" S | ""
    long -> <first range first> | after{1..3} before | cdef
    range -> <stack range stack> | <mismatch value mismatch> | base{3} | <stack stack>
    value -> long long value | value base{2} | cdef | ""
    cdef -> value "G" | long
"""


@pytest.fixture(autouse=True)
def even_small_batches(monkeypatch):
    monkeypatch.setattr(each, "_FEWEST", 1)


@pytest.fixture
def in_lanes(monkeypatch):
    """Makes a parser for which lanes take even one sequence, and no other native loop runs."""
    monkeypatch.delenv("SCFGC_COMPILE", raising=False)
    monkeypatch.setattr(lanes, "_LEAST_FULL", 0)
    monkeypatch.setattr(lanes, "_LONGEST_BACKWARD", 100)
    monkeypatch.setattr(alone, "jobs", lambda *arguments: [])

    def make(grammar, **options):
        parser = Parser(grammar, **options)
        build.load(lanes_unit(grammar, parser.engine.plan, Semiring.BEST))
        return parser

    return make


def ragged(count, longest, seed=1, letters="ACGU" * 8 + "NRy"):
    random = Random(seed)
    return ["".join(random.choices(letters, k=random.randint(1, longest))) for _ in range(count)]


def left(parser, sequences, task=Task.TOTAL):
    return batch.Found(parser.engine, sequences, Request(task), 1).left


def one_by_one(method, sequences, *arguments):
    def attempt(sequence):
        try:
            return method(sequence, *arguments)
        except scfgc.NoParse:
            return None

    return [attempt(sequence) for sequence in sequences]


def assert_as_alone(parser, sequences, **options):
    single = Parser(parser.grammar, shared=True, **options)
    expected = one_by_one(single.log_prob, sequences)
    assert parser.log_prob_batch(sequences).tolist() == expected
    assert parser.parse_batch(sequences) == one_by_one(single.parse, sequences)
    for decode, gamma in (("cyk", None), ("mea", 1), ("mea", 6), ("centroid", None)):
        expected = one_by_one(single.folded, sequences, decode, gamma)
        structures = [one and one.structure for one in expected]
        assert parser.fold_batch(sequences, decode=decode, gamma=gamma) == structures
        assert parser.folded_batch(sequences, decode=decode, gamma=gamma) == expected


def sequences_for(kind, seed):
    one, random = example(kind, seed), Random(seed)
    letters = "".join(one.grammar.alphabet.letters)
    longest = 45 if all(symbol.dimension == 1 for symbol in one.grammar.nonterminals) else 9
    likely = (likely_sequence(one.grammar, random.randint(1, longest)) for _ in range(12))
    others = (blurred(one.grammar.alphabet, s, random, 0.1) for s in ragged(9, 9, seed, letters))
    return [*one.parses, *filter(None, likely), *others]


# Each costs a build, so the quick cases are those with the most steps.
def largest(kind):
    ranked = sorted(seeds([kind], 40), key=lambda case: -len(parser_of(*case).engine.plan.steps))
    return ranked if THOROUGH else ranked[:1]


@pytest.mark.parametrize("kind", some(["cycles", "lengths"], ["plain", "length-cycles"]))
def test_random_grammars_in_lanes(in_lanes, kind):
    for _, seed in largest(kind):
        if parser_of(kind, seed).engine.plan.steps:
            parser, sequences = in_lanes(example(kind, seed).grammar), sequences_for(kind, seed)
            assert_as_alone(parser, sequences)
            for task in Task:
                assert not left(parser, list(filter(None, sequences)), task)


@pytest.mark.parametrize(
    ("kind", "seed"), seeds(["plain", "lengths", "cycles", "length-cycles"], 16)
)
def test_random_grammars_in_the_native_loop(kind, seed):
    parser, sequences = parser_of(kind, seed, shared=True), sequences_for(kind, seed)
    assert_as_alone(parser, sequences)
    assert not left(parser, list(filter(None, sequences)))


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC + CYCLIC, 8))
def test_random_counts_in_the_native_loop(kind, seed):
    parser, sequences = parser_of(kind, seed, shared=True), sequences_for(kind, seed)
    examples = [Example(sequence, None, 0.5 + at % 3) for at, sequence in enumerate(sequences)]
    for sequence, parse in zip(sequences, parser.parse_batch(sequences), strict=True):
        examples += [Example(sequence, parse.pairs, 2.0), Example(sequence, [])] if parse else []
    together, singly = Tally(parser.engine), Tally(parser.engine)
    assert together.add_all(examples) == [singly.add(one) for one in examples]
    assert together.total()[0] == pytest.approx(singly.total()[0], rel=1e-9)
    assert together.total()[1] == singly.total()[1]


@pytest.mark.parametrize("pairs", [[(0, 9)], [(0, 5), (1, 5)], [(0, 5.5)]])
def test_pairs_that_are_no_structure_are_refused_in_the_native_loop(pairs):
    tally = Tally(Parser(case("g6-weighted")).engine)
    with pytest.raises(scfgc.SequenceError, match="pairs"):
        tally.add_all([Example("GGAACC", [(5, 0)])] * 5 + [Example("GGAACC", pairs)])


def test_every_feature_with_ties_in_random_ragged_batches(in_lanes):
    parser = in_lanes(loads(EVERYTHING))
    sequences = [*ragged(40, 40), "GC" * 9, "A" * 12, "N" * 7]
    assert_as_alone(parser, sequences)
    assert not left(parser, sequences, Task.MEA)
    expected = [chart_value(parser.grammar, sequence) for sequence in sequences[:6]]
    assert parser.log_prob_batch(sequences[:6]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "max_span"),
    some([("g6", 20)], product(["rna", "g6s", "wn-g4-lengths", "terminator"], [None, 20])),
)
def test_bundled_grammars_in_random_ragged_batches(in_lanes, name, max_span):
    parser = in_lanes(scfgc.read_grammar(name), max_span=max_span)
    assert_as_alone(parser, ragged(50, 90), max_span=max_span)


@pytest.mark.parametrize(
    "flags", some(["-DSCFGC_VECTOR_BYTES=64"], ["-DSCFGC_SCALAR", "-mno-avx2", "-mno-fma"])
)
def test_random_sequences_at_other_widths(in_lanes, monkeypatch, flags):
    if flags.startswith("-m") and "avx2" not in build.runnable_isas():
        pytest.skip("not an x86 CPU with AVX2")
    grammar, sequences = case("g6-weighted"), ragged(40, 70)
    single = in_lanes(grammar)
    expected = single.log_prob_batch(sequences), single.parse_batch(sequences)
    monkeypatch.setenv("SCFGC_CFLAGS", f"{os.environ.get('SCFGC_CFLAGS', '')} {flags}")
    parser = in_lanes(grammar)
    assert parser.log_prob_batch(sequences) == pytest.approx(expected[0], rel=1e-12)
    assert parser.parse_batch(sequences) == expected[1]


def test_random_neighbours_and_threads_change_nothing(in_lanes):
    parser, sequences = in_lanes(case("g6-weighted")), ragged(300, 150)
    assert_as_alone(parser, sequences[:40])
    sums, folds = parser.log_prob_batch(sequences), parser.folded_batch(sequences, decode="mea")
    places = Random(2).sample(range(300), 101)
    some_of = [sequences[place] for place in places]
    assert parser.log_prob_batch(some_of, threads=2).tolist() == sums[places].tolist()
    assert parser.folded_batch(some_of, threads=3, decode="mea") == [folds[at] for at in places]


@pytest.mark.parametrize("weight", [1e-40, 1e40])
def test_only_a_lane_that_loses_range_is_redone_among_random_ones(in_lanes, weight):
    parser = in_lanes(extreme(weight, 1, 0))
    sequences = [sequence + "AGU" for sequence in ragged(7, 27, letters="AGU")]
    sequences.insert(3, "C" * 25)
    assert left(parser, sequences) == left(parser, sequences, Task.MEA) == [3]
    assert_as_alone(parser, sequences)
    expected = chart_value(parser.grammar, sequences[3])
    assert parser.log_prob_batch(sequences)[3] == pytest.approx(expected, rel=1e-9)


def test_a_bad_or_huge_sequence_is_set_aside(in_lanes):
    parser = in_lanes(case("g6-weighted"), max_memory=3_000_000)
    good = ragged(12, 30)
    mixed = [*good[:5], "GGZCC", "ACGU" * 240, 7, "", *good[5:]]
    errors = []
    sums = parser.log_prob_batch(mixed, on_error=errors.append)
    assert [type(error) for error in errors] == [
        scfgc.SequenceError,
        scfgc.TooLarge,
        scfgc.SequenceError,
    ]
    assert str(errors[0]).startswith("'GGZCC': 'Z' at position 3")
    assert all(map(isnan, sums[5:8])) and sums[8] == -inf
    assert [*sums[:5], *sums[9:]] == parser.log_prob_batch(good).tolist()
    folds = Parser(parser.grammar, shared=True, max_memory=300_000).fold_batch(mixed, on_error=id)
    assert folds == [*parser.fold_batch(good[:5]), *[None] * 4, *parser.fold_batch(good[5:])]
    with pytest.raises(scfgc.SequenceError, match="GGZCC"):
        parser.fold_batch(mixed)


def test_any_kind_of_sequence_goes_through_the_native_loop():
    parser = Parser(case("g6-weighted"), unknown="N", shared=True)
    sequences = ["gggTTTTccc", b"GGGAAAACCC", scfgc.Record("a", "GGGAAé!CCC"), list("GGAAAACC")]
    assert not left(parser, sequences)
    assert parser.parse_batch(iter(sequences)) == one_by_one(parser.parse, sequences)
    words = Parser(loads('alphabet words\nS -> "a" S "b" | "a" | "ab"'), shared=True)
    assert_as_alone(words, ["a", "ab", "a ab b", ["a", "a", "b"], "a c"])
