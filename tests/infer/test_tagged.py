"""Given tags, and labelled spans, against the list of all parses."""

import math
from collections import Counter

import pytest
from pytest import approx

import scfgc
from tests.oracle.examples import enumerated, seeds
from tests.oracle.parsers import shared_parser

GRAMMAR = """alphabet words
annotation "^"
hidden "<"
single noun = {"time": 0.5, "flies": 0.3, "like": 0.2}
S -> `N^S` `S<rest>` [0.7] | V `N^V` `N^V` [0.2] | N V N
`S<rest>` -> V [0.4] | V `N^V` [0.5] | N V
N -> noun
`N^S` -> noun [0.5] | "time"
`N^V` -> "flies" [0.9] | "like"
V -> "time" [0.1] | "flies" [0.6] | "like"
"""
WORDS = ["time", "flies", "like"]


@pytest.fixture(scope="module")
def parser():
    return scfgc.compile(GRAMMAR)


def test_tags_pick_out_the_parses_that_have_them(parser):
    by_tags = {}
    for parse in parser.parses(WORDS, 100):
        by_tags.setdefault(tuple(n.symbol for n in parse.tree.children), []).append(parse)
    assert len(by_tags) == 3
    for tags, parses in by_tags.items():
        sentence = list(zip(WORDS, tags, strict=True))
        total = math.log(sum(math.exp(parse.log_prob) for parse in parses))
        assert parser.log_prob(sentence) == approx(total)
        assert parser.log_prob_batch([sentence, WORDS] * 20)[0] == approx(total)
        assert parser.posterior(sentence).log_prob == approx(total)
        assert [p.tree for p in parser.parses(sentence, 100)] == [p.tree for p in parses]
        assert parser.parse_batch([sentence] * 20)[0].sequence == WORDS
        assert str(parser.sample(given=sentence)[0].tree) == str(parses[0].tree)


def test_a_tag_takes_any_word(parser):
    parse = parser.parse([("dogs", "N"), ("bark", "V-FIN")])
    assert (str(parse.tree), parse.log_prob) == ("(S (N dogs) (V bark))", approx(math.log(0.14)))


def test_bad_tags(parser):
    assert parser.log_prob([("time", "N"), ("flies", "X")]) == -math.inf
    with pytest.raises(scfgc.SequenceError, match=r"position 2 holds 'flies', not \(word, tag\)"):
        parser.parse([("time", "N"), "flies"])
    with pytest.raises(scfgc.GrammarError, match="alphabet words"):
        scfgc.load("g6").parse([("A", "L")])


def assert_constituents(parser, sequence, least):
    total, expected = parser.log_prob(sequence), Counter()
    for parse in parser.parses(sequence, 1000):
        for label, spans in {(n.symbol, tuple(sorted(n.spans))) for n in parse.tree.walk()}:
            if any(start < end for start, end in spans):
                expected[label, spans] += math.exp(parse.log_prob - total)
    found = {node[:2]: node.probability for node in parser.posterior(sequence).constituents(least)}
    assert found == approx({key: p for key, p in expected.items() if p >= least})


@pytest.mark.parametrize("least", [0, 0.3, 0.9])
def test_constituents_have_labels(parser, least):
    assert_constituents(parser, WORDS, least)


def test_a_label_that_repeats_over_one_span_counts_once():
    text = """S -> X [0.4] | Y
    X -> X E [0.01] | Y [0.02] | "a"
    Y -> X [0.03] | "a"
    E -> ""
    """
    assert_constituents(scfgc.compile(text), "a", 0)


@pytest.mark.parametrize(("kind", "seed"), seeds(["plain", "tuples", "both"], 40))
def test_constituents_of_random_grammars(kind, seed):
    for sequence, _ in enumerated(kind, seed):
        assert_constituents(shared_parser(kind, seed), sequence, 0.0123)
