"""The best subsequence from Python, against a search of every subsequence."""

import math

import pytest

import scfgc

GRAMMAR = 'alphabet "abc"\nS -> "a" S "b" [0.4] | "c" [0.5] | "ab"'


@pytest.mark.parametrize("threads", [1, 2])
def test_each_sequence_gets_its_best_subsequence_against_one_background(threads):
    parser, reference = scfgc.compile(GRAMMAR), scfgc.compile(GRAMMAR, backend="python")
    sequences = ["baacbbaab", "bbbaaabbbb", "bbba"]
    background = scfgc.Background.fit(parser.grammar.alphabet, sequences)
    found = parser.local_batch(iter(sequences), threads)
    assert found[2] is None
    for sequence, best in zip(sequences[:2], found, strict=False):
        chance = background.log_probs(parser.encoder.encode(sequence))
        score, start, end = max(
            ((reference.log_prob(sequence[i:j]) - chance[i:j].sum()) / math.log(2), i, j)
            for j in range(len(sequence) + 1)
            for i in range(j)
        )
        assert best == pytest.approx((reference.log_prob(sequence[start:end]), start, end, score))


def test_the_options_are_those_of_scan():
    best = scfgc.compile(GRAMMAR).local("bacbaabb", background="uniform", window=4)
    assert best == pytest.approx((math.log(0.04), 4, 8, math.log2(0.04 * 3**4)))


def test_a_bad_sequence_is_named():
    with pytest.raises(scfgc.SequenceError, match="'axb'"):
        scfgc.compile(GRAMMAR).local_batch(["acb", "axb"])
