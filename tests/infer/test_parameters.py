"""Parameters are one flat array, and gradients by them match finite differences."""

import math
import pickle

import numpy as np
import pytest

import scfgc
from scfgc.infer.engine.counts import Example, summed_gradient
from tests.oracle.examples import ACYCLIC, CYCLIC, example, seeds
from tests.oracle.parsers import reference_log_prob, shared_parser

TRNA = "GCGGAUUUAGCUCAGUUGGGAGAGCGCCAGACUGAAGAUCUGGAGGUCCUGUGUUCGAUCCACAGAAUUCGCACCA"
TEXT = """
alphabet "ab"
single x = {a: 0.25, b: 0.75}
pair p given outer
S -> <p S p> [0.5] | x{1..2: 0.9, 0.1} [0.3] | "a" when 1 [0.1] | "a" when 1 [0.1]
"""


def derivable(kind, seed):
    return [sequence for sequence, found in example(kind, seed).parses.items() if found][-2:]


def test_each_weight_has_a_name():
    parser = scfgc.compile(TEXT)
    weights = dict(zip(parser.parameter_names, np.exp(parser.parameters), strict=True))
    assert len(weights) == 4 + 2 + 16 + 2
    expected = {
        "S -> <p S p>": 0.5,
        'S -> "a" when 1 #2': 0.1,
        "x[b]": 0.75,
        "p[ab][ba]": 0.25,
        "S -> x{1..2} [run 1: 2]": 0.1,
    }
    assert {name: weights[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC + CYCLIC, 16))
def test_new_parameters_are_those_of_the_saved_grammar(kind, seed):
    parser = shared_parser(kind, seed)
    old = parser.parameters
    assert len(set(parser.parameter_names)) == len(old)
    new = old - np.random.default_rng(seed).uniform(0, 1, len(old))
    changed = parser.with_parameters(new)
    np.testing.assert_array_equal(changed.parameters, new)
    saved = scfgc.compile(changed.grammar.text).grammar
    for sequence in derivable(kind, seed):
        expected = reference_log_prob(saved, sequence)
        assert changed.log_prob(sequence) == pytest.approx(expected, abs=1e-8)
        assert parser.log_prob(sequence) > expected
    assert parser.with_parameters(old).grammar == parser.grammar


@pytest.mark.parametrize(("kind", "seed"), seeds(ACYCLIC + CYCLIC, 16))
def test_gradients_match_finite_differences(kind, seed):
    parser = shared_parser(kind, seed)
    parser = parser.with_parameters(parser.parameters - 0.1)
    step = np.random.default_rng(seed).uniform(-1e-5, 1e-5, len(parser.parameters))
    up, down = (parser.with_parameters(parser.parameters + sign * step) for sign in (1, -1))
    for sequence in derivable(kind, seed):
        for structure in (None, parser.parse(sequence).pairs):
            gradient = parser.gradient(sequence, structure)
            high, low = (p.log_prob(sequence, structure=structure) for p in (up, down))
            assert gradient.log_prob == pytest.approx((high + low) / 2, abs=1e-8)
            assert 2 * step @ gradient.parameters == pytest.approx(high - low, rel=1e-4, abs=1e-10)


def test_a_summed_gradient_mixes_sequences_with_and_without_ambiguity_codes():
    parser = scfgc.load("rna")
    sequences = [TRNA, TRNA[:30] + "NRY" + TRNA[33:50]]
    step = np.random.default_rng(0).uniform(-1e-5, 1e-5, len(parser.parameters))
    log_probs, total = summed_gradient(parser.engine, [Example(s, None, 2.0) for s in sequences])
    high, low = (
        parser.with_parameters(parser.parameters + sign * step).log_prob_batch(sequences)
        for sign in (1, -1)
    )
    assert log_probs == pytest.approx((high + low) / 2)
    assert step @ total == pytest.approx((high - low).sum(), rel=1e-5)


def test_a_parser_with_new_parameters_pickles_and_leaves_the_old_one_alone():
    parser = scfgc.load("g6")
    before = parser.log_prob(TRNA)
    changed = parser.with_parameters(parser.parameters + 0.25)
    assert changed.grammar.weights_free and not parser.grammar.weights_free
    assert pickle.loads(pickle.dumps(changed)).log_prob(TRNA) == pytest.approx(
        changed.log_prob(TRNA), rel=1e-12
    )
    assert parser.log_prob(TRNA) == before < changed.log_prob(TRNA)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([0.0], r"shape \(1,\), and the grammar needs \(2,\)"),
        ([0.0, math.nan], 'parameter 1, S -> "a", is nan'),
        ([math.inf, 0.0], "parameter 0, S -> S, is inf"),
        ([-1.0, -1e4], "between -745 and 709"),
        (["a", "b"], "real numbers"),
        ([0.0, 0.0], "infinite sum"),
    ],
)
def test_bad_parameters_are_refused(values, message):
    with pytest.raises(scfgc.ScfgError, match=message):
        scfgc.compile('S -> S | "a"').with_parameters(values)
