"""Prefix probabilities, against closed forms, enumeration and an automaton for "starts with"."""

import math
import random
from itertools import product

import numpy as np
import pytest

import scfgc
from scfgc.dsl.grammar import Emission, End, Part, Run, Terminal
from scfgc.dsl.read import loads
from scfgc.infer.prefix.closure import closure
from scfgc.native.load import library
from tests.depth import THOROUGH
from tests.oracle.enumeration import Enumeration, log_total
from tests.oracle.grammars import random_grammar


def prefixes(text, sequence):
    return np.exp(scfgc.compile(text).prefix_log_probs(sequence))


@pytest.mark.parametrize(
    ("text", "sequence", "expected"),
    [
        ('S -> "a" S [0.3] | "b"', "aab", [0.3, 0.09, 0.063]),
        ('S -> S "a" [0.3] | "b"', "baa", [1, 0.3, 0.09]),
        ('S -> S "a" [0.999999] | "b"', "baa", [1, 0.999999, 0.999999**2]),
        # Stolcke's example: what is left once the shorter sequences are taken out.
        ('S -> S S [0.4] | "a"', "aaa", [1, 0.4, 0.4 - 0.4 * 0.6**2]),
        ('S -> S S [0.5] | "a"', "aaa", [1, 0.5, 0.375]),
        # Only a third of these derivations ever end.
        ('S -> S S [0.75] | "a"', "aa", [1 / 3, 1 / 3 - 0.25]),
        ('S -> A [0.5] | "a"\nA -> S [0.5] | "b" "c"', "bc", [1 / 3, 1 / 3]),
        ('S -> E S "a" [0.5] | "b"\nE -> "" [0.6] | "e"', "ba", [0.5 / 0.7, 0.15 / 0.7]),
        ('S -> E "a"\nE -> E E | ""', "a", [1]),
        ('S -> "a"{1..3: 0.5, 0.3, 0.2} "b"', "aab", [1, 0.5, 0.3]),
        ('S -> "a" S [0.3] | "b"', "aba", [0.3, 0.21, 0]),
        ('S -> "a" X [0.5] | "b"\nX -> X "a"', "ab", [0, 0]),
        ("alphabet rna\npair p = {GC: 0.7, AU: 0.3}\nS -> <p p>", "RC", [1, 0.7]),
        ('S -> "a"', "", []),
    ],
)
def test_closed_forms(text, sequence, expected):
    assert prefixes(text, sequence) == pytest.approx(expected, rel=1e-9, abs=0)


def by_automaton(grammar, letters):
    """Each symbol is a matrix between the states of an automaton for `letters`, then anything."""
    n, size = len(letters), len(grammar.alphabet.letters)
    moves = np.zeros((size, n + 1, n + 1))
    moves[:, n, n] = 1
    moves[letters, range(n), range(1, n + 1)] = 1
    tables = {table.name: np.array(table.rows[0]) for table in grammar.tables}
    values = {symbol.name: np.zeros((n + 1, n + 1)) for symbol in grammar.nonterminals}

    def matrix(rule, item):
        if isinstance(item, Part):
            return values[rule.arguments[item.argument]]
        if isinstance(item, Terminal):
            return moves[item.letter]
        if isinstance(item, Emission):
            return np.tensordot(tables[item.table], moves, 1)
        assert isinstance(item, Run)
        powers = (
            np.linalg.matrix_power(matrix(rule, item.residue), k) for k in range(item.high + 1)
        )
        return sum(w * p for w, p in zip([0] * item.low + [*item.weights], powers, strict=False))

    def right_side(rule):
        levels = [np.eye(n + 1)]
        for item in rule.components[0]:
            if not isinstance(item, End):
                levels[-1] = levels[-1] @ matrix(rule, item)
            elif item.side == 0:
                levels.append(np.eye(n + 1))
            else:
                inner, pair = levels.pop(), rule.pairs[item.pair]
                if isinstance(pair, str):
                    right = np.tensordot(tables[pair].reshape(size, size), moves, 1)
                    levels[-1] = levels[-1] @ (moves @ inner @ right).sum(axis=0)
                else:
                    levels[-1] = levels[-1] @ moves[pair[0]] @ inner @ moves[pair[1]]
        return rule.weights[0] * levels[0]

    for _ in range(200):
        old = dict(values)
        for name in values:
            values[name] = sum(right_side(rule) for rule in grammar.rules if rule.symbol == name)
        if all(np.allclose(values[name], old[name], rtol=1e-12, atol=0) for name in values):
            return values[grammar.start][0, n]
    return None  # too near to critical for plain iteration


