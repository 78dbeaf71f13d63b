import math

import pytest

from scfgc.dsl.convert.cnf import to_cnf
from scfgc.dsl.grammar import Part, Terminal
from scfgc.dsl.read import loads, read
from scfgc.errors import GrammarError
from tests.dsl.examples import random_grammars, string_weights


def assert_normal(grammar):
    used = {argument for rule in grammar.rules for argument in rule.arguments}
    for rule in grammar.rules:
        kinds = [type(item) for item in rule.components[0]]
        assert kinds in ([Part, Part], [Terminal]) or (
            not kinds and rule.symbol == grammar.start not in used
        )


def test_random_grammars_keep_the_weight_of_every_string():
    compared = 0
    for grammar in random_grammars(80, seed=4):
        normal = to_cnf(grammar)
        assert_normal(normal)
        if expected := string_weights(grammar, 4, rounds=150):
            assert string_weights(normal, 4) == pytest.approx(expected, rel=1e-9)
            compared += 1
    assert compared > 50


def test_silent_cycles_keep_their_closed_forms_and_sum_to_one(cases):
    normal = to_cnf(read(cases / "cycles.scfg"))
    found = {string: math.log(p) for string, p in string_weights(normal, 2).items()}
    assert found == pytest.approx({"": -0.534799997, "a": -1.039720771, "aa": -3.119162313})
    assert not normal.weights_free


def test_a_critical_grammar_gives_the_empty_string_probability_one(cases):
    assert string_weights(to_cnf(read(cases / "critical.scfg")), 1) == pytest.approx({"": 1})


def test_free_weights_still_count_parses(cases):
    assert string_weights(to_cnf(read(cases / "ambiguous.scfg")), 7)["GGGAACC"] == 3


def test_an_argument_that_is_left_out_is_summed():
    grammar = loads('def first(x, y) = x\nS -> first(A, B)\nA -> "a"\nB -> B B [0.75] | "b"')
    assert string_weights(to_cnf(grammar), 2) == pytest.approx({"a": 1 / 3})


def test_new_names_avoid_the_users():
    grammar = loads('S -> "a" S_1 T_a S0 S | ""\nS_1 -> "b"\nT_a -> "c"\nS0 -> "d"')
    assert string_weights(to_cnf(grammar), 5) == pytest.approx({"": 0.5, "abcd": 0.25})


@pytest.mark.parametrize(
    ("name", "construct"),
    [
        ("abcd", "tuples"),
        ("by-length", "'lengths'"),
        ("squares", "'when'"),
        ("stacking", "'given'"),
    ],
)
def test_the_construct_in_the_way_is_named(cases, name, construct):
    with pytest.raises(GrammarError, match=rf"{name}\.scfg:\d+:\d+: .*{construct}"):
        to_cnf(read(cases / f"{name}.scfg"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('S -> "a" S | ""\nlimit S 0..3', "'limit' on 'S'"),
        ('weights free\nS -> A | "a"\nA -> S', "diverges, in the cycle through 'S', 'A'"),
        ('weights free\nS -> S S | ""', "diverges, in the cycle through 'S'"),
        ('weights free\nS -> "a" [0]', "every sequence has weight 0"),
    ],
)
def test_grammars_without_a_normal_form_are_refused(text, message):
    with pytest.raises(GrammarError, match=message):
        to_cnf(loads(text))
