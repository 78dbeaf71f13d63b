"""Generated code, the reference parser and enumeration agree on inside and on the best parses."""

from math import exp, inf, log

import pytest

from scfgc.dsl.read import loads
from scfgc.infer.parser import Parser
from scfgc.seqio.brackets import from_brackets
from tests.depth import THOROUGH
from tests.oracle.agreement import assert_k_best, assert_parses, assert_values
from tests.oracle.examples import ACYCLIC, CYCLIC, case, example, expected_rows, seeds
from tests.oracle.parsers import reference_values, shared_parser

SPECIALISED = ["g6-weighted", "knot"]


@pytest.mark.parametrize("row", expected_rows(), ids=lambda row: row["grammar"])
def test_expected_values(own_code, row):
    sequence, inside, best = row["sequence"], float(row["log_prob"]), float(row["best_log_prob"])
    for shared in {True, not (THOROUGH or row["grammar"] in SPECIALISED)}:
        parser = Parser(case(row["grammar"]), shared=shared)
        assert_values(parser, sequence, inside, best)
        if best > -inf:
            assert parser.parse(sequence).log_prob == pytest.approx(best, abs=1e-6)
        if row["structure"] != "-":
            assert parser.parse(sequence).pairs == sorted(from_brackets(row["structure"]))


def assert_agrees(parser, one):
    for sequence, parses in one.parses.items():
        if one.complete:
            assert_parses(parser, sequence, parses)
        else:
            assert_values(parser, sequence, *reference_values(one.grammar, sequence))


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC + CYCLIC, 40))
def test_inside_and_best_parse(kind, seed):
    assert_agrees(shared_parser(kind, seed), example(kind, seed))


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC + CYCLIC, 25))
def test_the_k_best(kind, seed):
    one = example(kind, seed)
    for sequence, parses in one.parses.items():
        for k in (2, 40) if parses else ():
            assert_k_best(shared_parser(kind, seed), sequence, parses, k, one.complete)


def test_the_k_best_go_round_a_cycle():
    parses = Parser(case("cycles"), shared=True).parses("a", k=6)
    # 1/8, halved by each lap of S -> S, or times 1/8 for each A -> A A with an empty side.
    assert [round(exp(-one.log_prob)) for one in parses] == [8, 16, 32, 64, 64, 64]
    assert len({one.tree for one in parses}) == 6


def test_the_python_backend_is_the_reference():
    parser, sequence = Parser(case("g6-weighted"), backend="python"), "GGGNAAAANCCC"
    assert_values(parser, sequence, -15.509285698, -16.550760858)


def test_a_pair_within_one_component_of_a_tuple():
    text = 'alphabet dna\nsingle x\nS -> x x | A.1 A.3 S A.2\nA -> ("", <"A" x "G">, "")'
    expected = log(0.5 * 0.25 * 0.5 * 0.25**2)
    assert_values(Parser(loads(text), shared=True), "TTACG", expected, expected)


@pytest.mark.parametrize(
    "rules",
    ['S -> "a" S | "a"', 'S -> S "a" | ""', 'S -> S S | "a"', 'S -> <"a" S "a"> | "a" | ""'],
)
@pytest.mark.parametrize("limit", ["0..5", "1..4", "2..7", "4.."])
def test_a_limit_on_a_recursive_start_symbol(rules, limit):
    grammar = loads(f'{rules} | "aaaa"\nlimit S {limit}')
    parser = Parser(grammar, shared=True)
    for sequence in ("a" * length for length in (*range(12), 40)):
        inside, best = reference_values(grammar, sequence)
        assert_values(parser, sequence, inside, best)
        assert len(parser.parses(sequence, 1)) == (best > -inf)
        assert parser.log_prob(sequence, structure=[]) <= inside + 1e-9
