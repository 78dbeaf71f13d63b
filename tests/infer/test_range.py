"""Values far outside the range of a double, in cells that differ by as much."""

from math import comb, log
from random import Random

import numpy as np
import pytest

from scfgc.dsl.read import loads
from scfgc.infer.engine.counts import Example, expected_counts
from scfgc.infer.parser import Parser
from tests.oracle.agreement import assert_values
from tests.oracle.chart import chart_value
from tests.oracle.examples import case
from tests.oracle.long import assert_long


def helix(pairs):
    return "G" * pairs + "AAAA" + "C" * pairs


SEQUENCES = {
    "run": "C" * 1800,
    "helix": helix(900),
    "helix and run": helix(350) + "C" * 700,
    "run in a helix": "G" * 300 + "U" * 800 + "C" * 300,
    "random": "".join(Random(1).choices("ACGU", k=1030)),
}

# Inside, best, and the expected number of pairs under g6-weighted. The log-space chart takes
# minutes over these, so its values are kept here; `python -m tests.infer.test_range` prints them.
RECORDED = {
    "run": (-3690.09618708, -3755.68836161, 35.51688),
    "helix": (-1420.96990649, -1428.19113520, 893.00526),
    "helix and run": (-1926.71616456, -2022.35281996, 349.44113),
    "run in a helix": (-1849.51463869, -1871.20932421, 307.80514),
    "random": (-1464.95496342, -1585.65822215, 243.60939),
}


@pytest.mark.parametrize("name", SEQUENCES)
def test_long_helices_runs_and_mixtures(name):
    parser, sequence = Parser(case("g6-weighted")), SEQUENCES[name]
    inside, best, pairs = RECORDED[name]
    assert_values(parser, sequence, inside, best)
    posterior = parser.posterior(sequence)
    assert posterior.log_prob == pytest.approx(inside, abs=1e-6)
    assert posterior.pairs.sum() / 2 == pytest.approx(pairs, abs=1e-3)
    assert posterior.pairs.min() >= 0
    np.testing.assert_allclose(posterior.pairs.sum(axis=1) + posterior.unpaired, 1, atol=1e-8)


def test_1800_cs():
    assert Parser(case("g6-weighted")).log_prob("C" * 1800) == pytest.approx(-3690.096187, abs=1e-6)


def extreme(unpaired, paired, mismatched):
    return loads(f"""
        alphabet rna
        weights free
        single base = {{A: 1, C: {unpaired}, G: 0.5, U: 1e-3}}
        pair bp = {{GC: {paired}, CG: 1, CC: {mismatched}, AU: 0.1}}
        S -> L S [0.8] | L [0.2]
        L -> <bp F bp> [0.1] | base [0.9]
        F -> <bp F bp> [0.7] | L S [0.3]
    """)


@pytest.mark.parametrize(
    "weights", [(1e-30, 1, 0), (1e-30, 1e30, 1e-70), (1e40, 1e-40, 1), (1e-200, 1e-300, 1e-290)]
)
@pytest.mark.parametrize(
    "sequence",
    ["C" * 40, helix(20), helix(15) + "C" * 40 + "A" * 30, "C" * 25 + "GAC" * 10 + "G" * 9],
    ids=len,
)
def test_extreme_weights_match_the_log_space_chart(weights, sequence):
    assert_long(Parser(extreme(*weights), shared=True), sequence)


def test_a_parse_that_is_far_behind_can_still_be_the_only_one():
    grammar = loads('S -> A "b" | B "c"\nA -> A "a" [0.999] | ""\nB -> B "a" [1e-6] | ""')
    parser, sequence = Parser(grammar, shared=True), "a" * 400 + "c"
    expected = log(0.5) + 400 * log(1e-6) + log(1 - 1e-6)
    assert_values(parser, sequence, expected, expected)
    uses = expected_counts(parser.engine, [Example(sequence)]).rules[:, 0]
    assert uses == pytest.approx([0, 1, 0, 0, 400, 1])
    assert parser.sample(1, given=sequence, seed=1)[0].log_prob == pytest.approx(expected)


def test_a_tuple_grammar_keeps_its_range():
    grammar = loads('S -> A.1 A.2\nA -> ("a" A.1 "b", "c" A.2 "d") [1e-40] | ("ab", "cd") [1]')
    sequence = "".join(letter * 20 for letter in "abcd")
    assert_values(Parser(grammar, shared=True), sequence, 19 * log(1e-40), 19 * log(1e-40))


def test_a_count_of_parses_beyond_a_double():
    # The binary trees with 600 leaves: a Catalan number.
    parser = Parser(loads('weights free\nS -> S S | "a"'), shared=True)
    assert_values(parser, "a" * 600, log(comb(1198, 599) // 600), 0)


if __name__ == "__main__":
    for name, sequence in SEQUENCES.items():
        grammar, bonus = case("g6-weighted"), np.full((len(sequence),) * 2, 1e-6)
        inside, best = chart_value(grammar, sequence), chart_value(grammar, sequence, best=True)
        pairs = (chart_value(grammar, sequence, pair_bonus=bonus) - inside) / 1e-6
        print(f'"{name}": ({inside:.8f}, {best:.8f}, {pairs:.5f}),', flush=True)
