import math
import random
from itertools import product

import pytest
from pytest import approx

import scfgc
from scfgc.dsl.read import loads

# The first letter's rule is used at the length of the whole sequence.
FIRST = 'lengths 0..20 by 1, 21..\nS -> "a" T | "b" T\nT -> "c" T | ""'


def train(text, records, **options):
    return scfgc.train(loads(text), records, shared=True, **options)


def first_letters(share_of_a, count, lengths):
    source = random.Random(1)
    return [
        "ba"[source.random() < share_of_a(n)] + "c" * (n - 1)
        for n in source.choices(lengths, k=count)
    ]


def test_sparse_intervals_borrow_from_their_neighbours():
    def share(n):
        return 0.9 if n <= 10 else 0.1

    def error(grammar):
        return sum(abs(grammar.rules[0].weights[n] - share(n)) for n in range(1, 21))

    records = first_letters(share, 150, [n for n in range(1, 21) if n not in (4, 17)])
    plain, smooth = train(FIRST, records), train(FIRST, records, smooth=True)
    assert plain.rules[0].weights[4] == plain.rules[0].weights[17] == 0.5
    assert smooth.rules[0].weights[4] > 0.75 and smooth.rules[0].weights[17] < 0.25
    assert error(smooth) < error(plain)


def test_intervals_that_differ_are_left_apart():
    records = first_letters(lambda n: n % 2, 600, range(1, 7))
    weights = train(FIRST, records, smooth=True).rules[0].weights
    assert weights[1:7] == approx([1, 0] * 3, abs=0.02)


def test_run_lengths_borrow_from_their_neighbours():
    records = ["a" * n for n in (2, 3, 4, 6, 7, 8, 9, 1, 10, 11)]
    weights = train('S -> "a"{1..40}', records, smooth=True).rules[0].components[0][0].weights
    assert weights[5 - 1] > 1.5 * weights[35 - 1] > 0
    assert sum(weights) == approx(1)


def test_an_unseen_row_borrows_from_the_others():
    text = 'alphabet "abc"\nsingle t given left\nS -> "a" t | "b" t | "c" t'
    records = ["aa", "ba"] * 10
    assert train(text, records).tables[0].rows[2] == approx([1 / 3] * 3)
    assert train(text, records, smooth=True).tables[0].rows[2][0] > 0.7


def test_zeros_stay_and_distributions_sum_to_one():
    text = FIRST.replace('"a" T', '"a" T [5: 0]')
    trained = train(text, first_letters(lambda n: n != 5, 60, range(1, 9)), smooth=True)
    a, b = (rule.weights for rule in loads(trained.text).rules[:2])
    assert a[0] == b[0] == a[5] == 0
    assert [x + y for x, y in zip(a[1:], b[1:], strict=True)] == approx([1] * 21)


SPLIT = 'lengths 0..6 by 1, 7..\nS -> A B\nA -> "a" A | "a"\nB -> "b" B | "b"'


def probabilities(grammar, sequences):
    parser = scfgc.load(loads(grammar.text), backend="python")
    return [math.exp(parser.log_prob(sequence)) for sequence in sequences]


@pytest.mark.parametrize("extra", ["", "\nsplit free"])
def test_learnt_splits_follow_the_lengths_of_the_parts(extra):
    # With the pseudocount, A is used 4, 3, 2 times at lengths 1, 2, 3, and B 4, 3, 2 times too.
    records = ["abbb", "aabb", "aaab"]
    trained = train(SPLIT + extra, records, learn_splits=True)
    assert probabilities(trained, records) == approx([8 / 25, 9 / 25, 8 / 25])


def test_splits_are_otherwise_uniform():
    assert probabilities(train(SPLIT, ["abbb"] * 9), ["abbb", "aaab"]) == approx([1 / 3] * 2)


@pytest.mark.parametrize(
    "rules",
    [
        'S -> A S | "a"{1..2} A A | "b"\nA -> "a" S "b" | "b" A | "a"',
        'S -> W.1 X W.2\nW -> ("a" W.1, W.2 X) | ("", "b")\nX -> "a" X | "b" when 1 | ""',
    ],
    ids=["strings", "tuples"],
)
def test_learnt_splits_sum_to_one_at_each_length(rules):
    records = ["ab", "aab", "abab", "aaaab"]
    trained = train(f"lengths 0..5 by 1, 6..\n{rules}", records, learn_splits=True, iterations=2)
    for n in range(2, 6):
        assert sum(probabilities(trained, map("".join, product("ab", repeat=n)))) == approx(1)
