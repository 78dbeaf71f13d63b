"""Calls that users try: each works, or raises an error of ours that says what to pass."""

import io
import math

import nltk
import numpy as np
import pytest

import scfgc

HAIRPIN = "GGGAAACCC"


@pytest.fixture(scope="module")
def g6():
    return scfgc.load("g6")


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda p: scfgc.load(3), "not int"),
        (lambda p: scfgc.load(p, max_memory="1GB"), "in bytes"),
        (lambda p: scfgc.load(p, max_span=2.5), "whole number"),
        (lambda p: scfgc.compile(b'S -> "a"'), "not bytes"),
        (lambda p: list(scfgc.read(io.StringIO(HAIRPIN))), "path"),
        (lambda p: scfgc.family([HAIRPIN]), "path"),
        (lambda p: scfgc.train(p, [HAIRPIN], weights=2), "a list"),
        (lambda p: scfgc.train(p, [HAIRPIN], pseudocount="1"), "a number"),
        (lambda p: scfgc.train(p, [(HAIRPIN, "(((...)))")]), "Record"),
        (lambda p: scfgc.train(p, [__file__]), "Path"),
        (lambda p: p.sample(seed=np.random.default_rng(1)), "seed"),
        (lambda p: p.sample(given=HAIRPIN, length=4), "does not apply"),
        (lambda p: p.parses(HAIRPIN, k=math.inf), "whole number"),
        (lambda p: p.fold(HAIRPIN, gamma="2"), "gamma"),
        (lambda p: p.posterior(HAIRPIN).decode(gamma=-1), "gamma"),
        (lambda p: p.posterior(HAIRPIN).splits(0, 5, 2), "not a span"),
        (lambda p: p.posterior(HAIRPIN).splits(0, 0, 10), "not a span"),
    ],
)
def test_a_wrong_argument_is_named(g6, call, cause):
    with pytest.raises(scfgc.ArgumentError, match=cause):
        call(g6)


def test_a_parser_stands_for_its_grammar(g6):
    assert scfgc.read_grammar(g6) is g6.grammar
    assert scfgc.check(g6) == scfgc.check("g6")


def test_a_record_stands_for_its_sequence(g6):
    record = scfgc.Record("one", HAIRPIN.lower())
    assert g6.log_prob_batch([record]).tolist() == [g6.log_prob(HAIRPIN)]
    assert g6.parse(record).sequence == HAIRPIN.lower()


@pytest.mark.parametrize("threads", [1, 2])
def test_a_batch_names_its_bad_sequence(g6, threads):
    with pytest.raises(scfgc.SequenceError, match=r"^'GZ': 'Z' at position 2"):
        g6.log_prob_batch([HAIRPIN, "GZ"], threads)
    with pytest.raises(scfgc.SequenceError, match=r"^two: 'Z'"):
        g6.parse_batch([HAIRPIN, scfgc.Record("two", "GZ")], threads)


def test_training_counts_from_nltk_trees():
    parser = scfgc.compile('alphabet words\nS -> A | B\nA -> "x"\nB -> "x"')
    trees = [nltk.Tree.fromstring(f"(S ({label} x))") for label in "AAAB"]
    trained = scfgc.train(parser, trees, pseudocount=0)
    assert [rule.weights for rule in trained.rules[:2]] == [(0.75,), (0.25,)]


def test_samples_keep_to_max_span(g6):
    def widest(parser):
        samples = parser.sample(30, seed=1, length=20)
        return max(j - i + 1 for sample in samples for i, j in sample.pairs)

    assert widest(scfgc.load(g6, max_span=10)) <= 10 < widest(g6)
