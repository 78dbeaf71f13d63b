"""Sequences drawn from a grammar come with the frequencies that it gives them."""

from collections import Counter
from itertools import product
from math import exp, log

import pytest

from scfgc.dsl.analysis.given_order import unordered_tables
from scfgc.dsl.read import loads
from scfgc.errors import GrammarError, ScfgError
from scfgc.infer.sampling.generate import generate
from tests.oracle.enumeration import Enumeration, outline
from tests.oracle.examples import ACYCLIC, case, example, seeds
from tests.oracle.frequencies import assert_frequencies
from tests.oracle.trees import rescore


def all_parses(enumeration, lengths):
    """The weight of each (sequence, outline, pairs) of these lengths."""
    weights = Counter()
    for length in lengths:
        for letters in product(enumeration.grammar.alphabet.letters, repeat=length):
            for layout, weight, _ in enumeration.parses("".join(letters)):
                weights["".join(letters), layout.outline, layout.pairs] += weight
    return weights


def assert_drawn_from(samples, weights):
    keys = [(one.sequence, outline(one.tree), tuple(one.pairs)) for one in samples]
    assert_frequencies(keys, weights)
    # Rare parses are pooled, so the sequence and the tree are also tested each alone.
    for part in (0, 1):
        marginal = Counter()
        for key, weight in weights.items():
            marginal[key[part]] += weight
        assert_frequencies([key[part] for key in keys], marginal)
    for key, sample in zip(keys, samples, strict=True):
        assert sample.log_prob <= log(weights[key]) + 1e-9


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC, 10))
def test_frequencies_at_one_length_match_enumeration(kind, seed):
    grammar, enumeration, parses, complete = example(kind, seed)
    lengths = [len(sequence) for sequence, found in parses.items() if found and len(sequence) < 5]
    if unordered := unordered_tables(grammar):
        with pytest.raises(GrammarError, match=unordered[0]):
            generate(grammar, 1, length=3)
    elif complete and lengths:
        samples = generate(grammar, 600, seed=seed, length=max(lengths))
        assert_drawn_from(samples, all_parses(enumeration, [max(lengths)]))


RUNS_AND_LIMITS = """
alphabet "ab"
single x = {a: 0.8, b: 0.2}
S -> A S when 2, 4 [0.6] | A
A -> x{0..3: 0.1, 0.4, 0.3, 0.2} [0.7] | <"a" "b">
limit A 1..2
"""
MARKOV = """
alphabet "ab"
single next given left = {a: {a: 0.9, b: 0.1}, b: {a: 0.3, b: 0.7}}
S -> next S [0.7] | ""
"""


@pytest.mark.parametrize(
    ("grammar", "longest"),
    [
        (case("g6-weighted"), 4),
        (case("stacking"), 5),
        (case("kissing"), 4),
        (case("three-copies"), 9),
        (loads(RUNS_AND_LIMITS), 4),
        (loads(MARKOV), 4),
    ],
)
def test_free_draws_match_enumeration_up_to_the_maximum_length(grammar, longest):
    samples = generate(grammar, 1500, seed=1, max_length=longest)
    assert_drawn_from(samples, all_parses(Enumeration(grammar, longest), range(longest + 1)))
    for sample in samples[:100]:
        assert sample.log_prob == pytest.approx(rescore(grammar, sample))


def test_a_stacked_pair_is_drawn_after_the_pair_around_it():
    samples = generate(case("stacking"), 3000, seed=1)
    stacks = [one.sequence[:2] for one in samples if len(one.pairs) > 1]
    rows = {"G": (0.5, 0.7, 0.2, 0.1), "C": (0.3, 0.1, 0.6, 0.3), "A": (0.2, 0.3, 0.3, 0.4)}
    expected = {
        outer + inner: first * weight
        for outer, (first, *row) in rows.items()
        for inner, weight in zip("GCA", row, strict=True)
    }
    assert_frequencies(stacks, expected)


def test_what_is_left_out_is_drawn_but_not_shown():
    samples = generate(case("swap-erase"), 2000, seed=1, max_length=4)
    expected = {"ab": 0.4 * 0.7, "aabb": 0.4 * 0.21, "cdab": 0.6 * 0.7}
    assert_frequencies([one.sequence for one in samples], expected)
    assert all(exp(one.log_prob) == pytest.approx(expected[one.sequence]) for one in samples)
    assert {one.tree.children[0].spans for one in samples if one.sequence == "ab"} == {
        ((0, 2), None)
    }


def test_silent_cycles_are_drawn_as_often_as_they_weigh():
    samples = generate(case("cycles"), 2000, seed=1, max_length=2)
    expected = {"": exp(-0.534799997), "a": exp(-1.039720771), "aa": exp(-3.119162313)}
    assert_frequencies([one.sequence for one in samples], expected)
    samples = generate(case("cycles"), 2000, seed=1, length=1)
    laps = [min(3, sum(node.symbol == "S" for node in one.tree.walk())) for one in samples]
    assert_frequencies(laps, {1: 0.5, 2: 0.25, 3: 0.25})


def test_lengths_come_from_the_prior():
    grammar = loads(case("by-length").text + "prior = {1: 0.4, 3..4: 0.6}\n")
    weights = all_parses(Enumeration(grammar, 4), [1, 3, 4])
    for key in weights:
        weights[key] *= 0.4 if len(key[0]) == 1 else 0.3
    samples = generate(grammar, 2000, seed=1)
    assert_frequencies([(one.sequence, outline(one.tree), ()) for one in samples], weights)


def test_a_seed_fixes_the_samples():
    draws = [generate(case("knot"), 20, seed=seed, max_length=60) for seed in (1, 1, 2)]
    assert draws[0] == draws[1] != draws[2]


def test_a_grammar_that_often_fails_to_end_is_redrawn():
    assert all(len(one.sequence) <= 50 for one in generate(case("g2"), 50, seed=1, max_length=50))


def test_a_deep_tree_is_no_trouble():
    (sample,) = generate(case("by-length"), 1, seed=1, length=3000)
    assert len(sample.sequence) == 3000
    assert sample.log_prob == pytest.approx(rescore(case("by-length"), sample))


def test_words_come_as_a_list():
    (sample,) = generate(loads('alphabet words\nS -> "the" "cat"'), 1)
    assert sample.sequence == ["the", "cat"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('S -> "aaaa"', {"max_length": 3}, "maximum length"),
        ('S -> S S [0.999999999] | ""', {"max_length": 3}, "had not ended"),
        (
            'S -> "a" S [1e-9] | "a"\nlimit S 1..9\nstart T\nT -> S when 9',
            {"max_length": 9},
            "when",
        ),
        ('S -> "aa" S | ""', {"length": 3}, "no sequence of length 3"),
        ('lengths 0, 1..\nS -> "a" S | ""', {}, "give a length"),
        ('weights free\nS -> "a" S | ""', {}, "give a length"),
        ('alphabet "ab"\nsingle x given left\nsingle y given right\nS -> y x', {}, "drawn first"),
        ('S -> "a"', {"length": -1}, "at least 0"),
        ('S -> "a"', {"length": 20, "max_length": 10}, "maximum length"),
    ],
)
def test_what_cannot_be_sampled_says_why(text, options, message):
    grammar = loads(text)
    with pytest.raises(ScfgError, match=message):
        generate(grammar, 1, seed=1, **options)