def plain_grammars(kind, count):
    """The random grammars that have no bounds, `given` tables or free weights."""
    texts = (random_grammar(kind, seed) for seed in range(100_000))
    plain = (t for t in texts if not any(word in t for word in ("when", "limit", "given", "free")))
    return [loads(text) for text, _ in zip(plain, range(count), strict=False)]


@pytest.mark.parametrize("kind", ["plain", "cycles"])
def test_random_grammars_agree_with_the_automaton(kind):
    draw, compared = random.Random(0), 0
    for grammar in plain_grammars(kind, 200 if THOROUGH else 15):
        parser, reference = scfgc.load(grammar), scfgc.load(grammar, backend="python")
        sequence = ""
        for _ in range(4):  # mostly a letter that can come next
            options = [sequence + letter for letter in grammar.alphabet.letters]
            weights = [math.exp(parser.prefix_log_probs(each)[-1]) + 1e-6 for each in options]
            (sequence,) = draw.choices(options, weights)
        found = np.exp(parser.prefix_log_probs(sequence))
        letters = [grammar.alphabet.letters.index(letter) for letter in sequence]
        k = draw.choice([0, 1, 2, 3, 3, 3])
        if (expected := by_automaton(grammar, letters[: k + 1])) is not None:
            assert found[k] == pytest.approx(expected, rel=1e-7, abs=0)
            compared += expected > 0
        bits = np.nansum(parser.surprisal(sequence))
        assert -bits * math.log(2) == pytest.approx(reference.log_prob(sequence), abs=1e-7)
    assert compared >= 8


def finite_grammar(draw):
    """Each nonterminal uses only later ones, so every sequence can be listed."""
    lines = ['alphabet "ab"']
    for name, later in ("S", "AB"), ("A", "B"), ("B", ""):
        symbols = ['"a"', '"b"', '""', *later, *later]
        most = 2 if later else 1
        bodies = [" ".join(draw.choices(symbols, k=draw.randint(1, most))) for _ in range(3)]
        lines.append(f"{name} -> {bodies[0]} [0.2] | {bodies[1]} [0.5] | {bodies[2]}")
    return loads("\n".join(lines))


def test_random_finite_grammars_agree_with_enumeration():
    draw = random.Random(1)
    for grammar in (finite_grammar(draw) for _ in range(15)):
        parser, parses = scfgc.load(grammar), Enumeration(grammar, 4).parses
        sequences = ["".join(each) for n in range(5) for each in product("ab", repeat=n)]
        weights = {each: math.exp(log_total(parses(each))) for each in sequences}
        assert sum(weights.values()) == pytest.approx(1)
        for sequence in sequences[-16:]:
            starts = [sequence[: k + 1] for k in range(4)]
            sums = [sum(w for each, w in weights.items() if each.startswith(s)) for s in starts]
            assert np.exp(parser.prefix_log_probs(sequence)) == pytest.approx(sums, 1e-12, abs=0)


def test_a_reading_that_was_too_unlikely_for_a_float_can_return():
    text = 'S -> A | B\nA -> "a" A | "x"\nB -> "a" B [1e-9] | "y"'
    found = scfgc.compile(text).prefix_log_probs("a" * 60 + "y")
    assert found[-2:] == pytest.approx([61 * math.log(0.5), math.log(0.5) + 60 * math.log(1e-9)])


def test_surprisal_has_the_end_last_and_is_undefined_after_an_impossible_word():
    parser = scfgc.compile('alphabet words\nS -> "a" S [0.25] | "b" [0.25] | ""')
    assert parser.surprisal("a a").tolist() == [2, 2, 1]
    assert parser.surprisal([]).tolist() == [1]
    np.testing.assert_array_equal(parser.surprisal("a c a"), [2, np.inf, np.nan, np.nan])
    assert parser.prefix_log_probs("a c a").tolist() == [math.log(0.25), -np.inf, -np.inf]


