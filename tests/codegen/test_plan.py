"""What the compiler decides, against costs that are worked out by hand."""

import pytest

from scfgc.codegen import pipeline
from scfgc.codegen.pipeline import plan_for
from scfgc.codegen.plan import complexity
from scfgc.dsl.read import loads
from scfgc.errors import GrammarError
from scfgc.grammars import resolve
from scfgc.native.contract import Form
from tests.oracle.examples import case


def exponents(grammar, **options):
    cost = complexity(grammar, plan_for(grammar, **options))
    return cost.time_exponent, cost.memory_exponent


@pytest.mark.parametrize(
    ("name", "expected"), [("g6-weighted", (3, 2)), ("g3-lengths", (3, 2)), ("knot", (5, 4))]
)
def test_the_published_exponents(name, expected):
    assert exponents(case(name)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('S -> "abc"', (0, 0)),
        ('S -> "a" S | "b"', (1, 1)),  # only suffixes
        ('S -> S "a" | "b"', (1, 1)),
        ('S -> "a" S | S "b" | ""', (2, 2)),
        ('S -> S S S S S | "a"', (3, 2)),
        ('S -> X S | ""\nX -> X X | "a"\nlimit X 1..9', (1, 1)),
    ],
)
def test_tables_hold_only_what_their_context_allows(text, expected):
    assert exponents(loads(text)) == expected


def test_a_rule_is_multiplied_out_in_the_cheapest_order():
    # A with B, as they are written, has seven boundaries; B with C has five.
    grammar = loads("""
        S -> S S | A.1 B.1 C.1 B.2 C.2 A.2
        A -> ("a" A.1, A.2) | (A.1 "a", A.2) | (A.1, "a" A.2) | (A.1, A.2 "a") | ("", "")
        B -> A
        C -> A
    """)
    assert exponents(grammar) == (5, 4)


def test_the_rule_that_sets_each_cost_is_named():
    grammar = loads('S -> "a" S | X\nX -> X X | "b"')
    assert complexity(grammar, plan_for(grammar)).time_rule == "X -> X X"


@pytest.mark.parametrize("name", ["g6", "rna"])
def test_a_maximum_span_makes_a_linear_exterior_linear(name):
    assert exponents(resolve(name), max_span=300) == (1, 1)


def test_a_maximum_span_leaves_a_branching_exterior_cubic():
    grammar = loads("alphabet rna\nsingle x\npair p\nS -> S S | <p S p> | x")
    assert exponents(grammar, max_span=300) == (3, 2)


def test_a_product_that_two_rules_use_is_computed_once():
    steps = plan_for(case("g6-weighted")).steps
    assert sum(step.form == Form.SPLIT for step in steps) == 1


def test_weights_do_not_reach_the_plan():
    plans = [plan_for(loads(f'S -> "a" S [0.{digit}] | ""')) for digit in (0, 2, 7)]
    assert plans[0] == plans[1] == plans[2]


def test_a_silent_cycle_of_tuples_with_unlike_limits_is_refused():
    text = 'S -> A.1 A.2\nA -> B | ("a" A.1, A.2)\nB -> A | ("a", "")\nlimit A 0..4, 0..4'
    with pytest.raises(GrammarError, match="same `limit`"):
        plan_for(loads(text))


def test_a_cached_plan_is_that_of_its_own_grammar(tmp_path, monkeypatch):
    """Each variant differs from the first in one thing that a plan depends on."""
    monkeypatch.setenv("SCFGC_CACHE", str(tmp_path))
    monkeypatch.setattr("scfgc.runtime.values.WORTH_KEEPING_SECONDS", 0)
    first = 'pair p\npair q\nS -> <p A p> B | "a"{1..3}\nA -> "b" A | "b"\nB -> A | "a" S'
    changes = [
        ("", ""),
        ("pair p", "joint p"),
        ("<p A p>", "<q A q>"),
        ("p> B", "p> S"),
        ("1..3", "1..4"),
        ('"b" A', 'A "b"'),
        ('"b" A', '"b" A when 2..9'),
        ('"b"', '"c"'),
        ("B", "C"),
        ("pair q", "pair q\nlimit A 1..5"),
        ("pair q", "pair q\nstart B"),
        ("pair q", "pair q\nlengths 0..9, 10.."),
    ]
    requests = [(loads(first.replace(*change)), {}) for change in changes]
    requests += [(loads(first), o) for o in ({"max_span": 9}, {"window": (2, 9)}, {"watched": "A"})]

    def plans():
        pipeline._remembered.cache_clear()
        return [plan_for(grammar, **options) for grammar, options in requests]

    made = plans()
    assert len(set(map(repr, made))) >= len(requests) - 1  # `joint` matters only with a max_span
    assert made[0] is not made[1]
    monkeypatch.setattr(pipeline, "orient", None)
    assert plans() == made
