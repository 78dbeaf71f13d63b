"""What a scan derives from a grammar, against the reference parser and against enumeration."""

import itertools
import math

import numpy as np
import pytest

import scfgc
from scfgc.dsl.grammar import Range
from scfgc.infer.parser import Parser
from scfgc.infer.scan.log_odds import LogOdds
from scfgc.infer.scan.nested import nested
from scfgc.infer.scan.scorer import Region, Scorer
from scfgc.native import filters
from tests.oracle.examples import example, seeds
from tests.oracle.frequencies import assert_frequencies
from tests.oracle.grammars import KINDS
from tests.oracle.parsers import reference_values, shared_parser

LONGEST = 8
EVERYTHING = 1e-300  # a width of bands that leaves nothing out
KNOT = """
alphabet rna
single base = {A: 0.7, C: 0.3}
pair bp = {GC: 0.6, AU: 0.4}
S -> X.1 base Y.1 X.2 Y.2
X -> (<bp X.1, X.2 bp>) [0.7] | (<bp, bp>)
Y -> (<bp, bp>)
"""


def scorer_of(parser, longest=LONGEST, best=False):
    uniform = scfgc.Background.uniform(parser.grammar.alphabet)
    odds = LogOdds(parser.engine, uniform, lengths=Range(1, longest), best=best)
    if odds.lengths.low > odds.lengths.high or (scorer := Scorer(odds, EVERYTHING)).source is None:
        pytest.skip("the grammar yields nothing so short")
    return scorer


def all_ends(scorer, codes):
    automaton = scorer.derived.regular.fast
    return automaton.odds(codes, np.ones(len(codes)), 0, len(codes) + 1, len(codes))


@pytest.mark.parametrize(("kind", "seed"), seeds(KINDS, 6))
def test_the_widest_bands_give_the_reference_parsers_values(kind, seed):
    parser = shared_parser(kind, seed)
    scorer, size = scorer_of(parser), len(parser.grammar.alphabet.letters)
    productions = scorer.source.productions
    for sequence in example(kind, seed).parses:
        codes, n = parser.encoder.encode(sequence), len(sequence)
        if not 0 < n <= LONGEST or scorer.derived.offsets[n] == -math.inf:
            continue
        expected = reference_values(parser.grammar, sequence)
        for best, weights in enumerate([productions.weights, productions.best_weights]):
            cells, pairs, _ = scorer.derived.beam.fill(
                codes, np.full(n, float(size)), weights, (0, 0), (n, n), 0.0, best, 10**8
            )
            found = cells[:, 2].max(initial=-math.inf) - n * math.log(size)
            assert found == pytest.approx(expected[best], abs=1e-6)
        if found > -math.inf:
            assert parser.log_prob(sequence, structure=pairs) >= found - 1e-6


@pytest.mark.parametrize(("kind", "seed"), seeds(KINDS, 2))
def test_windows_in_the_widest_bands_score_as_they_do_in_full(kind, seed):
    """Here `given` tables read the residues around a window, and some of those are ambiguous."""
    scorer = scorer_of(shared_parser(kind, seed), 5)
    samples = itertools.islice(scorer.source.draws(), 3)
    codes = np.concatenate([scorer.planted(sample, 1) for sample in samples])
    if scorer.odds.chain.alphabet.kind == "rna":
        codes[2] = scorer.odds.engine.encoder.encode("R")[0]
    region = Region((0, len(codes)), (0, len(codes)))
    banded, full = (
        {(i, j): score for i, j, score in zip(*own.windows(codes, region, -200)[0], strict=True)}
        for own in (scorer, scorer.with_width(None))
    )
    assert full
    assert banded == pytest.approx(full, abs=1e-6)


@pytest.mark.parametrize(("kind", "seed"), seeds(KINDS, 3))
def test_samples_weigh_what_they_say(kind, seed):
    """Weighed by their parses over their chances, the draws of a sequence give its probability."""
    parser = shared_parser(kind, seed)
    scorer = scorer_of(parser, 4)
    samples = list(itertools.islice(scorer.source.draws(), 1500))
    draws, weights = sum(sample.draws for sample in samples), {}
    for sample in samples:
        weight = math.exp(sample.log_weight - sample.log_chance) / draws
        weights.setdefault(parser.encoder.decode(sample.codes), []).append(weight)
    for sequence in sorted(weights, key=lambda key: -len(weights[key]))[:3]:
        log_prob = reference_values(parser.grammar, sequence)[0]
        expected = math.exp(log_prob + scorer.derived.offsets[len(sequence)])
        error = math.sqrt(sum(weight**2 for weight in weights[sequence]))
        assert abs(sum(weights[sequence]) - expected) < 5 * error