@pytest.mark.parametrize(("size", "degree"), [(6, 1), (40, 2), (120, 4), (40, 30)])
def test_the_closure_solves_sparse_and_dense_systems(size, degree):
    draw = np.random.default_rng(size)
    matrix = draw.random((size, size)) * (draw.random((size, size)) < degree / size)
    matrix *= 0.95 / matrix.sum(axis=1, keepdims=True).clip(0.5)
    b = draw.random(size)
    x, entries = b.copy(), [(i, j, matrix[i, j]) for i, j in np.argwhere(matrix).tolist()]
    for target, source, weight in zip(*closure(size, entries), strict=True):
        x[target] += weight * x[source]
    assert x == pytest.approx(np.linalg.solve(np.eye(size) - matrix, b), rel=1e-11)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ('lengths 0, 1..\nS -> "a" S | ""', "'lengths'"),
        ('S -> X.1 X.2\nX -> ("a", "a")', "tuples"),
        ('S -> "a" S when 1..3 | "a"', "'when'"),
        ('S -> "a" S | "a"\nlimit S 1..3', "'limit'"),
        ('alphabet "ab"\nsingle x given left\nS -> x', "'given'"),
        ('weights free\nS -> "a"', "free"),
        ('S -> S S [0.504] | "a" [0.504]', "diverges"),
    ],
)
def test_other_grammars_are_refused_with_the_reason(text, reason):
    with pytest.raises(scfgc.GrammarError, match=reason):
        scfgc.compile(text).prefix_log_probs("a")


def test_a_sequence_that_is_too_long_for_memory_is_refused():
    parser = scfgc.compile('S -> S S [0.4] | "a"', max_memory=100_000)
    with pytest.raises(scfgc.TooLarge, match="100 kB"):
        parser.prefix_log_probs("a" * 500)
    assert len(parser.prefix_log_probs("a" * 50)) == 50


def test_the_native_part_checks_its_arrays():
    native, one = library("prefix"), np.ones(1, np.int32)
    links = native.Links(2, one, one, np.ones(1))
    for wrong in (
        lambda: native.Links(1, one, one, np.ones(1)),
        lambda: native.Links(2, one, one, np.ones(2)),
        lambda: native.Rules(np.array([0, 1, 2], np.int32), links, links, links, False),
        lambda: native.Rules(np.array([0, 1], np.int32), links, links, links, False),
    ):
        with pytest.raises(ValueError):
            wrong()


SENTENCES = """alphabet words
S -> NP "bark" | NP "chase" NP
NP -> "dogs" | "cats" | NP "and" NP
"""


@pytest.mark.parametrize("weights", ["", "weights free"])
@pytest.mark.parametrize(
    ("sentence", "reason"),
    [
        ("dogs chase bark and cats", "no parse can reach word 3, 'bark'$"),
        ("bark", "no parse can reach word 1, 'bark'$"),
        ("dogs chase cats and", "ends too soon"),
        ("dogs meow", "no rule has the word 'meow'$"),
        ("dogs dogs meow", "the word 'meow', and no parse can reach word 2, 'dogs'$"),
    ],
)
def test_no_parse_names_the_first_word_that_cannot_be_reached(weights, sentence, reason):
    with pytest.raises(scfgc.NoParse, match=reason):
        scfgc.compile(SENTENCES + weights).parse(sentence)


def test_a_word_is_not_blamed_where_scores_stand_in_for_it():
    parser = scfgc.compile("alphabet words\nsingle x = {a: 1, b: 0}\nS -> x x")
    scores = scfgc.Scores(emissions={"x": [[0, 0], [-np.inf, -np.inf]]})
    with pytest.raises(scfgc.NoParse, match="the scores forbid"):
        parser.parse("b a", scores=scores)


def test_cached_rules_are_those_of_the_same_weights(tmp_path, monkeypatch):
    monkeypatch.setattr("scfgc.runtime.values.folders", lambda create: [tmp_path])
    monkeypatch.setattr("scfgc.runtime.values.WORTH_KEEPING_SECONDS", 0)
    for weight in 0.3, 0.4, 0.3:
        assert prefixes(f'S -> "a" S [{weight}] | "b"', "a") == pytest.approx([weight])
