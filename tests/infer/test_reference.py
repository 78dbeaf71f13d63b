"""The reference parser, against known values, closed forms and enumeration."""

from dataclasses import replace
from math import comb, inf, log, sqrt

import pytest

from scfgc.dsl.alphabet import Encoder
from scfgc.dsl.read import loads
from scfgc.errors import GrammarError
from scfgc.infer.reference import Reference
from scfgc.seqio.brackets import from_brackets
from tests.depth import THOROUGH
from tests.oracle.chart import chart_value
from tests.oracle.enumeration import log_total
from tests.oracle.examples import ACYCLIC, CYCLIC, case, example, expected_rows, seeds
from tests.oracle.trees import rescore


def values(grammar, sequence):
    """The inside and best values, once the best parse is seen to be a derivation of that weight."""
    reference, codes = Reference(grammar), Encoder(grammar.alphabet).encode(sequence)
    best = reference.parse(codes, sequence)
    if best:
        assert rescore(grammar, best) == pytest.approx(best.log_prob, abs=1e-9)
    return reference.log_prob(codes), best.log_prob if best else -inf


@pytest.mark.parametrize("row", expected_rows(), ids=lambda row: row["grammar"])
def test_expected_values(row):
    grammar, sequence = case(row["grammar"]), row["sequence"]
    if not THOROUGH and len(sequence) > 25 and any(s.dimension > 1 for s in grammar.nonterminals):
        pytest.skip("takes the reference many seconds")
    expected = float(row["log_prob"]), float(row["best_log_prob"])
    assert values(grammar, sequence) == pytest.approx(expected, abs=1e-6)
    if row["structure"] != "-":
        best = Reference(grammar).parse(Encoder(grammar.alphabet).encode(sequence), sequence)
        assert best.pairs == sorted(from_brackets(row["structure"]))


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC + CYCLIC, 25))
def test_agrees_with_enumeration(kind, seed):
    grammar, _, parses, complete = example(kind, seed)
    for sequence, found in parses.items():
        inside, best = values(grammar, sequence)
        expected = log_total(found), log(found[0].best) if found else -inf
        if complete:
            assert (inside, best) == pytest.approx(expected, abs=1e-9)
        else:
            assert inside >= expected[0] - 1e-9
            assert best >= expected[1] - 1e-9


@pytest.mark.parametrize(("kind", "seed"), seeds(["cycles", "length-cycles"], 10))
def test_silent_cycles_agree_with_plain_iteration(kind, seed):
    grammar, _, parses, _ = example(kind, seed)
    for sequence in list(parses)[-2:]:
        expected = [chart_value(grammar, sequence, best) for best in (False, True)]
        assert values(grammar, sequence) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("n", range(5))
def test_a_cycle_through_empty_yields_has_its_closed_form(n):
    # The generating function solves A = A^2 / 4 + 1 / 2 + z / 4, so A = 2 - sqrt(2 - z).
    coefficient = sqrt(2) * comb(2 * n, n) / (8**n * (2 * n - 1)) + 2 * (n == 0)
    assert values(case("cycles"), "a" * n)[0] == pytest.approx(log(coefficient), abs=1e-9)


def test_a_unit_cycle_of_tuples_has_its_closed_form():
    grammar = loads('S -> A.2 A.1\nA -> B [0.5] | ("a", "b") [0.5]\nB -> A [0.4] | ("b", "b")')
    assert values(grammar, "ba") == pytest.approx((log(0.5 / 0.8), log(0.5)))
    assert values(grammar, "bb") == pytest.approx((log(0.3 / 0.8), log(0.3)))


def test_an_argument_that_is_left_out_weighs_its_chance_of_ending():
    grammar = loads('def f(x, y) = x\nS -> f(A, B)\nA -> "a"\nB -> B B [0.75] | "b"')
    assert values(grammar, "a") == pytest.approx((log(1 / 3), log(0.25)))


def test_a_cycle_that_diverges_is_named():
    grammar = loads('S -> Loop\nLoop -> Loop [0.5] | "a"')
    rules = [replace(rule, weights=(2.0,)) for rule in grammar.rules]
    with pytest.raises(GrammarError, match="Loop"):
        values(replace(grammar, rules=tuple(rules)), "a")


@pytest.mark.parametrize(
    ("text", "each"),
    [
        ('S -> S "a" [1e-9] | S [0.5] | ""', 2e-9),
        ('S -> A.1 A.2\nA -> ("a" A.1, A.2) [1e-9] | ("", "")\nlimit A 0.., 0..0', 1e-9),
    ],
)
def test_deep_trees_neither_underflow_nor_overflow_the_stack(text, each):
    assert values(loads(text), "a" * 1500)[0] == pytest.approx(1500 * log(each), abs=1e-6)


def test_a_word_that_no_rule_has_gives_no_parse():
    grammar = loads('alphabet words\nS -> "the" "cat"')
    assert values(grammar, ["the", "cat"]) == (0, 0)
    assert values(grammar, ["the", "dog"]) == (-inf, -inf)
