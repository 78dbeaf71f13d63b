import graphlib
import random

import pytest

from scfgc.dsl.analysis.given_order import unordered_tables
from scfgc.dsl.grammar import Emission, End, Part, Run
from scfgc.dsl.read import loads
from tests.dsl.examples import random_grammars

TABLES = """
alphabet rna
single base
single l given left
single r given right
pair bp
pair o given outer
joint m given outer
"""


@pytest.mark.parametrize(
    ("rules", "unordered"),
    [
        ('S -> l S | ""', []),
        ('S -> r S | ""', []),
        ("S -> l base r base l", []),
        ("S -> r l", ["l", "r"]),
        ("S -> r base{0..2} l", ["l", "r"]),
        ("S -> r base{1..2} l", []),
        ("S -> <bp F bp> S | base\nF -> <o F o> | <m l{0..9} m> | l{1..3} <o F o>", []),
        ("S -> <o S o> S | base", ["o"]),
        ("S -> <o base o> l", ["l", "o"]),
        ("S -> X.1 Y.1 X.2 Y.2\nX -> Y\nY -> (<o Y.1, Y.2 o>) | (ε, ε)", ["o"]),
        (
            "def cross((a, b), (c, d)) = a c b d\nS -> cross(X, X)\nX -> (<bp Y.1, Y.2 bp>)\n"
            'Y -> (<o Y.1, Y.2 o>) | ("", "")',
            [],
        ),
        ("S -> X.1 <m X.2 m>\nX -> (<o l, o>)", ["m"]),
        ("S -> base\nUnreachable -> r l", []),
    ],
)
def test_tables_whose_neighbours_may_come_later_are_named(rules, unordered):
    assert unordered_tables(loads(TABLES + rules)) == unordered


def derivation(grammar, symbol, rng, depth=0):
    """Components of (draw, table), where the two ends of a pair share a draw."""
    if depth > 6:
        raise RecursionError
    rule = rng.choice([rule for rule in grammar.rules if rule.symbol == symbol])
    children = [derivation(grammar, name, rng, depth + 1) for name in rule.arguments]
    pairs = [(object(), table) for table in rule.pairs]

    def residues(item):
        if isinstance(item, Part):
            return children[item.argument][item.component]
        if isinstance(item, Run):
            return [residues(item.residue)[0] for _ in range(rng.randint(item.low, item.high))]
        if isinstance(item, End):
            return [pairs[item.pair]]
        return [(object(), item.table if isinstance(item, Emission) else None)]

    return [[each for item in c for each in residues(item)] for c in rule.components]


def test_no_derivation_of_an_accepted_grammar_has_a_cycle_of_neighbours():
    rng = random.Random(0)
    accepted = conditional = 0
    for grammar in random_grammars(400, seed=3, dimension=2, given=True):
        if unordered_tables(grammar):
            continue
        accepted += 1
        for _ in range(20):
            try:
                [sequence] = derivation(grammar, "S", rng)
            except RecursionError:
                continue
            needs = {}
            for draw in sequence:
                at = [i for i, other in enumerate(sequence) if other is draw]
                sides = {"l": [at[0] - 1], "r": [at[-1] + 1], "o": [at[0] - 1, at[-1] + 1]}
                needs[draw] = [
                    sequence[i] for i in sides.get(draw[1], []) if 0 <= i < len(sequence)
                ]
            graphlib.TopologicalSorter(needs).prepare()
            conditional += any(needs.values())
    assert accepted > 100 and conditional > 500