def test_samples_of_a_knot_come_as_often_as_their_probabilities_say():
    parser = scfgc.compile(KNOT)
    samples = itertools.islice(scorer_of(parser, 7).source.draws(), 2000)
    every = ("".join(letters) for n in (5, 7) for letters in itertools.product("ACGU", repeat=n))
    likely = [text for text in every if text[0] in "GA" and text[-1] in "CU" and text[-2] in "CU"]
    weights = dict(zip(likely, np.exp(parser.log_prob_batch(likely)), strict=True))
    assert_frequencies([parser.encoder.decode(sample.codes) for sample in samples], weights)


@pytest.mark.parametrize("alphabet", ["rna", "protein", '"ACG"'])
def test_the_regular_approximation_of_a_regular_grammar_is_exact(alphabet):
    """A silent cycle, a left recursion and a shared nonterminal each need their own care."""
    parser = scfgc.compile(f"""
        alphabet {alphabet}
        single x = {{A: 0.5, C: 0.2, G: 0.3}}
        S -> "G" Run T
        T -> T "C" [0.2] | U [0.3] | "A" Run "G"
        U -> T [0.5] | "C"
        Run -> x Run [0.3] | ""
    """)
    scorer = scorer_of(parser, 60)
    text = "".join(
        parser.encoder.decode(s.codes) for s in itertools.islice(scorer.source.draws(), 9)
    )
    odds = all_ends(scorer, parser.encoder.encode(text))
    windows = [[text[i:j] for i in range(j)] for j in range(len(text) + 1)]
    expected = [np.exp(parser.log_prob_batch(own)).sum() for own in windows]
    assert odds == pytest.approx(expected, rel=1e-4)


def test_the_regular_approximation_forgets_only_the_pairing():
    parser = scfgc.compile('alphabet rna\npair p = {GC: 0.75, AU: 0.25}\nS -> <p "AA" p>')
    odds = all_ends(scorer_of(parser), parser.encoder.encode("GAAUNAAC"))
    assert odds == pytest.approx([0, 0, 0, 0, 0.75 * 0.25, 0, 0, 0, 0.75])


def test_the_nested_approximation_keeps_the_longer_of_two_crossing_stems():
    approximation = Parser(nested(scorer_of(scfgc.compile(KNOT), 200).source))
    assert approximation.fold("GAAGUCC") == "((..))."
    # X is as it was, and each residue of Y is drawn alone.
    expected = (0.7 * 0.6 * 0.3 * 0.4) * 0.7 * (0.6 * 0.4)
    assert approximation.log_prob("GAAGUCU") == pytest.approx(math.log(expected))


@pytest.mark.parametrize(("kind", "seed"), seeds(["tuples", "erasing", "both", "tuple-cycles"], 5))
def test_the_nested_approximation_derives_all_that_the_grammar_does(kind, seed):
    parser = shared_parser(kind, seed)
    source = scorer_of(parser).source
    approximation = Parser(nested(source))
    assert all(symbol.dimension == 1 for symbol in approximation.grammar.nonterminals)
    for sample in itertools.islice(source.draws(), 20):
        assert approximation.log_prob(parser.encoder.decode(sample.codes)) > -math.inf


def test_peaks_are_the_first_of_the_greatest_nearby():
    odds = np.random.default_rng(1).integers(0, 9, 400).astype(np.float32)
    expected = [
        at
        for at, value in enumerate(odds)
        if value >= 3 and at == max(0, at - 4) + odds[max(0, at - 4) : at + 5].argmax()
    ]
    assert filters.peaks(odds, 3, 4).tolist() == expected


def test_arrays_that_do_not_fit_are_refused():
    scorer = scorer_of(scfgc.compile(KNOT))
    weights, codes = scorer.source.productions.weights, np.zeros(6, np.int32)
    good = {"codes": codes, "factors": np.ones(6), "weights": weights, "ends": (0, 6)}
    for bad in (
        {"codes": codes + 99},
        {"codes": codes - 1},
        {"factors": np.ones(5)},
        {"weights": weights[:1]},
        {"ends": (0, 7)},
    ):
        with pytest.raises(ValueError, match="is not from"):
            scorer.derived.beam.fill(**good | bad, starts=(0, 0), width=0, best=0, most_work=99)
    with pytest.raises(ValueError, match="is not from"):
        filters.Automaton(2, 0, 1, [(0, 2)], np.ones((1, 5)), [], [])
